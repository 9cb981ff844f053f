//! ARB_vertex_program and ARB_fragment_program. A program is translated to GLSL when it is loaded, and then stands
//! in for its stage as fixed function does. May import the core and `compat`.
#![forbid(unsafe_code)]

mod bindings;
mod tokens;
mod translate;

use super::compat::{ASSEMBLY, shader::uniforms};
use super::prelude::*;
use super::program::Executable;

use crate::ir::Stage;
use parking_lot::Mutex;
use std::sync::Arc;

/// Of the environment's, and of each program's own.
const MAX_PARAMETERS: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Vertex,
    Fragment,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    instructions: usize,
    texture_instructions: usize,
    temporaries: usize,
    parameters: usize,
    attributes: usize,
    address_registers: usize,
}

const LIMITS: Counts = Counts {
    instructions: 16384,
    texture_instructions: 16384,
    temporaries: 256,
    parameters: 2048,
    attributes: limits::MAX_VERTEX_ATTRIBS as usize,
    address_registers: 1,
};

impl Counts {
    fn is_within(&self, limits: &Self) -> bool {
        self.instructions <= limits.instructions
            && self.temporaries <= limits.temporaries
            && self.address_registers <= limits.address_registers
    }
}

struct Code {
    executable: Arc<Executable>,
    /// Where the parameters are in the executable's uniforms, if it reads any.
    offset: Option<usize>,
    readers: Vec<bindings::Reader>,
}

#[derive(Default)]
pub struct Program {
    target: Option<Target>,
    text: Vec<u8>,
    counts: Counts,
    locals: Vec<[f32; 4]>,
    code: Option<Code>,
}

pub type ProgramRef = Arc<Mutex<Program>>;

/// A context's state for one target.
#[derive(Default)]
pub struct Slot {
    name: GLuint,
    bound: Option<ProgramRef>,
    default: ProgramRef,
    environment: Vec<[f32; 4]>,
}

impl Slot {
    fn program(&self) -> &ProgramRef {
        self.bound.as_ref().unwrap_or(&self.default)
    }
}

#[derive(Default)]
pub struct Assembly {
    /// By [`Target`].
    slots: [Slot; 2],
    /// Where and why the last program did not load. The text is terminated.
    fault: Option<tokens::Fault>,
}

impl Assembly {
    pub fn error_string(&self) -> usize {
        self.fault.as_ref().map_or("\0", |fault| &fault.1).as_ptr() as usize
    }
}

/// The code of an enabled target, with its parameters brought up to date.
pub(crate) fn refresh(ctx: &mut Context, target: Target) -> GlResult<Arc<Executable>> {
    let is_stale = ctx.dirty.intersects(Dirty::PROGRAM | uniforms::sources(ctx));
    if is_stale {
        ctx.touch(Dirty::UNIFORMS);
    }
    let program = ctx.assembly.slots[target as usize].program().lock();
    let Some(code) = &program.code else { fail!(GL_INVALID_OPERATION, "an enabled assembly program is not valid") };
    if let Some(offset) = code.offset.filter(|_| is_stale) {
        for (words, read) in code.executable.words()[offset..].chunks_exact_mut(4).zip(&code.readers) {
            words.copy_from_slice(&read(ctx, &program.locals).map(f32::to_bits));
        }
    }
    Ok(code.executable.clone())
}

fn parse_target(target: GLenum) -> GlResult<Target> {
    match target {
        GL_VERTEX_PROGRAM_ARB => Ok(Target::Vertex),
        GL_FRAGMENT_PROGRAM_ARB => Ok(Target::Fragment),
        _ => Err(bad_enum("program target", target)),
    }
}

fn slot(ctx: &mut Context, target: GLenum) -> GlResult<&mut Slot> {
    Ok(&mut ctx.assembly.slots[parse_target(target)? as usize])
}

pub(super) fn bound_name(ctx: &mut Context, target: GLenum) -> GlResult<GLuint> {
    Ok(slot(ctx, target)?.name)
}

pub fn gen_programs_arb(ctx: &mut Context, count: GLsizei, names: Out<GLuint>) -> GlResult {
    ctx.shared.legacy.assembly.lock().generate(count, names)
}

