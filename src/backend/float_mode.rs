//! The floating-point mode that all rendering runs in, whatever mode the host program has set.

/// While this lives the thread rounds to nearest, traps nothing and flushes denormals to zero.
pub struct FloatMode {
    callers: usize,
}

impl FloatMode {
    pub fn enter() -> FloatMode {
        FloatMode { callers: exchange(EXACT | FLUSH_DENORMALS) }
    }

    /// The same but for denormals, which copies of texels must not lose.
    pub fn keeping_denormals() -> FloatMode {
        FloatMode { callers: exchange(EXACT) }
    }
}

/// Whether the thread's mode is already that of [`FloatMode::keeping_denormals`], which is quicker to ask than to set.
#[inline]
pub fn has_default_float_mode() -> bool {
    #[cfg(target_arch = "x86_64")]
    {
        const STATUS_FLAGS: u32 = 0x3F;
        let mut mode = 0u32;
        // SAFETY: writes only the local.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &mut mode, options(nostack)) };
        (mode & !STATUS_FLAGS) as usize == EXACT
    }
    #[cfg(target_arch = "aarch64")]
    return control_register() == EXACT;
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    false
}

impl Drop for FloatMode {
    fn drop(&mut self) {
        exchange(self.callers);
    }
}

const EXACT: usize = if cfg!(target_arch = "x86_64") { 0x1F80 } else { 0 };
const FLUSH_DENORMALS: usize = if cfg!(target_arch = "x86_64") { 0x8040 } else { 1 << 24 };

#[cfg(target_arch = "x86_64")]
fn exchange(mode: usize) -> usize {
    let (mut old, new) = (0u32, mode as u32);
    // SAFETY: touches only MXCSR and the two locals.
    unsafe { std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &mut old, in(reg) &new, options(nostack)) };
    old as usize
}

#[cfg(target_arch = "aarch64")]
fn control_register() -> usize {
    let mode;
    // SAFETY: only reads FPCR.
    unsafe { std::arch::asm!("mrs {}, fpcr", out(reg) mode, options(nostack, preserves_flags)) };
    mode
}

#[cfg(target_arch = "aarch64")]
fn exchange(mode: usize) -> usize {
    let old = control_register();
    // A write may wait for all instructions before it.
    if old != mode {
        // SAFETY: touches only FPCR.
        unsafe { std::arch::asm!("msr fpcr, {}", in(reg) mode, options(nostack, preserves_flags)) };
    }
    old
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn exchange(mode: usize) -> usize {
    mode
}
