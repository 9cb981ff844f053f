//! Picks the instruction set of the Rust kernels.
#![forbid(unsafe_code)]

use crate::settings::{Backend, settings};
use fearless_simd::Level;
use once_cell::sync::Lazy;

pub fn level() -> Level {
    static LEVEL: Lazy<Level> = Lazy::new(|| match settings().backend {
        Backend::Avx512 => Level::new(),
        #[cfg(target_arch = "x86_64")]
        Backend::Avx2 => Level::new().as_avx2().map_or(Level::baseline(), Level::Avx2),
        _ => Level::baseline(),
    });
    *LEVEL
}

/// Whether the level is one that specialised kernels are compiled for.
pub fn is_wide() -> bool {
    #[cfg(target_arch = "x86_64")]
    return matches!(level(), Level::Avx512(_) | Level::Avx2(_));
    #[cfg(not(target_arch = "x86_64"))]
    return cfg!(target_arch = "aarch64");
}

/// Makes the compiler align the caller's frame. Otherwise it spills vectors across cache lines, and a load of one that has
/// just been stored there waits for tens of cycles.
#[inline(always)]
pub fn align_stack() {
    #[repr(align(64))]
    struct Line(#[expect(dead_code, reason = "only its place matters")] u8);
    std::hint::black_box(&mut Line(0));
}

/// Evaluates `$body` with `$simd` as the chosen level's token. What it calls must be `#[inline(always)]`.
macro_rules! with_simd {
    (@$token:ident, $simd:pat, $body:expr) => {
        fearless_simd::Simd::vectorize($token, #[inline(always)] || {
            $crate::pipeline::memory::simd::align_stack();
            let $simd = $token;
            $body
        })
    };
    // Leaves out the portable code unless the constant holds; see `is_wide`.
    (if $portable:expr, $simd:pat => $body:expr) => {
        match $crate::pipeline::memory::simd::level() {
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx512(token) => $crate::pipeline::memory::simd::with_simd!(@token, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx2(token) => $crate::pipeline::memory::simd::with_simd!(@token, $simd, $body),
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::Neon(token) => $crate::pipeline::memory::simd::with_simd!(@token, $simd, $body),
            _level => {
                if const { !$portable } {
                    unreachable!("there is no portable form of this kernel");
                }
                #[cfg(target_arch = "x86_64")]
                let token = _level.as_sse2().expect("every x86-64 processor has SSE2");
                #[cfg(not(target_arch = "x86_64"))]
                let token = fearless_simd::Fallback::new();
                $crate::pipeline::memory::simd::with_simd!(@token, $simd, $body)
            }
        }
    };
    ($simd:pat => $body:expr) => {
        $crate::pipeline::memory::simd::with_simd!(if true, $simd => $body)
    };
}
pub(in crate::pipeline) use with_simd;
