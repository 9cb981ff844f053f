//! Compiles loops for wide vectors too. Rust never fuses or reorders arithmetic, so the bits are the same either way.

/// Runs `work`, which like all that it calls must be `#[inline(always)]`, with AVX2 if the processor has it.
#[inline(always)]
pub fn with_wide_vectors<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        use fearless_simd::{Avx2, Level, Simd};
        static AVX2: once_cell::sync::Lazy<Option<Avx2>> = once_cell::sync::Lazy::new(|| Level::new().as_avx2());
        if let Some(token) = *AVX2 {
            return token.vectorize(work);
        }
    }
    work()
}
