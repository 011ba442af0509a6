use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::{Error, Result};

const WHOLE: f64 = (1u64 << 48) as f64;

/// Lets another thread watch and stop a computation.
#[derive(Debug, Default)]
pub struct Control {
    cancelled: AtomicBool,
    deadline: Option<Instant>,
    progress: AtomicU64,
    flow_unsettled: AtomicBool,
    timed_out: AtomicBool,
    listener: Option<fn(f64)>,
}

impl Control {
    /// A control under which a search returns its best so far once `limit` has passed from now.
    pub fn with_time_limit(limit: Duration) -> Self {
        Self { deadline: Instant::now().checked_add(limit), ..Self::default() }
    }

    /// A control that reports each step of progress, for a caller that has no other thread to watch from.
    pub fn with_listener(listener: fn(f64)) -> Self {
        Self { listener: Some(listener), ..Self::default() }
    }

    /// Makes the computation end soon with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// An estimate of the share of the search that is done.
    pub fn progress(&self) -> f64 {
        (self.progress.load(Relaxed) as f64 / WHOLE).min(1.0)
    }

    /// Whether the iteration for a flow reached its limit of sweeps before it converged.
    pub fn flow_unsettled(&self) -> bool {
        self.flow_unsettled.load(Relaxed)
    }

    /// Whether the time limit has cut the search short.
    pub fn timed_out(&self) -> bool {
        self.timed_out.load(Relaxed)
    }

    pub(crate) fn report_flow_unsettled(&self) {
        self.flow_unsettled.store(true, Relaxed);
    }

    pub(crate) fn advance(&self, share: f64) {
        self.progress.fetch_add((share * WHOLE) as u64, Relaxed);
        self.listener.inspect(|listener| listener(self.progress()));
    }

    pub fn cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// Whether no further improvement should be started.
    pub(crate) fn expired(&self) -> bool {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.timed_out.store(true, Relaxed);
        }
        self.cancelled() || self.timed_out()
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}
