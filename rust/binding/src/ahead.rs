//! Has memory mapped before it is first touched. A fault for each small page would take an eighth of a short run.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The bytes of one request. A worker that makes it sees a new task only after it.
const STEP: usize = 64 << 10;
/// How far beyond the last block a worker without a task goes.
const LEAD: usize = 8 * STEP;

/// How much of the start of a region has been handed out, and how much is mapped.
pub struct Frontier {
    wanted: AtomicUsize,
    mapped: AtomicUsize,
    end: usize,
}

impl Frontier {
    /// Looks after the first `end` bytes.
    pub const fn new(end: usize) -> Self {
        Self { wanted: AtomicUsize::new(0), mapped: AtomicUsize::new(0), end }
    }

    /// Maps the region at `start` up to the `end` of a new block.
    pub fn reach(&self, start: *mut u8, end: usize) {
        if self.wanted.load(Relaxed) < end {
            self.wanted.fetch_max(end, Relaxed);
            while self.step(start, end) {}
        }
    }

    /// Maps a little of what the next blocks will need, and says whether there was any.
    pub fn lead(&self, start: *mut u8) -> bool {
        !start.is_null() && self.step(start, self.wanted.load(Relaxed) + LEAD)
    }

    fn step(&self, start: *mut u8, end: usize) -> bool {
        let taken = self.mapped.fetch_update(Relaxed, Relaxed, |at| (at < end.min(self.end)).then_some(at + STEP));
        // SAFETY: this advice changes no content. If it is refused, as by an old kernel, pages are mapped when touched.
        taken.map(|at| unsafe { libc::madvise(start.wrapping_add(at).cast(), STEP, libc::MADV_POPULATE_WRITE) }).is_ok()
    }
}

/// Lets the heap of a new worker grow to a megabyte in a few steps. The system's allocator would otherwise make a call
/// for each page, which holds up the page faults of all threads. Later pools take over these heaps.
pub fn grow_heap() {
    static GROWN: AtomicUsize = AtomicUsize::new(0);
    if GROWN.fetch_add(1, Relaxed) < rayon::current_num_threads() {
        // SAFETY: each block is freed once, and never used. Larger ones would not come from the heap.
        unsafe {
            [(); 8]
                .map(|()| std::hint::black_box(libc::malloc(120_000)))
                .into_iter()
                .rev()
                .for_each(|block| libc::free(block))
        };
    }
}
