//! Notices a program that is split between this library and another GL.

use crate::settings::warn;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Called for a GL call with no context of ours. If another library has one current, the program reached that library
/// through `dlopen`, which preloading does not affect.
#[cold]
pub fn check_for_other_gl() {
    const TRIES: u32 = 16;
    static TRIED: AtomicU32 = AtomicU32::new(0);
    if TRIED.load(Relaxed) >= TRIES {
        return;
    }
    TRIED.fetch_add(1, Relaxed);
    let libraries = [
        (c"libGLX.so.0", c"glXGetCurrentContext"),
        (c"libGL.so.1", c"glXGetCurrentContext"),
        (c"libEGL.so.1", c"eglGetCurrentContext"),
    ];
    // SAFETY: nothing new is loaded, and both functions take nothing and return a pointer.
    let has_context = libraries.into_iter().any(|(file, name)| unsafe {
        let library = libc::dlopen(file.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        !library.is_null() && {
            let function: Option<extern "C" fn() -> usize> = std::mem::transmute(libc::dlsym(library, name.as_ptr()));
            let is_current = function.is_some_and(|get_current| get_current() != 0);
            libc::dlclose(library);
            is_current
        }
    });
    if has_context && TRIED.swap(TRIES, Relaxed) <= TRIES {
        warn(format_args!("this program made its context with another GL, out of LD_PRELOAD's reach; use ferrogl-run"));
    }
}
