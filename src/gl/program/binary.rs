//! Saving and loading programs, in the format of [`crate::compiler::binary`].

use super::objects;
use super::{BINARIES, Executable, link};
use crate::compiler::Source;
use crate::compiler::binary::{self, decode};
use crate::gl::prelude::*;

/// The one value of `GL_PROGRAM_BINARY_FORMATS`: "FGLB".
const FORMAT: GLenum = 0x4647_4c42;

pub(super) fn encode(executable: &Executable) -> Vec<u8> {
    binary::encode(&executable.sources, &executable.options)
}

pub fn get_program_binary(
    ctx: &mut Context,
    program: GLuint,
    capacity: GLsizei,
    length: Out<GLsizei>,
    format: Out<GLenum>,
    out: Out<u8>,
) -> GlResult {
    let (program, capacity) = (objects::program(ctx, program)?, non_negative("bufSize", capacity)?);
    length.write_optional(0);
    let binary = encode(&*program.lock().linked()?);
    ensure!(
        binary.len() <= capacity,
        GL_INVALID_OPERATION,
        "the binary has {} bytes, but bufSize is {capacity}",
        binary.len()
    );
    out.write_all(&binary)?;
    length.write_optional(binary.len() as GLsizei);
    format.write(FORMAT)
}

pub fn program_binary(ctx: &mut Context, name: GLuint, format: GLenum, binary: In<u8>, length: GLsizei) -> GlResult {
    let (program, options) = (objects::program(ctx, name)?, super::options(ctx));
    let binary = binary.slice(non_negative("length", length)?)?;
    let has_spirv = ctx.supports(super::spirv::SPIRV);
    let is_foreign = |source: &Source| matches!(source, Source::Spirv(_)) && !has_spirv;
    link::install(ctx, &program, |_| match decode(binary, options).filter(|_| format == FORMAT) {
        Some((sources, _)) if sources.iter().any(is_foreign) => Err("error: this context has no SPIR-V\n".into()),
        Some((sources, options)) => Executable::build(name, sources, &options),
        None => Err("error: the binary is damaged, or comes from another implementation or version\n".into()),
    })?;
    ensure!(format == FORMAT, GL_INVALID_ENUM, "{format:#x} is not a program binary format");
    let program = &mut *program.lock();
    if let Some(executable) = program.result() {
        (program.options.separable, program.options.separate_feedback) =
            (executable.options.separable, executable.options.separate_feedback);
    }
    Ok(())
}

pub const GETS: &[Get] = &[
    Get(GL_NUM_PROGRAM_BINARY_FORMATS, BINARIES, |_| 1.into()),
    Get(GL_PROGRAM_BINARY_FORMATS, BINARIES, |_| FORMAT.into()),
];
