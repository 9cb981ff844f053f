//! Hints for the processor's caches. Beyond them a load takes as long as shading a hundred pixels.

pub const LINE: usize = 64;

/// Asks for the line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// Copies whole lines past the caches where it can, which saves reading what they replace. Call
/// [`finish_streaming`] before another thread reads them.
#[inline(always)]
pub fn stream(to: &mut [u8], from: &[u8]) {
    #[cfg(target_arch = "x86_64")]
    if to.as_ptr().addr().is_multiple_of(LINE) && to.len().is_multiple_of(LINE) && to.len() == from.len() {
        use std::arch::x86_64::{_mm_loadu_si128, _mm_stream_si128};
        for at in (0..to.len()).step_by(16) {
            // SAFETY: both slices have these sixteen bytes, and the destination is aligned.
            unsafe { _mm_stream_si128(to.as_mut_ptr().add(at).cast(), _mm_loadu_si128(from.as_ptr().add(at).cast())) };
        }
        return;
    }
    to.copy_from_slice(from);
}

/// The same for bytes that start and end anywhere.
pub fn stream_unaligned(to: &mut [u8], from: &[u8]) {
    let first = to.as_ptr().align_offset(LINE).min(to.len());
    let end = to.len() - (to.len() - first) % LINE;
    to[..first].copy_from_slice(&from[..first]);
    stream(&mut to[first..end], &from[first..end]);
    to[end..].copy_from_slice(&from[end..]);
}

pub fn finish_streaming() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: only orders stores.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}
