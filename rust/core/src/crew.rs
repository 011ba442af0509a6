//! Shares tasks between the threads of the current pool, which take them in order from one queue.
//!
//! Only `work_together` and `both` give rayon work. Its iterators would be compiled anew for every closure and every kind of
//! rates, which takes minutes.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, TryLockError};

/// A value that shares no cache line with another.
#[derive(Default)]
#[repr(align(128))]
pub struct Apart<T>(pub T);

/// The number of threads.
pub fn hands() -> usize {
    rayon::current_num_threads()
}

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
    let hands = if items.len() > 1 { items.len().min(hands()) } else { 1 };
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

/// Works once with each of the `tools`, with the first on this thread.
fn with_each<U: Send>(tools: &mut [U], work: &(dyn Fn(&mut U) + Sync)) {
    if tools.len() < 2 {
        return tools.iter_mut().for_each(work);
    }
    let (first, second) = tools.split_at_mut(tools.len() / 2);
    both(&mut || with_each(first, work), &mut || with_each(second, work));
}

/// A tool for each of so many `hands` of a [`relay`], made by the thread that is likely to use it. `None` if no other
/// thread was free.
pub fn on_each<U: Send>(hands: usize, make: impl Fn() -> U + Sync) -> Option<Vec<U>> {
    let mut tools = Vec::from_iter((0..hands).map(|_| None));
    with_each(&mut tools, &|tool| *tool = Some((rayon::current_thread_index(), make())));
    let (threads, tools): (Vec<_>, _) = tools.into_iter().flatten().unzip();
    threads.iter().any(|thread| *thread != threads[0]).then_some(tools)
}

/// The outcomes of `count` tasks, on one thread for each of the `tools`, which it has to `prepare` first. This thread
/// also leads: it starts with `lead(None)`, and between its tasks gives each outcome to `lead`, in order.
pub fn relay<U: Send, T: Send + Sync>(
    tools: &mut [U],
    count: usize,
    prepare: impl Fn(&mut U) + Sync,
    task: impl Fn(&U, usize) -> T + Sync,
    mut lead: impl FnMut(Option<&T>) + Send,
) -> Vec<T> {
    let (own, others) = tools.split_first_mut().expect("the leader has a tool");
    let (places, next) = (Vec::from_iter((0..count).map(|_| Apart(OnceLock::new()))), Apart(AtomicUsize::new(1)));
    let work = |tool: &U, at: usize| places.get(at).is_some_and(|place| place.0.set(task(tool, at)).is_ok());
    let mut taken = 0;
    let mut ready = || places.get(taken)?.0.get().inspect(|_| taken += 1);
    let mut leader = || {
        lead(None);
        prepare(own);
        let mut at = 0;
        while work(own, at) {
            std::iter::from_fn(&mut ready).for_each(|outcome| lead(Some(outcome)));
            at = next.0.fetch_add(1, Relaxed);
        }
    };
    both(&mut leader, &mut || {
        with_each(others, &|tool| {
            prepare(tool);
            while work(tool, next.0.fetch_add(1, Relaxed)) {}
        });
    });
    std::iter::from_fn(ready).for_each(|outcome| lead(Some(outcome)));
    places.into_iter().filter_map(|place| place.0.into_inner()).collect()
}

/// Waits for a lock that is held only briefly, without falling asleep. `None` if its holder has panicked.
pub fn take_turn<T>(shared: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    loop {
        match shared.try_lock() {
            Err(TryLockError::WouldBlock) => std::thread::yield_now(),
            turn => return turn.ok(),
        }
    }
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
