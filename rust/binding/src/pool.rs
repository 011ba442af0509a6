//! Runs work on a thread pool of its own while the calling thread watches for Ctrl-C.
//!
//! The pool lives for one call. A global pool would not survive a fork, and would hang the child.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use mapeq::Control;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::records::raise;

const POLL: Duration = Duration::from_millis(50);
/// A worker looks for tasks without a pause for this long after its last.
const EAGER: Duration = Duration::from_millis(1);

/// Wakes the watcher when the work ends, even by a panic.
struct Finish<'a>(&'a AtomicBool, &'a std::thread::Thread);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
        self.1.unpark();
    }
}

pub fn new(threads: usize) -> PyResult<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    #[cfg(target_os = "linux")]
    let pool = pool.exit_handler(|_| crate::spares::close()).start_handler(|worker| {
        start_apart(worker);
        crate::ahead::grow_heap();
        crate::spares::open();
    });
    pool.build().map_err(|error| PyRuntimeError::new_err(format!("{error}. Try a smaller num_threads.")))
}

pub fn run<T: Send>(
    py: Python<'_>,
    threads: usize,
    control: &Control,
    progress: Option<Bound<'_, PyAny>>,
    work: impl FnOnce() -> mapeq::Result<T> + Send,
) -> PyResult<T> {
    let progress = progress.map(Bound::unbind);
    let poll = |py: Python<'_>| {
        py.check_signals()?;
        progress.as_ref().map_or(Ok(()), |progress| progress.call1(py, (control.progress(),)).map(drop))
    };
    let outcome = py.detach(|| {
        let pool = new(threads)?;
        let (done, ready, caller) = (AtomicBool::new(false), AtomicUsize::new(0), std::thread::current());
        let (work, outcome) = (Mutex::new(Some(work)), Mutex::new(None));
        pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, worker| {
                // The last to arrive leads. An earlier one might have a task taken by a worker that then begins to
                // stand by in the middle of it, and would wait for that for ever.
                if ready.fetch_add(1, Ordering::AcqRel) + 1 < worker.num_threads() {
                    return stand_by(&done);
                }
                let _finish = Finish(&done, &caller);
                let found = work.lock().ok().and_then(|mut work| work.take()).map(|work| work());
                _ = outcome.lock().map(|mut outcome| *outcome = found);
            });
            let mut polled = Instant::now();
            while !done.load(Ordering::Acquire) {
                std::thread::park_timeout(POLL);
                if polled.elapsed() >= POLL {
                    Python::try_attach(poll).unwrap_or(Ok(())).inspect_err(|_| control.cancel())?;
                    polled = Instant::now();
                }
            }
            PyResult::Ok(())
        })?;
        PyResult::Ok(outcome.into_inner().ok().flatten().expect("the scope waits for the work"))
    })?;
    #[cfg(target_os = "linux")]
    crate::arena::finish();
    outcome.map_err(|error| raise(py, error))
}

/// Runs short work on one thread. Outside a pool it would start the global one.
pub fn alone<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    run(py, 1, &Control::default(), None, || Ok(work()))
}

/// Takes tasks until the work is `done`. Left to itself, a worker falls asleep between two batches of a sweep, and
/// waking it takes as long as a small batch does.
fn stand_by(done: &AtomicBool) {
    let mut busy = Instant::now();
    while !done.load(Ordering::Acquire) {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            busy = Instant::now();
        } else if busy.elapsed() < EAGER {
            #[cfg(target_os = "linux")]
            if crate::arena::map_ahead() {
                continue;
            }
            (0..16).for_each(|_| std::hint::spin_loop());
            std::thread::yield_now();
        } else {
            std::thread::sleep((busy.elapsed() / 32).min(EAGER));
        }
    }
}

/// Moves a new worker of a pool that fills the machine to a core of its own, and sets it free again. Linux may
/// otherwise leave two workers on one core for tens of milliseconds, which is a good part of a short run.
#[cfg(target_os = "linux")]
fn start_apart(worker: usize) {
    const SIZE: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: a set of cores is plain bits, so zeros are valid. The calls get such sets with their size and cores
    // within it, and concern this thread alone. One that fails changes nothing.
    unsafe {
        let (mut allowed, mut own) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sched_getaffinity(0, SIZE, &mut allowed);
        let cores: Vec<usize> = (0..8 * SIZE).filter(|&core| libc::CPU_ISSET(core, &allowed)).collect();
        if cores.len() == rayon::current_num_threads() {
            libc::CPU_SET(cores[worker], &mut own);
            libc::sched_setaffinity(0, SIZE, &own);
            libc::sched_setaffinity(0, SIZE, &allowed);
        }
    }
}