pub fn is_program_arb(ctx: &mut Context, name: GLuint) -> GlResult<bool> {
    Ok(ctx.shared.legacy.assembly.lock().get(name).is_some())
}

pub fn delete_programs_arb(ctx: &mut Context, count: GLsizei, names: In<GLuint>) -> GlResult {
    for &name in names.elements(non_negative("n", count)?)?.iter() {
        ctx.shared.legacy.assembly.lock().remove(name);
        ctx.assembly
            .slots
            .iter_mut()
            .filter(|slot| slot.name == name)
            .for_each(|slot| (slot.name, slot.bound) = (0, None));
    }
    ctx.touch(Dirty::PROGRAM);
    Ok(())
}

pub fn bind_program_arb(ctx: &mut Context, target: GLenum, name: GLuint) -> GlResult {
    let kind = Some(parse_target(target)?);
    let make = || Arc::new(Mutex::new(Program { target: kind, ..Program::default() }));
    let bound =
        (name != 0).then(|| ctx.shared.legacy.assembly.lock().get_or_create(name, false, make).cloned()).transpose()?;
    let fits = bound.as_ref().is_none_or(|program| program.lock().target == kind);
    ensure!(fits, GL_INVALID_OPERATION, "program {name} is of the other target");
    let slot = slot(ctx, target)?;
    (slot.name, slot.bound) = (name, bound);
    ctx.touch(Dirty::PROGRAM);
    Ok(())
}

fn load(text: &[u8], target: Target) -> tokens::Parsed<(Code, Counts)> {
    let translate::Translation { glsl, parameters, counts } = translate::translate(text, target)?;
    let stage = if target == Target::Vertex { Stage::Vertex } else { Stage::Fragment };
    let executable = Executable::generate(stage, &glsl).map_err(|log| tokens::Fault(text.len(), log))?;
    let readers = parameters.into_iter().map(|parameter| parameter.into_reader(target)).collect();
    Ok((Code { offset: executable.offset_of("parameters"), executable, readers }, counts))
}

pub fn program_string_arb(
    ctx: &mut Context,
    target: GLenum,
    format: GLenum,
    length: GLsizei,
    text: In<u8>,
) -> GlResult {
    ensure!(format == GL_PROGRAM_FORMAT_ASCII_ARB, GL_INVALID_ENUM, "{} is not a program format", Named(format));
    let (kind, text) = (parse_target(target)?, text.slice(non_negative("len", length)?)?);
    ctx.assembly.fault = None;
    let (code, counts) = load(text, kind).map_err(|tokens::Fault(at, cause)| {
        ctx.assembly.fault = Some(tokens::Fault(at, format!("{cause}\0")));
        error!(GL_INVALID_OPERATION, "{cause}")
    })?;
    ctx.touch(Dirty::PROGRAM);
    let mut program = slot(ctx, target)?.program().lock();
    (program.text, program.code, program.counts) = (text.to_vec(), Some(code), counts);
    Ok(())
}

/// Runs `work` on some parameters of the environment or of the bound program, as the call's name says.
fn with_parameters<R>(
    ctx: &mut Context,
    target: GLenum,
    first: GLuint,
    count: usize,
    variant: Variant,
    work: impl FnOnce(&mut [[f32; 4]]) -> GlResult<R>,
) -> GlResult<R> {
    let (slot, end) = (slot(ctx, target)?, first as usize + count);
    ensure!(
        end <= MAX_PARAMETERS,
        GL_INVALID_VALUE,
        "{count} parameters from {first} pass the limit of {MAX_PARAMETERS}"
    );
    let mut program = slot.bound.as_ref().unwrap_or(&slot.default).lock();
    let list = if variant.name.contains("Env") { &mut slot.environment } else { &mut program.locals };
    list.resize(list.len().max(end), [0.0; 4]);
    work(&mut list[first as usize..end])
}

