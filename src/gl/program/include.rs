//! GL_ARB_shading_language_include: the named strings of a share group, and compiling with paths to search.

use super::{length_of, shader};
use crate::gl::prelude::*;
use crate::glsl::{Includes, canonical_path};
use std::sync::Arc;

pub(super) fn without_search_paths(ctx: &Context) -> Includes {
    Includes { search_paths: Vec::new(), strings: ctx.shared.named_strings.lock().clone() }
}

fn checked_path(path: Option<String>, given: &str) -> GlResult<String> {
    path.ok_or_else(|| error!(GL_INVALID_VALUE, "`{given}` is not a valid path from the root"))
}

fn read_text(length: GLint, text: In<u8>) -> GlResult<String> {
    ensure!(!text.is_null(), GL_INVALID_VALUE, "the path is null");
    Ok(String::from_utf8_lossy(text.text(length)?).into_owned())
}

fn read_path(length: GLint, name: In<u8>) -> GlResult<String> {
    let given = read_text(length, name)?;
    checked_path(canonical_path(&given).filter(|path| !path.is_empty()), &given)
}

/// The path and the text of a string that exists.
fn find(ctx: &Context, length: GLint, name: In<u8>) -> GlResult<(String, Arc<[u8]>)> {
    let path = read_path(length, name)?;
    let text = ctx.shared.named_strings.lock().get(&path).cloned();
    let text = text.ok_or_else(|| error!(GL_INVALID_OPERATION, "there is no named string `{path}`"))?;
    Ok((path, text))
}

pub fn named_string_arb(
    ctx: &mut Context,
    ty: GLenum,
    name_length: GLint,
    name: In<u8>,
    length: GLint,
    text: In<u8>,
) -> GlResult {
    ensure!(ty == GL_SHADER_INCLUDE_ARB, GL_INVALID_VALUE, "{} is not a type of string", Named(ty));
    ensure!(!text.is_null(), GL_INVALID_VALUE, "the string is null");
    let path = read_path(name_length, name)?;
    let text = text.text(length)?.into();
    Arc::make_mut(&mut ctx.shared.named_strings.lock()).insert(path, text);
    Ok(())
}

pub fn delete_named_string_arb(ctx: &mut Context, length: GLint, name: In<u8>) -> GlResult {
    let (path, _) = find(ctx, length, name)?;
    Arc::make_mut(&mut ctx.shared.named_strings.lock()).remove(&path);
    Ok(())
}

pub fn is_named_string_arb(ctx: &mut Context, length: GLint, name: In<u8>) -> GlResult<bool> {
    Ok(find(ctx, length, name).is_ok())
}

pub fn get_named_string_arb(
    ctx: &mut Context,
    name_length: GLint,
    name: In<u8>,
    capacity: GLsizei,
    length: Out<GLint>,
    out: Out<u8>,
) -> GlResult {
    let (_, text) = find(ctx, name_length, name)?;
    out.write_string(&*text, capacity, length)
}

pub fn get_named_stringiv_arb(
    ctx: &mut Context,
    length: GLint,
    name: In<u8>,
    parameter: GLenum,
    out: Out<GLint>,
) -> GlResult {
    let (_, text) = find(ctx, length, name)?;
    out.write(match parameter {
        GL_NAMED_STRING_LENGTH_ARB => length_of(text).max(1),
        GL_NAMED_STRING_TYPE_ARB => GL_SHADER_INCLUDE_ARB as GLint,
        _ => return Err(bad_enum("parameter of a named string", parameter)),
    })
}

pub fn compile_shader_include_arb(
    ctx: &mut Context,
    name: GLuint,
    count: GLsizei,
    paths: In<In<u8>>,
    lengths: In<GLint>,
) -> GlResult {
    super::objects::shader(ctx, name).map_err(|_| error!(GL_INVALID_OPERATION, "there is no shader {name}"))?;
    let count = non_negative("count", count)?;
    ensure!(count == 0 || !paths.is_null(), GL_INVALID_VALUE, "the list of paths is null");
    let mut includes = without_search_paths(ctx);
    for (i, &path) in paths.elements(count)?.iter().enumerate() {
        let given = read_text(if lengths.is_null() { -1 } else { lengths.skip(i).read()? }, path)?;
        // The root is the one directory whose path ends with a slash.
        let path = if given == "/" { Some(String::new()) } else { canonical_path(&given) };
        includes.search_paths.push(checked_path(path, &given)?);
    }
    shader::compile_including(ctx, name, includes)
}
