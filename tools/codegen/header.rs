//! Emits ferrogl.h: the native API by cbindgen, then the core GL types, enums and prototypes from the registry.

use super::registry::Registry;
use std::collections::HashSet;

const TYPES: &str = "
#ifndef FERROGL_GL_DECLARATIONS
#define FERROGL_GL_DECLARATIONS

/* The system's GL headers repeat these declarations, some in other words. */
#if defined(__GNUC__) && __INCLUDE_LEVEL__ > 0
#pragma GCC system_header
#endif

#ifdef __cplusplus
extern \"C\" {
#endif

typedef void GLvoid;
typedef char GLchar;
typedef signed char GLbyte;
typedef unsigned char GLubyte, GLboolean;
typedef short GLshort;
typedef unsigned short GLushort, GLhalf;
typedef int GLint, GLsizei, GLfixed;
typedef unsigned int GLuint, GLenum, GLbitfield;
typedef int64_t GLint64;
typedef uint64_t GLuint64;
typedef long GLintptr, GLsizeiptr;
typedef float GLfloat, GLclampf;
typedef double GLdouble, GLclampd;
typedef struct __GLsync *GLsync;
typedef void (*GLDEBUGPROC)(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length,
                            const GLchar *message, const void *userParam);

";

pub fn generate(registry: &Registry) -> String {
    let config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    let bindings = cbindgen::Builder::new().with_config(config).with_src("src/abi/native.rs").generate();
    let mut native = Vec::new();
    bindings.expect("cbindgen reads the native API").write(&mut native);
    let mut out = String::from_utf8(native).expect("the header is UTF-8") + TYPES;
    let core: HashSet<&String> = registry.core_enums.iter().collect();
    for (name, value) in registry.enums.iter().filter(|(name, _)| core.contains(name)) {
        out += &format!("#define {name} {value:#06X}{}\n", if *value > u32::MAX.into() { "ull" } else { "" });
    }
    out.push('\n');
    for command in registry.commands.values().filter(|command| command.gl != 0 || command.es != 0) {
        out += &format!("{};\n", command.prototype);
    }
    out + "\n#ifdef __cplusplus\n}\n#endif\n\n#endif\n"
}
