/// Asks the processor to load the cache line of `values[index]`, which need not exist. Sweeps and contractions know
/// their next units, and would otherwise wait for memory at each.
#[inline(always)]
pub fn prefetch<T>(values: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch is only a hint, which neither reads nor faults whatever its address, and every x86-64
        // processor has the instruction.
        unsafe { _mm_prefetch(values.as_ptr().wrapping_add(index).cast(), _MM_HINT_T0) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, index);
}
