//! Runs work on a thread pool of its own while the calling thread watches for Ctrl-C.
//!
//! The pool lives for one call. A global pool would not survive a fork, and would hang the child.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use mapeq::Control;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::records::raise;

const POLL: Duration = Duration::from_millis(50);

/// Wakes the watcher when the work ends, even by a panic.
struct Finish<'a>(&'a AtomicBool, std::thread::Thread);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
        self.1.unpark();
    }
}

pub fn new(threads: usize) -> PyResult<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(start_apart).build();
    pool.map_err(|error| PyRuntimeError::new_err(format!("{error}. Try a smaller num_threads.")))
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
        let (done, mut outcome) = (AtomicBool::new(false), None);
        pool.in_place_scope(|scope| {
            let (finish, outcome) = (Finish(&done, std::thread::current()), &mut outcome);
            scope.spawn(move |_| {
                let _finish = finish;
                *outcome = Some(work());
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
        PyResult::Ok(outcome.expect("the scope waits for the work"))
    })?;
    #[cfg(target_os = "linux")]
    crate::arena::release();
    outcome.map_err(|error| raise(py, error))
}

/// Moves a new worker of a pool that fills the machine to a core of its own, and sets it free again. Linux may otherwise
/// leave two workers on one core for tens of milliseconds, which is a good part of a short run.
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

#[cfg(not(target_os = "linux"))]
fn start_apart(_worker: usize) {}
