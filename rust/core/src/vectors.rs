//! Finds out whether the processor has AVX2.

/// Proof that the processor has AVX2 and the second set of bit instructions, and so all earlier ones.
#[derive(Clone, Copy)]
pub struct Vectors(());

impl Vectors {
    #[inline(always)]
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2")).then_some(Self(()))
    }

    /// What is inlined into `work` is compiled for those instructions.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn run<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` shows that the processor has these features.
        unsafe { run(work) }
    }
}