/// Serves `glProgram{Env,Local}Parameter4{f,d}{,v}ARB` and `glProgram{Env,Local}Parameters4fvEXT`.
pub fn program_parameter<T: Number>(
    ctx: &mut Context,
    target: GLenum,
    first: GLuint,
    count: Option<GLsizei>,
    values: Values<T>,
    variant: Variant,
) -> GlResult {
    let count = non_negative("count", count.unwrap_or(1))?;
    ctx.touch(Dirty::BUILT_INS);
    with_parameters(ctx, target, first, count, variant, |parameters| {
        parameters
            .as_flattened_mut()
            .iter_mut()
            .zip(values.take(4 * count)?.iter())
            .for_each(|(to, from)| *to = from.to_f32());
        Ok(())
    })
}

/// Serves `glGetProgram{Env,Local}Parameter{f,d}vARB`.
pub fn get_program_parameter<T: Number>(
    ctx: &mut Context,
    target: GLenum,
    index: GLuint,
    out: Out<T>,
    variant: Variant,
) -> GlResult {
    with_parameters(ctx, target, index, 1, variant, |parameters| Value::from(parameters[0]).write(out))
}

pub fn get_program_string_arb(ctx: &mut Context, target: GLenum, name: GLenum, out: Out<u8>) -> GlResult {
    ensure!(name == GL_PROGRAM_STRING_ARB, GL_INVALID_ENUM, "{} is not a program's string", Named(name));
    out.write_all(&slot(ctx, target)?.program().lock().text)
}

pub fn get_programiv_arb(ctx: &mut Context, target: GLenum, name: GLenum, out: Out<GLint>) -> GlResult {
    let (slot, is_fragment) = (slot(ctx, target)?, target == GL_FRAGMENT_PROGRAM_ARB);
    let program = slot.program().lock();
    let value = match name {
        GL_PROGRAM_LENGTH_ARB => program.text.len(),
        GL_PROGRAM_FORMAT_ARB => GL_PROGRAM_FORMAT_ASCII_ARB as usize,
        GL_PROGRAM_BINDING_ARB => slot.name as usize,
        GL_PROGRAM_UNDER_NATIVE_LIMITS_ARB => 1,
        GL_MAX_PROGRAM_LOCAL_PARAMETERS_ARB | GL_MAX_PROGRAM_ENV_PARAMETERS_ARB => MAX_PARAMETERS,
        // Each resource has four names: used, most, used natively, most natively.
        GL_PROGRAM_INSTRUCTIONS_ARB..=GL_MAX_PROGRAM_NATIVE_ADDRESS_REGISTERS_ARB => {
            let counts = if name.is_multiple_of(2) { program.counts } else { LIMITS };
            let addresses = if is_fragment { 0 } else { counts.address_registers };
            let resources = [counts.instructions, counts.temporaries, counts.parameters, counts.attributes, addresses];
            resources[(name - GL_PROGRAM_INSTRUCTIONS_ARB) as usize / 4]
        }
        // Arithmetic, lookups and indirections: used, used natively, most, most natively.
        GL_PROGRAM_ALU_INSTRUCTIONS_ARB..=GL_MAX_PROGRAM_NATIVE_TEX_INDIRECTIONS_ARB if is_fragment => {
            let (index, Counts { instructions, texture_instructions, .. }) =
                (name - GL_PROGRAM_ALU_INSTRUCTIONS_ARB, program.counts);
            let used = [instructions - texture_instructions, texture_instructions, texture_instructions.max(1)];
            if index < 6 { used[index as usize % 3] } else { LIMITS.texture_instructions }
        }
        _ => return Err(bad_enum("program parameter", name)),
    };
    out.write(value as GLint)
}

pub const CAPS: &[Cap] = &[
    cap!(
        GL_VERTEX_PROGRAM_ARB,
        Since::NONE.or("GL_ARB_vertex_program"),
        Dirty::PROGRAM,
        compat.shaders.assembly_enabled[0]
    ),
    cap!(
        GL_FRAGMENT_PROGRAM_ARB,
        Since::NONE.or("GL_ARB_fragment_program"),
        Dirty::PROGRAM,
        compat.shaders.assembly_enabled[1]
    ),
];

pub const GETS: &[Get] = &[Get(GL_PROGRAM_ERROR_POSITION_ARB, ASSEMBLY, |ctx| {
    ctx.assembly.fault.as_ref().map_or(-1, |fault| fault.0 as i64).into()
})];
