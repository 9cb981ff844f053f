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

/// Evaluates `$body` with `$simd` as the chosen level's token. What it calls must be `#[inline(always)]`.
macro_rules! with_simd {
    ($simd:pat => $body:expr) => {
        match $crate::pipeline::simd::level() {
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx512(token) => $crate::pipeline::simd::with_simd!(@token, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx2(token) => $crate::pipeline::simd::with_simd!(@token, $simd, $body),
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::Neon(token) => $crate::pipeline::simd::with_simd!(@token, $simd, $body),
            _level => {
                #[cfg(target_arch = "x86_64")]
                let token = _level.as_sse2().expect("every x86-64 processor has SSE2");
                #[cfg(not(target_arch = "x86_64"))]
                let token = fearless_simd::Fallback::new();
                $crate::pipeline::simd::with_simd!(@token, $simd, $body)
            }
        }
    };
    (@$token:ident, $simd:pat, $body:expr) => {
        fearless_simd::Simd::vectorize($token, #[inline(always)] || {
            let $simd = $token;
            $body
        })
    };
}
pub(super) use with_simd;
