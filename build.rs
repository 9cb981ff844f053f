//! Generates the GL entry points and enums from the Khronos registry, and the C header from the native API.

#[path = "tools/codegen/mod.rs"]
mod codegen;

fn main() {
    for path in ["build.rs", "tools/codegen", "src/gl", "src/abi/native.rs", "cbindgen.toml"] {
        println!("cargo::rerun-if-changed={path}");
    }
    // -Bsymbolic: beside another GL, the addresses that we hand out must be our own code.
    // nodelete: programs call dlclose while our threads and thread-locals live on.
    for argument in ["-soname,libferrogl.so.0", "-Bsymbolic", "-z,nodelete"] {
        println!("cargo::rustc-cdylib-link-arg=-Wl,{argument}");
    }
    codegen::generate();
}
