//! The allocator. Arrays of middling size come from one region of huge pages, lowest address first.
//!
//! From the system's allocator they would get small pages, whose first touch costs a tenth of a short run, and more in
//! a virtual machine. Large arrays are left to it, and small blocks to `spares`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::Range;
use std::ptr::null_mut;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU64};

use crate::ahead::Frontier;
use crate::spares;

const PAGE: usize = 1 << 12;
const HUGE_PAGE: usize = 1 << 21;
const PAGES: usize = 1 << 16;
const SIZES: Range<usize> = PAGE + 1..16 << 20;
/// This much stays with the process for the next call, which would otherwise wait for its pages to be cleared.
const KEPT: usize = 32 << 20;
/// A run takes two to five calls.
const MANY_CALLS: u64 = 8;
/// Before an array of this size is made, the memory that smaller ones have left is given back.
const HUGE_ARRAY: usize = 48 << 20;

#[global_allocator]
static ARENA: Arena =
    Arena { start: AtomicPtr::new(null_mut()), used: [const { AtomicU64::new(0) }; PAGES / 64], reach: Mutex::new(0) };

static FRONTIER: Frontier = Frontier::new(KEPT);

struct Arena {
    start: AtomicPtr<u8>,
    /// A bit for each page. Only the holder of `reach` sets bits; anyone clears those of their own block.
    used: [AtomicU64; PAGES / 64],
    /// The end of the pages that may be resident. It is never waited for, since after a fork it may be held for ever.
    reach: Mutex<usize>,
}

/// Whether this is a virtual machine that hands free huge pages back to its host. Getting one again then takes five times
/// as long as its small pages would, which a short run does not make up for.
fn host_takes_free_pages() -> bool {
    use std::io::Read;
    // Nothing here may allocate. The file has the order of the smallest block that is handed back, and a line feed.
    let (file, mut order) = (std::fs::File::open("/sys/module/page_reporting/parameters/page_reporting_order"), [0; 2]);
    file.and_then(|mut file| file.read_exact(&mut order)).is_ok() && matches!(order, [b'0'..=b'9', b'\n'])
}

/// Something for a worker without a task to do. Says whether there was.
pub fn map_ahead() -> bool {
    FRONTIER.lead(ARENA.start.load(Acquire))
}

/// Ends a call. The pages that are kept become huge, if they are not, once they have served several.
pub fn finish() {
    const MADV_COLLAPSE: libc::c_int = 25;
    static CALLS: AtomicU64 = AtomicU64::new(0);
    let start = ARENA.start.load(Acquire);
    if !start.is_null() && CALLS.fetch_add(1, Relaxed) == MANY_CALLS {
        let used = ARENA.reach.try_lock().map_or(0, |reach| (*reach * PAGE).next_multiple_of(HUGE_PAGE).min(KEPT));
        // SAFETY: the advice is for ranges within the region, and changes no content.
        unsafe {
            libc::madvise(start.cast(), KEPT, libc::MADV_HUGEPAGE);
            libc::madvise(start.cast(), used, MADV_COLLAPSE);
        }
    }
    release();
}

/// Gives the free pages back to the system.
fn release() {
    let (Ok(mut reach), start) = (ARENA.reach.try_lock(), ARENA.start.load(Acquire)) else { return };
    let (end, mut first) = (*reach, ARENA.next(KEPT / PAGE, false, *reach));
    while first < end {
        let last = ARENA.next(first, true, PAGES);
        *reach = if last == PAGES { first } else { end };
        // SAFETY: these pages lie in the region and are free, and the lock keeps them so. Their content is void.
        unsafe { libc::madvise(start.add(first * PAGE).cast(), (last - first) * PAGE, libc::MADV_DONTNEED) };
        first = ARENA.next(last, false, end);
    }
}

impl Arena {
    /// The first page from `page` on that is `used`, or is not; `end` if none comes before it.
    fn next(&self, mut page: usize, used: bool, end: usize) -> usize {
        while page < end {
            let word = self.used[page / 64].load(Acquire);
            match (if used { word } else { !word }) >> (page % 64) {
                0 => page = (page / 64 + 1) * 64,
                found => return end.min(page + found.trailing_zeros() as usize),
            }
        }
        end
    }

    fn mark(&self, pages: Range<usize>, used: bool) {
        let mut page = pages.start;
        while page < pages.end {
            let count = (pages.end - page).min(64 - page % 64);
            let (word, bits) = (&self.used[page / 64], u64::MAX >> (64 - count) << (page % 64));
            _ = if used { word.fetch_or(bits, Relaxed) } else { word.fetch_and(!bits, Release) };
            page += count;
        }
    }

