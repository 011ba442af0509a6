//! Hints that shorten the wait for memory. None changes a result.

/// An array of this size mostly stays in the cache.
pub const CACHED_BYTES: usize = 1 << 19;

/// Asks the processor to load the cache lines of `values[index]`, which need not exist. Sweeps and contractions know
/// their next units, and would otherwise wait for memory at each.
#[inline(always)]
pub fn prefetch<T>(values: &[T], index: usize) {
    let first = values.as_ptr().wrapping_add(index).cast::<u8>();
    prefetch_at(first);
    if size_of::<T>() > 16 {
        prefetch_at(first.wrapping_add(size_of::<T>() - 1));
    }
}

/// The same for all `values`.
#[inline(always)]
pub fn prefetch_all<T>(values: &[T]) {
    let first = values.as_ptr().cast::<u8>();
    (0..size_of_val(values)).step_by(64).for_each(|byte| prefetch_at(first.wrapping_add(byte)));
}

/// The same for the line of any address.
#[inline(always)]
pub fn prefetch_at(byte: *const u8) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let byte = byte.cast();
        // SAFETY: a prefetch is only a hint, which neither reads nor faults whatever its address, and every x86-64
        // processor has the instruction.
        unsafe { _mm_prefetch(byte, _MM_HINT_T0) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = byte;
}

/// A new size for reusable space that must hold `len` items. The links of one hub may be most of a network's.
pub fn with_spare(len: usize) -> usize {
    len + len.min(1 << 12).max(len / 8)
}

/// An empty vector with room for `len` items that will all be written.
pub fn room_for<T>(len: usize) -> Vec<T> {
    let room = Vec::with_capacity(len);
    ask_for_huge_pages(&room);
    room
}

/// Without huge pages, a random access to a large array costs twice as much, most of it for finding the page.
pub fn ask_for_huge_pages<T>(room: &Vec<T>) {
    #[cfg(not(target_os = "linux"))]
    let _ = room;
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 1 << 21;
        let start = room.as_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let bytes = (room.capacity() * size_of::<T>()).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if bytes > 0 {
            // SAFETY: the range lies inside the vector's own allocation, and this advice does not change what memory
            // holds. If it is refused, the pages stay small.
            unsafe { libc::madvise(start.wrapping_add(skipped).cast_mut().cast(), bytes, libc::MADV_HUGEPAGE) };
        }
    }
}
