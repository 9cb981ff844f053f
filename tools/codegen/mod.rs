//! The build script's code generator. It joins gl.xml with the handlers found under src/gl, whose conventions
//! src/gl/mod.rs describes, and writes Rust source into `OUT_DIR`.

mod direct_access;
mod entry_points;
mod enums;
mod header;
mod registry;
mod rules;
mod scan;

use std::{env, fs, path::Path};

pub fn generate() {
    let registry = registry::Registry::parse(khronos_api::GL_XML);
    let sources = scan::Sources::scan(Path::new("src/gl"));
    write("enums.rs", &enums::generate(&registry));
    write("egl_enums.rs", &enums::generate_signed(&registry::Registry::parse(khronos_api::EGL_XML)));
    write("glx_enums.rs", &enums::generate_signed(&registry::Registry::parse(khronos_api::GLX_XML)));
    write("ferrogl.h", &header::generate(&registry));
    write("tables.rs", &sources.table_lists());
    write("entry_points.rs", &entry_points::generate(&registry, &sources));
}

/// Leaves an unchanged file alone, so that its time stamp causes no rebuild.
fn write(name: &str, text: &str) {
    let path = Path::new(&env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join(name);
    if fs::read_to_string(&path).ok().as_deref() != Some(text) {
        fs::write(&path, text).expect("OUT_DIR is writable");
    }
}

/// `glTexImage2D` becomes `tex_image_2d`, `glGetQueryObjectui64v` becomes `get_query_objectui64v`.
fn snake_case(name: &str) -> String {
    let bytes = name.strip_prefix("gl").unwrap_or(name).as_bytes();
    let mut out = String::new();
    for (i, &byte) in bytes.iter().enumerate() {
        let before = if i == 0 { b'_' } else { bytes[i - 1] };
        let after = bytes.get(i + 1).copied().unwrap_or(0);
        let starts_word = if byte.is_ascii_uppercase() {
            before.is_ascii_lowercase()
                || (before.is_ascii_digit() && byte != b'D')
                || (before.is_ascii_uppercase() && after.is_ascii_lowercase())
        } else {
            byte.is_ascii_digit() && after == b'D'
        };
        if starts_word {
            out.push('_');
        }
        out.push(byte.to_ascii_lowercase() as char);
    }
    out
}

/// The form in which call names and handler names are compared: no prefix, case or underscores.
fn key(name: &str) -> String {
    name.strip_prefix("gl").unwrap_or(name).replace('_', "").to_ascii_lowercase()
}
