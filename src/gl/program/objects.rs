//! The shared table of shaders and programs, which have one name space.

use super::Executable;
use crate::compiler::Compiled;
use crate::gl::prelude::*;
use crate::ir::Stage;
use crate::shader::LinkOptions;
use parking_lot::Mutex;
use std::sync::{Arc, Weak};

pub struct Shader {
    pub name: GLuint,
    pub stage: Stage,
    pub text: Option<Arc<[u8]>>,
    /// The SPIR-V module, which it has in place of a text.
    pub module: Option<Arc<[u8]>>,
    pub compiled: Option<Arc<Compiled>>,
    pub log: String,
    pub deleted: bool,
    pub label: Label,
}

#[derive(Default)]
pub struct Program {
    pub name: GLuint,
    pub shaders: Vec<ShaderRef>,
    pub options: LinkOptions,
    /// `GL_PROGRAM_BINARY_RETRIEVABLE_HINT` as set, and as of the last link.
    pub retrievable: bool,
    pub was_retrievable: bool,
    /// Whether the last link succeeded.
    pub linked: bool,
    /// From the last link that succeeded. It stays in use after one that fails.
    pub executable: Option<Arc<Executable>>,
    pub validated: bool,
    pub log: String,
    pub deleted: bool,
    pub label: Label,
}

impl Program {
    /// What queries see: nothing unless the last link succeeded.
    pub fn result(&self) -> Option<&Arc<Executable>> {
        self.executable.as_ref().filter(|_| self.linked)
    }

    pub fn linked(&self) -> GlResult<Arc<Executable>> {
        self.result().cloned().ok_or_else(|| error!(GL_INVALID_OPERATION, "program {} is not linked", self.name))
    }
}

pub type ShaderRef = Arc<Mutex<Shader>>;
pub type ProgramRef = Arc<Mutex<Program>>;

#[derive(Clone)]
pub enum Object {
    Shader(ShaderRef),
    Program(ProgramRef),
}

/// A deleted object keeps its name for as long as something else holds it.
enum Entry {
    Live(Object),
    DeletedShader(Weak<Mutex<Shader>>),
    DeletedProgram(Weak<Mutex<Program>>),
}

#[derive(Default)]
pub struct Objects {
    names: Names<Entry>,
    deleted: Vec<GLuint>,
    /// The length of `deleted` at which it is next swept.
    sweep_at: usize,
}

impl Objects {
    pub(super) fn add(&mut self, make: impl FnOnce(GLuint) -> Object) -> GLuint {
        let name = self.names.reserve();
        self.names.insert(name, Entry::Live(make(name)));
        name
    }

    pub(super) fn get(&self, name: GLuint) -> Option<Object> {
        match self.names.get(name)? {
            Entry::Live(object) => Some(object.clone()),
            Entry::DeletedShader(shader) => shader.upgrade().map(Object::Shader),
            Entry::DeletedProgram(program) => program.upgrade().map(Object::Program),
        }
    }

    fn release(&mut self, name: GLuint, entry: Entry) {
        self.names.insert(name, entry);
        self.deleted.push(name);
        if self.deleted.len() > self.sweep_at {
            for name in std::mem::take(&mut self.deleted) {
                if self.get(name).is_some() { self.deleted.push(name) } else { _ = self.names.remove(name) }
            }
            self.sweep_at = 2 * self.deleted.len() + 16;
        }
    }
}

pub fn object(ctx: &Context, name: GLuint) -> GlResult<Object> {
    ctx.shared.programs.lock().get(name).ok_or_else(|| error!(GL_INVALID_VALUE, "there is no shader or program {name}"))
}

pub fn shader(ctx: &Context, name: GLuint) -> GlResult<ShaderRef> {
    let Object::Shader(shader) = object(ctx, name)? else {
        fail!(GL_INVALID_OPERATION, "{name} is a program, not a shader")
    };
    Ok(shader)
}

pub fn program(ctx: &Context, name: GLuint) -> GlResult<ProgramRef> {
    let Object::Program(program) = object(ctx, name)? else {
        fail!(GL_INVALID_OPERATION, "{name} is a shader, not a program")
    };
    Ok(program)
}

/// The executable of a program whose last link succeeded.
pub fn linked(ctx: &Context, name: GLuint) -> GlResult<Arc<Executable>> {
    program(ctx, name)?.lock().linked()
}

/// A linked program with its executable, or nothing for the name zero.
pub fn linked_or_none(ctx: &Context, name: GLuint) -> GlResult<Option<(ProgramRef, Arc<Executable>)>> {
    let program = (name != 0).then(|| program(ctx, name)).transpose()?;
    program.map(|program| program.lock().linked().map(|executable| (program.clone(), executable))).transpose()
}

/// The executable of a program, if its last link succeeded.
pub fn result(ctx: &Context, name: GLuint) -> GlResult<Option<Arc<Executable>>> {
    Ok(program(ctx, name)?.lock().result().cloned())
}

pub fn delete(ctx: &Context, name: GLuint, object: Object) {
    let (was_deleted, entry) = match &object {
        Object::Shader(shader) => {
            (std::mem::replace(&mut shader.lock().deleted, true), Entry::DeletedShader(Arc::downgrade(shader)))
        }
        Object::Program(program) => {
            (std::mem::replace(&mut program.lock().deleted, true), Entry::DeletedProgram(Arc::downgrade(program)))
        }
    };
    if !was_deleted {
        ctx.shared.programs.lock().release(name, entry);
    }
}

impl Objects {
    /// Runs `access` on the label of a shader or, with `is_program`, of a program.
    pub fn with_label<T>(&self, name: GLuint, is_program: bool, access: impl FnOnce(&mut Label) -> T) -> Option<T> {
        match (self.get(name)?, is_program) {
            (Object::Shader(shader), false) => Some(access(&mut shader.lock().label)),
            (Object::Program(program), true) => Some(access(&mut program.lock().label)),
            _ => None,
        }
    }
}