    /// Takes `count` free pages in a row: the first such, or those that start `at` a page.
    fn take(&self, count: usize, at: Option<usize>) -> Option<*mut u8> {
        let mut reach = (0..1000).find_map(|_| self.reach.try_lock().ok())?;
        let mut first = at.unwrap_or_else(|| self.next(0, false, PAGES));
        loop {
            let end = Some(first + count).filter(|&end| end <= PAGES)?;
            match self.next(first, true, end) {
                free if free == end => break,
                taken if at.is_none() => first = self.next(taken, false, PAGES),
                _ => return None,
            }
        }
        let start = Some(self.start.load(Acquire)).filter(|start| !start.is_null()).or_else(|| self.map())?;
        self.mark(first..first + count, true);
        *reach = (*reach).max(first + count);
        drop(reach);
        FRONTIER.reach(start, (first + count) * PAGE);
        Some(start.wrapping_add(first * PAGE))
    }

    #[cold]
    fn map(&self) -> Option<*mut u8> {
        let (access, kind) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE);
        let small = if host_takes_free_pages() { KEPT } else { 0 };
        // SAFETY: a new anonymous mapping overlaps nothing. The advice is for a range within it, and changes no
        // content.
        let start = unsafe {
            let mapped = Some(libc::mmap(null_mut(), PAGES * PAGE + HUGE_PAGE, access, kind, -1, 0))
                .filter(|&at| at != libc::MAP_FAILED)?;
            let start = mapped.cast::<u8>().add(mapped.align_offset(HUGE_PAGE));
            libc::madvise(start.add(small).cast(), PAGES * PAGE - small, libc::MADV_HUGEPAGE);
            start
        };
        self.start.store(start, Release);
        Some(start)
    }

    /// The pages of a block, if it is in the region.
    fn pages(&self, block: *mut u8, size: usize) -> Option<Range<usize>> {
        let start = Some(self.start.load(Relaxed)).filter(|start| SIZES.contains(&size) && !start.is_null())?;
        let first = block.addr().wrapping_sub(start.addr()) / PAGE;
        (first < PAGES).then(|| first..first + size.div_ceil(PAGE))
    }

    fn try_alloc(&self, layout: Layout) -> Option<*mut u8> {
        if layout.size() >= HUGE_ARRAY {
            release();
            // SAFETY: this only hands free pages of the system's allocator back, under that one's own locks.
            #[cfg(target_env = "gnu")]
            unsafe {
                libc::malloc_trim(0)
            };
        }
        (SIZES.contains(&layout.size()) && layout.align() <= PAGE)
            .then(|| self.take(layout.size().div_ceil(PAGE), None))?
    }
}

// SAFETY: a block is the system's, which `spares` may hold for a while, or whole pages of the region that are marked as used from `take` until they
// are freed, and so belong to nobody else. Its layout and address tell which.
unsafe impl GlobalAlloc for Arena {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if let Some(small) = spares::rounded(layout) {
            return spares::take(small);
        }
        // SAFETY: the caller's promises are passed on.
        self.try_alloc(layout).unwrap_or_else(|| unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: a new block has room for its layout, and the caller's promises are passed on.
        unsafe {
            let block = spares::rounded(layout).map(spares::take).or_else(|| self.try_alloc(layout));
            let clear = |&block: &*mut u8| {
                if !block.is_null() {
                    block.write_bytes(0, layout.size())
                }
            };
            block.inspect(clear).unwrap_or_else(|| System.alloc_zeroed(layout))
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if let Some(small) = spares::rounded(layout) {
            // SAFETY: a block with a small layout was taken in this one, and the caller gives it up.
            return unsafe { spares::give(block, small) };
        }
        match self.pages(block, layout.size()) {
            Some(pages) => self.mark(pages, false),
            // SAFETY: a block outside the region came from the system, with this layout.
            None => unsafe { System.dealloc(block, layout) },
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let (held, count) = (self.pages(block, layout.size()), size.div_ceil(PAGE));
        // SAFETY: the caller promises that the size is valid for this alignment.
        let wanted = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        let small = [layout, wanted].map(spares::rounded);
        match held.clone().filter(|_| SIZES.contains(&size)) {
            _ if small[0].is_some() && small[0] == small[1] => return block,
            _ if small != [None; 2] => (),
            Some(pages) if count <= pages.len() => {
                self.mark(pages.start + count..pages.end, false);
                return block;
            }
            Some(pages) if self.take(count - pages.len(), Some(pages.end)).is_some() => return block,
            None if held.is_none() && (size <= layout.size() || !SIZES.contains(&size)) => {
                // SAFETY: as for `dealloc`.
                return unsafe { System.realloc(block, layout, size) };
            }
            _ => (),
        }
        // SAFETY: the caller promises that the old block is theirs. The new one is apart from it, and both hold the
        // bytes that are copied.
        unsafe {
            let moved = self.alloc(wanted);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
