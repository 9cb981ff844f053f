//! GL_EXT_direct_state_access defines most of its calls as a classic call, made while a selector has another value.
//! This finds the classic call and the selectors, for `src/gl/direct_access`.

use super::registry::Command;

const EXTENSION: &str = "GL_EXT_direct_state_access";

/// A variant of `gl::direct_access::Selector`, and the parameters that are its fields. Those marked with `&` also go
/// to the classic call.
type SelectorRule = (&'static str, &'static str);

const MATRIX: &[SelectorRule] = &[("Matrix", "mode")];
const UNIT: &[SelectorRule] = &[("Unit", "texunit")];
const TEXTURE: &[SelectorRule] = &[("Texture", "texture &target")];
const FRAMEBUFFER: &[SelectorRule] = &[("Framebuffer", "&framebuffer")];
/// A call gets those of a list whose parameters it has.
const ARRAY: &[SelectorRule] = &[("VertexArray", "vaobj"), ("ClientUnit", "texunit")];
const POINTER: &[SelectorRule] = &[ARRAY[0], ARRAY[1], ("ArraySource", "buffer &offset")];

/// A part of a call's name, what the classic call has in its place, and the selectors. The first that fits counts.
const RULES: &[(&str, &str, &[SelectorRule])] = &[
    ("MatrixLoadTranspose", "LoadTransposeMatrix", MATRIX),
    ("MatrixMultTranspose", "MultTransposeMatrix", MATRIX),
    ("MatrixLoadIdentity", "LoadIdentity", MATRIX),
    ("MatrixLoad", "LoadMatrix", MATRIX),
    ("MatrixMult", "MultMatrix", MATRIX),
    ("MatrixPush", "PushMatrix", MATRIX),
    ("MatrixPop", "PopMatrix", MATRIX),
    ("glMatrix", "gl", MATRIX),
    ("Offset", "Pointer", POINTER),
    ("ableVertexArrayAttrib", "ableVertexAttribArray", ARRAY),
    ("glVertexArray", "gl", ARRAY),
    ("MultiTexCoordPointer", "TexCoordPointer", ARRAY),
    ("MultiTexMipmap", "Mipmap", UNIT),
    ("MultiTex", "Tex", UNIT),
    ("TextureMipmap", "Mipmap", TEXTURE),
    ("NamedFramebuffer", "Framebuffer", FRAMEBUFFER),
    ("FramebufferDraw", "Draw", FRAMEBUFFER),
    ("FramebufferRead", "Read", FRAMEBUFFER),
    ("Texture", "Tex", TEXTURE),
    ("NamedRenderbuffer", "Renderbuffer", &[("Renderbuffer", "&renderbuffer")]),
    ("NamedCopyBuffer", "CopyBuffer", &[("Buffer", "&readBuffer"), ("Buffer", "&writeBuffer")]),
    ("NamedBuffer", "Buffer", &[("Buffer", "&buffer")]),
    ("NamedProgram", "Program", &[("Program", "program &target")]),
];

/// A call, as a classic one.
pub struct Derivation {
    pub classic: String,
    /// Expressions in terms of the call's packed arguments, the outermost first.
    pub selectors: Vec<String>,
    /// The positions of the parameters that the classic call lacks.
    pub taken: Vec<usize>,
}

/// `is_served` tells whether a call has a handler.
pub fn derive(name: &str, command: &Command, is_served: impl Fn(&str) -> bool) -> Option<Derivation> {
    if !command.extensions.iter().any(|extension| extension == EXTENSION) || is_served(name) {
        return None;
    }
    let &(part, replacement, rules) = RULES.iter().find(|rule| name.contains(rule.0))?;
    let stem = name.strip_suffix("EXT")?.replace(part, replacement).replace("glVertexArray", "gl");
    let stem = stem.replace("MultiTexCoord", "TexCoord");
    let classic =
        ["ARB", "", "EXT"].into_iter().map(|suffix| format!("{stem}{suffix}")).find(|name| is_served(name))?;

    let position = |field: &str| command.params.iter().position(|param| param.name == field.trim_start_matches('&'));
    let mut derivation = Derivation { classic, selectors: Vec::new(), taken: Vec::new() };
    for (variant, fields) in rules {
        let Some(positions) = fields.split(' ').map(position).collect::<Option<Vec<_>>>() else { continue };
        let arguments = Vec::from_iter(positions.iter().map(|i| format!("w.get({i})"))).join(", ");
        derivation.selectors.push(format!("crate::gl::direct_access::Selector::{variant}({arguments})"));
        derivation.taken.extend(fields.split(' ').filter(|field| !field.starts_with('&')).filter_map(position));
    }
    Some(derivation)
}
