//! The floating-point mode that all rendering runs in, whatever mode the host program has set.

/// While this lives the thread rounds to nearest, traps nothing and flushes denormals to zero.
pub struct FloatMode {
    callers: usize,
}

impl FloatMode {
    pub fn enter() -> FloatMode {
        FloatMode { callers: exchange(OURS) }
    }
}

impl Drop for FloatMode {
    fn drop(&mut self) {
        exchange(self.callers);
    }
}

#[cfg(target_arch = "x86_64")]
const OURS: usize = 0x9FC0;
#[cfg(not(target_arch = "x86_64"))]
const OURS: usize = 1 << 24;

#[cfg(target_arch = "x86_64")]
fn exchange(mode: usize) -> usize {
    let (mut old, new) = (0u32, mode as u32);
    // SAFETY: touches only MXCSR and the two locals.
    unsafe { std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &mut old, in(reg) &new, options(nostack)) };
    old as usize
}

#[cfg(target_arch = "aarch64")]
fn exchange(mode: usize) -> usize {
    let old;
    // SAFETY: touches only FPCR.
    unsafe { std::arch::asm!("mrs {}, fpcr", "msr fpcr, {}", out(reg) old, in(reg) mode, options(nostack)) };
    old
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn exchange(mode: usize) -> usize {
    mode
}
