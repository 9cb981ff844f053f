//! Calls as data: the generated table's rows, a call in flight, and a call kept in a display list.
#![forbid(unsafe_code)]

use super::client::{Arguments, OwnedArguments};
use super::prelude::*;

/// What a call's name tells the handler of its family.
#[derive(Clone, Copy, Debug)]
pub struct Variant {
    /// The call's core name, such as `glTexImage2D`.
    pub name: &'static str,
    /// The first digit of the name (components, dimensions or matrix columns), or 1.
    pub columns: u32,
    /// A uniform matrix's rows, or 1.
    pub rows: u32,
    /// `glVertexAttrib4N*`.
    pub normalized: bool,
    /// `*AttribI*` and `*ParameterI*`.
    pub integer: bool,
    /// `*AttribL*`.
    pub long: bool,
}

pub type Thunk = fn(&mut Context, Arguments) -> GlResult<u64>;

/// The number of elements behind a pointer.
pub enum Count {
    Fixed(u8),
    /// The argument at this position, times a factor.
    Times(u8, u8),
    /// As many as the parameter named by the argument at this position has.
    OfParameter(u8),
    Unknown,
}

pub struct Extent {
    pub argument: u8,
    pub element_size: u8,
    pub count: Count,
}

/// How a call gets on with vertices and glyphs that wait to be drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// It may stand between glBegin and glEnd.
    Vertex,
    /// It only sets or gets the context's state, so they can wait on; or else it draws them itself, where it must.
    State,
    /// They are drawn before it.
    Other,
}

/// A call of the registry, with its aliases.
pub struct Command {
    pub name: &'static str,
    /// The first versions that have it; zero for none.
    pub gl: u8,
    pub es: u8,
    pub in_es1: bool,
    pub removed_from_core: bool,
    /// The extensions that have it, with spaces between.
    pub extensions: &'static str,
    /// Whether it goes into an open display list.
    pub listable: bool,
    pub class: Class,
    /// Whether it needs the default floating-point mode.
    pub computes: bool,
    pub survives_loss: bool,
    /// What it returns with an error.
    pub failure: u32,
    pub extents: &'static [Extent],
    pub run: Option<Thunk>,
    /// The function marked as the one that `Compiles` it.
    pub compile: Option<Thunk>,
}

impl Command {
    pub fn exists_in(&self, ctx: &Context) -> bool {
        if ctx.flags.es1 {
            return self.in_es1
                || self.extensions.split(' ').any(|extension| super::es1::EXTENSIONS.contains(&extension));
        }
        let first = if ctx.is_es() { self.es } else { self.gl };
        let in_version = first != 0 && ctx.version >= first;
        !(self.removed_from_core && ctx.is_core())
            && (in_version || self.extensions.split(' ').any(|extension| ctx.has(extension)))
    }
}

/// How many numbers the vector form of a state-setting call reads for `pname`.
fn parameter_length(pname: GLenum) -> usize {
    match pname {
        GL_AMBIENT | GL_DIFFUSE | GL_SPECULAR | GL_EMISSION | GL_AMBIENT_AND_DIFFUSE | GL_POSITION => 4,
        GL_LIGHT_MODEL_AMBIENT | GL_FOG_COLOR | GL_TEXTURE_ENV_COLOR | GL_OBJECT_PLANE | GL_EYE_PLANE => 4,
        GL_TEXTURE_BORDER_COLOR | GL_TEXTURE_SWIZZLE_RGBA | GL_PATCH_DEFAULT_OUTER_LEVEL | GL_COLOR => 4,
        GL_SPOT_DIRECTION | GL_COLOR_INDEXES | GL_POINT_DISTANCE_ATTENUATION => 3,
        GL_PATCH_DEFAULT_INNER_LEVEL => 2,
        _ => 1,
    }
}

/// A call on its way to its handler. While its class has one of [`Context::interceptors`], it goes there: that is
/// where display lists record, and where calls between glBegin and glEnd are refused.
#[derive(Clone, Copy)]
pub struct Invocation<'a> {
    pub command: &'static Command,
    pub arguments: Arguments<'a>,
}

impl Invocation<'_> {
    /// Runs the handler, and gives its result as a word.
    #[inline(always)]
    pub fn run(self, ctx: &mut Context) -> GlResult<u64> {
        match self.command.run {
            Some(run) => run(ctx, self.arguments),
            None => Err(report_unhandled(self.command.name)),
        }
    }

    /// Runs the function that `Compiles` this call, if there is one.
    pub fn compile(self, ctx: &mut Context) -> Option<GlResult> {
        self.command.compile.map(|compile| compile(ctx, self.arguments).map(drop))
    }

    /// Copies the call and the memory that it points to. Calls whose extent the registry does not give (images,
    /// arrays, evaluator maps) cannot be copied, and need a function that `Compiles` them.
    pub fn record(self) -> GlResult<RecordedCall> {
        let number = |position: u8| self.arguments.get::<i32>(position.into());
        let extents = self.command.extents.iter().map(|extent| {
            let count = match extent.count {
                Count::Fixed(count) => count.into(),
                Count::Times(position, factor) => number(position).max(0) as usize * usize::from(factor),
                Count::OfParameter(position) => parameter_length(number(position) as GLenum),
                Count::Unknown => fail!(GL_INVALID_OPERATION, "this call cannot be put in a display list"),
            };
            Ok((extent.argument.into(), count * usize::from(extent.element_size)))
        });
        Ok(RecordedCall { command: self.command, arguments: OwnedArguments::copy(self.arguments, extents)? })
    }
}

pub struct RecordedCall {
    command: &'static Command,
    arguments: OwnedArguments,
}

impl RecordedCall {
    pub fn invocation(&self) -> Invocation<'_> {
        Invocation { command: self.command, arguments: self.arguments.borrow() }
    }
}

/// The error for a call that has no handler, which also names itself once on stderr.
#[cold]
pub fn report_unhandled(name: &'static str) -> GlError {
    static REPORTED: parking_lot::Mutex<Vec<&str>> = parking_lot::Mutex::new(Vec::new());
    // Not waiting costs at worst a line, and a forked child may have inherited the lock held.
    if let Some(mut reported) = REPORTED.try_lock().filter(|reported| !reported.contains(&name)) {
        reported.push(name);
        crate::settings::warn(format_args!("{name} is not supported"));
    }
    error!(GL_INVALID_OPERATION, "this call is not supported")
}
