//! Shares tasks between the threads of the current pool, which take them in order from one queue.
//!
//! Only `work_together` and `both` call rayon. Its iterators would be compiled anew for every closure and every kind of
//! rates, which takes minutes.

use std::sync::Mutex;

/// Runs `work` on up to `hands` threads.
fn work_together(hands: usize, work: &(dyn Fn() + Sync)) {
    match hands {
        0 | 1 => work(),
        _ => _ = rayon::join(|| work_together(hands - hands / 2, work), || work_together(hands / 2, work)),
    }
}

fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

/// Does a task for each item.
pub fn each<I: ExactSizeIterator + Send>(items: I, task: impl Fn(I::Item) + Sync) {
    let hands = if items.len() > 1 { items.len().min(rayon::current_num_threads()) } else { 1 };
    let queue = Mutex::new(items);
    let next = || queue.lock().ok()?.next();
    work_together(hands, &|| std::iter::from_fn(next).for_each(&task));
}

/// The outcome of a task for each item, in order.
pub fn map<I: ExactSizeIterator + Send, T: Send>(items: I, task: impl Fn(I::Item) -> T + Sync) -> Vec<T> {
    outcomes(items.len(), |places| each(places.iter_mut().zip(items), |(place, item)| *place = Some(task(item))))
}

/// The same on one thread at most for each of the `tools`, which it lends to its tasks.
pub fn map_with<U: Send, I: ExactSizeIterator + Send, T: Send>(
    tools: &mut [U],
    items: I,
    task: impl Fn(&mut U, I::Item) -> T + Sync,
) -> Vec<T> {
    outcomes(items.len(), |places| {
        let queue = Mutex::new(places.iter_mut().zip(items));
        let next = || queue.lock().ok()?.next();
        each(tools.iter_mut(), |tool| {
            std::iter::from_fn(next).for_each(|(place, item)| *place = Some(task(tool, item)))
        });
    })
}

/// What `work` puts in each of `count` places.
fn outcomes<T>(count: usize, work: impl FnOnce(&mut [Option<T>])) -> Vec<T> {
    let mut places: Vec<Option<T>> = (0..count).map(|_| None).collect();
    work(&mut places);
    places.into_iter().map(|outcome| outcome.expect("every task has run")).collect()
}

/// The outcomes of two tasks.
pub fn join<A: Send, B: Send>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B + Send) -> (A, B) {
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    both(&mut || a = first.take().map(|task| task()), &mut || b = second.take().map(|task| task()));
    a.zip(b).expect("both tasks have run")
}
