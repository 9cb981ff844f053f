//! The exported symbols. It may import any other layer, and holds little but the conversion of arguments.
//! No panic crosses into C, and a GL call with no current context does nothing.

mod dispatch;
mod egl;
mod entry_points;
mod glvnd;
mod glx;
pub mod native;
mod osmesa;
mod preload;
mod unserved;

use crate::gl::client::In;
use crate::settings::warn;
use std::ffi::c_void;

/// The address of an exported function.
#[derive(Clone, Copy)]
struct Address(*const c_void);

// SAFETY: it points to code, which never changes.
unsafe impl Sync for Address {}

/// Every GetProcAddress gives the same answer, which works with every kind of context. Null for an unknown name.
fn find(name: In<u8>) -> *const c_void {
    let Ok(name) = name.c_str() else { return std::ptr::null() };
    let mut listed = [egl::EXPORTS, glx::EXPORTS, osmesa::EXPORTS].into_iter().flatten();
    entry_points::find(name).or_else(|| Some(listed.find(|row| row.0.as_bytes() == name)?.1.0)).unwrap_or_default()
}

/// Runs a window system's call; `None` if it panicked.
fn guard<R>(call: &str, body: impl FnOnce() -> R) -> Option<R> {
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
    result.inspect_err(|_| warn(format_args!("internal error in {call}"))).ok()
}

/// Exports each function under its names, and lists them in `EXPORTS`. The module's `call` runs the handler, and is
/// also given what stands in brackets.
macro_rules! exports {
    ($($([$extra:expr])? fn $name:ident $(| $alias:ident)* ($($arg:ident: $ty:ty),*) $(-> $result:ty)? =
        $handler:expr;)*) => {
        $(
            #[unsafe(no_mangle)]
            pub(super) unsafe extern "C" fn $name($($arg: $ty),*) $(-> $result)? {
                call(stringify!($name), $($extra,)? || $handler($($arg),*))
            }
            $crate::abi::exports!(@aliases [$($alias)*] $name ($($arg: $ty),*) $(-> $result)?);
        )*
        pub(super) static EXPORTS: &[(&str, super::Address)] = &[$(
            (stringify!($name), super::Address($name as _)),
            $((stringify!($alias), super::Address($alias as _)),)*
        )*];
    };
    (@aliases [] $($rest:tt)*) => {};
    (@aliases [$alias:ident $($more:ident)*] $name:ident ($($arg:ident: $ty:ty),*) $(-> $result:ty)?) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $alias($($arg: $ty),*) $(-> $result)? {
            // SAFETY: the same call under another name.
            unsafe { $name($($arg),*) }
        }
        $crate::abi::exports!(@aliases [$($more)*] $name ($($arg: $ty),*) $(-> $result)?);
    };
}
use exports;
