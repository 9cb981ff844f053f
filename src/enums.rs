//! Every enum of the Khronos registry as a `u32`, under its C name in upper case (`GL_FLOAT_MAT2X3`).
#![forbid(unsafe_code)]

use std::fmt;

include!(concat!(env!("OUT_DIR"), "/enums.rs"));

pub mod egl {
    include!(concat!(env!("OUT_DIR"), "/egl_enums.rs"));

    // These are newer than our copy of the registry.
    pub const EGL_PLATFORM_XCB_EXT: i32 = 0x31DC;
    pub const EGL_PLATFORM_XCB_SCREEN_EXT: i32 = 0x31DE;
    pub const EGL_PRESENT_OPAQUE_EXT: i32 = 0x31DF;
}

pub mod glx {
    include!(concat!(env!("OUT_DIR"), "/glx_enums.rs"));
}

/// Shows an enum in a message: by name where a core version has one, else in hexadecimal.
pub struct Named(pub u32);

impl fmt::Display for Named {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match NAMED.binary_search_by_key(&self.0, |row| row.0).map(|index| NAMED[index]) {
            Ok((_, start, length)) => out.write_str(&NAMES[start.into()..][..length.into()]),
            Err(_) => write!(out, "{:#06x}", self.0),
        }
    }
}
