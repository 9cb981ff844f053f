//! What a context says about itself: its strings, version and flags.
#![forbid(unsafe_code)]

use super::prelude::*;
use crate::settings::settings;
use std::collections::BTreeSet;

const RELEASE: &str = env!("CARGO_PKG_VERSION");
const GLSL_VERSIONS: [u32; 13] = [110, 120, 130, 140, 150, 330, 400, 410, 420, 430, 440, 450, 460];

/// The address of a terminated copy that is never freed: programs keep these strings past the context's life.
/// There are only so many different ones.
pub fn intern(text: &str) -> usize {
    static STRINGS: parking_lot::Mutex<BTreeSet<&str>> = parking_lot::Mutex::new(BTreeSet::new());
    let text = format!("{text}\0");
    // A forked child may have inherited the lock held; it then gets a copy of its own.
    let Some(mut strings) = STRINGS.try_lock_for(std::time::Duration::from_millis(100)) else {
        return text.leak().as_ptr() as usize;
    };
    let kept = strings.get(text.as_str()).copied().unwrap_or_else(|| text.leak());
    strings.insert(kept);
    kept.as_ptr() as usize
}

pub fn renderer_name() -> String {
    format!("ferrogl ({})", settings().backend.name())
}

/// The highest `#version` of the context's own API.
pub fn glsl_version(ctx: &Context) -> u32 {
    match (ctx.is_es(), u32::from(ctx.version)) {
        (true, 20) => 100,
        (false, ..=20) => 110,
        (false, 21) => 120,
        (false, version @ 30..=32) => 130 + (version - 30) * 10,
        (_, version) => version * 10,
    }
}

fn glsl_versions(ctx: &Context) -> Vec<String> {
    let mut names = vec![String::new(), "100".to_owned(), "300 es".to_owned()];
    names.extend(ctx.has("GL_ARB_ES3_1_compatibility").then(|| "310 es".to_owned()));
    for version in GLSL_VERSIONS.into_iter().filter(|&version| version <= glsl_version(ctx)) {
        names.push(version.to_string());
        names.extend((version >= 150).then(|| format!("{version} core")));
        names.extend((version >= 150 && ctx.is_compat()).then(|| format!("{version} compatibility")));
    }
    names.reverse();
    names
}

pub fn get_string(ctx: &mut Context, name: GLenum) -> GlResult<usize> {
    if let Some(string) = super::legacy::string(ctx, name) {
        return Ok(string);
    }
    let (version, glsl) = (format!("{}.{}", ctx.version / 10, ctx.version % 10), glsl_version(ctx));
    let glsl = format!("{}.{:02}", glsl / 100, glsl % 100);
    Ok(intern(&match (name, ctx.api) {
        (GL_VENDOR, _) => "ferrogl".to_owned(),
        (GL_RENDERER, _) => renderer_name(),
        (GL_VERSION, _) if ctx.flags.es1 => format!("OpenGL ES-CM 1.1 ferrogl {RELEASE}"),
        (GL_EXTENSIONS, _) if ctx.flags.es1 => super::es1::EXTENSIONS.join(" "),
        (GL_VERSION, Api::Es) => format!("OpenGL ES {version} ferrogl {RELEASE}"),
        (GL_VERSION, Api::Core) => format!("{version} (Core Profile) ferrogl {RELEASE}"),
        (GL_VERSION, _) if ctx.version >= 32 => format!("{version} (Compatibility Profile) ferrogl {RELEASE}"),
        (GL_VERSION, _) => format!("{version} ferrogl {RELEASE}"),
        (GL_SHADING_LANGUAGE_VERSION, Api::Es) => format!("OpenGL ES GLSL ES {glsl}"),
        (GL_SHADING_LANGUAGE_VERSION, _) => glsl,
        (GL_EXTENSIONS, Api::Compat | Api::Es) => ctx.extensions.join(" "),
        _ => return Err(bad_enum("string", name)),
    }))
}

pub fn get_stringi(ctx: &mut Context, name: GLenum, index: GLuint) -> GlResult<usize> {
    let text = match name {
        GL_EXTENSIONS => ctx.extensions.get(index as usize).copied().map(intern),
        GL_SHADING_LANGUAGE_VERSION if ctx.supports(Since::gl(43)) => {
            glsl_versions(ctx).get(index as usize).map(|version| intern(version))
        }
        GL_SPIR_V_EXTENSIONS if ctx.supports(super::program::spirv::SPIRV_EXTENSIONS) => {
            crate::spirv::EXTENSIONS.get(index as usize).copied().map(intern)
        }
        _ => return Err(bad_enum("indexed string", name)),
    };
    text.ok_or_else(|| error!(GL_INVALID_VALUE, "{} has no index {index}", Named(name)))
}

pub fn get_graphics_reset_status(ctx: &mut Context) -> GlResult<GLenum> {
    Ok(if ctx.lost && ctx.flags.lose_on_reset { GL_UNKNOWN_CONTEXT_RESET } else { GL_NO_ERROR })
}

fn flag_bits(ctx: &mut Context) -> Value {
    let bits = [
        (ctx.flags.forward_compatible, GL_CONTEXT_FLAG_FORWARD_COMPATIBLE_BIT),
        (ctx.flags.no_error, GL_CONTEXT_FLAG_NO_ERROR_BIT),
        (ctx.flags.debug, GL_CONTEXT_FLAG_DEBUG_BIT),
        (ctx.flags.robust_access, GL_CONTEXT_FLAG_ROBUST_ACCESS_BIT),
    ];
    bits.iter().filter(|bit| bit.0).map(|bit| bit.1).sum::<u32>().into()
}

const ROBUSTNESS: Since = Since::both(45, 32).or("GL_ARB_robustness GL_KHR_robustness GL_EXT_robustness");

pub const GETS: &[Get] = &[
    Get(GL_MAJOR_VERSION, Since::both(30, 30), |ctx| (ctx.version / 10).into()),
    Get(GL_MINOR_VERSION, Since::both(30, 30), |ctx| (ctx.version % 10).into()),
    Get(GL_NUM_EXTENSIONS, Since::both(30, 30), |ctx| ctx.extensions.len().into()),
    Get(GL_NUM_SHADING_LANGUAGE_VERSIONS, Since::gl(43), |ctx| glsl_versions(ctx).len().into()),
    Get(GL_CONTEXT_FLAGS, Since::both(30, 32).or("GL_KHR_debug"), flag_bits),
    Get(GL_CONTEXT_PROFILE_MASK, Since::gl(32), |ctx| {
        if ctx.is_core() { GL_CONTEXT_CORE_PROFILE_BIT } else { GL_CONTEXT_COMPATIBILITY_PROFILE_BIT }.into()
    }),
    Get(GL_CONTEXT_ROBUST_ACCESS, ROBUSTNESS, |ctx| ctx.flags.robust_access.into()),
    Get(GL_RESET_NOTIFICATION_STRATEGY, ROBUSTNESS, |ctx| {
        if ctx.flags.lose_on_reset { GL_LOSE_CONTEXT_ON_RESET } else { GL_NO_RESET_NOTIFICATION }.into()
    }),
    Get(GL_CONTEXT_RELEASE_BEHAVIOR, Since::gl(45).or("GL_KHR_context_flush_control"), |ctx| {
        if ctx.flags.quiet_release { GL_NONE } else { GL_CONTEXT_RELEASE_BEHAVIOR_FLUSH }.into()
    }),
];
