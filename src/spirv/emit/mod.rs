//! Functions to IR. Every call is inlined, and each instruction is checked as it is translated.
//!
//! An IR value can be used only inside the construct that made it, but a SPIR-V result wherever its block dominates.
//! So a result that other blocks name is also copied to variables, which are read once its construct has ended. Lowering
//! drops the copies that nothing reads.

mod flow;
mod images;
mod memory;

use super::compute::{Data, Library, compute, gather_results, is_data};
use super::function::Function;
use super::instruction::{Id, Instruction, split};
use super::interface::{Declared, Interface};
use super::module::Module;
use crate::ir::{self, Array, Builder, Label, Primitive, Stage, Value};
use crate::shader::code::{Bindings, Coder, Place, Values};
use crate::shader::diagnostic::{Result, with_stack};
use crate::shader::limits;
use crate::shader::qualifiers::Storage;
use crate::shader::stage::Merged;
use crate::shader::types::Type;
use rustc_hash::{FxHashMap, FxHashSet};
use spirv::{Decoration, GlslStd450Op, Op, StorageClass};
use std::rc::Rc;

/// A variable that pointers start from.
struct Base {
    place: Place,
    storage: Storage,
}

#[derive(Clone)]
enum Kind {
    Data,
    /// Its words are the indices from the variable to the part.
    Pointer(Rc<Base>),
    /// A pointer to a block of built-in variables, with those that are used.
    Members(Rc<[Option<Rc<Base>>]>),
    /// What holds a sampler or an image, which stays where it is: its words are those of the pointer that was loaded.
    Opaque(Rc<Base>),
    /// A pointer to a texel. Its words are those of the pointer to the image, then three coordinates and the sample.
    Texel(Rc<Base>),
}

/// What an id stands for.
#[derive(Clone)]
struct Item {
    kind: Kind,
    /// For a pointer, the type that it points to.
    ty: Type,
    words: Values,
}

impl From<Data> for Item {
    fn from(Data { ty, words }: Data) -> Self {
        Self { kind: Kind::Data, ty, words }
    }
}

impl Item {
    fn is_pointer(&self) -> bool {
        !matches!(self.kind, Kind::Data | Kind::Opaque(_))
    }
}

/// One construct of the IR, among all that were ever open at its depth.
#[derive(Clone, Copy, PartialEq)]
struct Scope {
    depth: usize,
    serial: usize,
}

struct Defined {
    item: Item,
    scope: Scope,
    /// Holds its words for after the scope.
    copy: Option<Array>,
}

/// One inlined call.
struct Frame<'m> {
    function: &'m Function,
    defined: FxHashMap<Id, Defined>,
    flow: flow::Flow,
    /// The block that a return leaves, and where it puts its value.
    exit: Label,
    results: Array,
}

struct Emitter<'m> {
    b: &'m Builder,
    coder: Coder<'m>,
    module: &'m Module,
    merged: &'m Merged,
    globals: FxHashMap<Id, Item>,
    frame: Frame<'m>,
    /// The functions being inlined.
    calls: Vec<Id>,
    /// The block around the whole shader.
    end: Label,
    /// The open constructs.
    scopes: Vec<Scope>,
    scopes_opened: usize,
    open_loops: usize,
}

pub fn emit(module: &Module, interface: &Interface, merged: &Merged) -> Result<(ir::Function, Bindings)> {
    let b = Builder::new();
    // As with `precise` in GLSL, one mention holds for the whole stage.
    b.set_precise(module.declared.decorations.anywhere(Decoration::NoContraction));
    let main = module.function(module.entry.function)?;
    require!(main.parameters.is_empty() && main.result == Type::Void, "an entry point has no parameters and no result");
    let end = b.begin_block();
    let mut emitter = Emitter {
        b: &b,
        coder: Coder::new(&b, Some(merged)),
        module,
        merged,
        globals: FxHashMap::default(),
        frame: Frame::new(main, end, b.array(0)),
        calls: vec![module.entry.function],
        end,
        scopes: Vec::new(),
        scopes_opened: 0,
        open_loops: 0,
    };
    emitter.declare_globals(interface)?;
    emitter.scoped(Emitter::function_body)?;
    b.end();
    Ok((without_idle_blocks(b.finish()), emitter.coder.bindings))
}

/// Whether anything leaves a block early is known only after it is written. Those that nothing leaves are dropped.
fn without_idle_blocks(mut function: ir::Function) -> ir::Function {
    let exit = |inst: &ir::Inst| if let ir::Op::Exit(label) = inst.op { Some(label) } else { None };
    let left: FxHashSet<Label> = function.insts.iter().filter_map(exit).collect();
    let mut kept = Vec::new();
    function.insts.retain(|inst| match inst.op {
        ir::Op::Block(label) => {
            kept.push(left.contains(&label));
            left.contains(&label)
        }
        ir::Op::If | ir::Op::Loop(_) => {
            kept.push(true);
            true
        }
        ir::Op::End => kept.pop() == Some(true),
        _ => true,
    });
    function
}

impl<'m> Frame<'m> {
    fn new(function: &'m Function, exit: Label, results: Array) -> Self {
        Self { function, defined: FxHashMap::default(), flow: flow::Flow::default(), exit, results }
    }
}

impl Emitter<'_> {
    fn declare_globals(&mut self, interface: &Interface) -> Result {
        for variable in &self.module.declared.variables {
            let mut base = |index: usize| -> Result<Option<Rc<Base>>> {
                let storage = self.merged.globals[index].variable.storage();
                Ok(self.coder.global(self.merged, index)?.map(|place| Rc::new(Base { place, storage })))
            };
            let kind = match interface.variables.get(&variable.id) {
                Some(Declared::Whole(index)) => base(*index)?.map(Kind::Pointer),
                Some(Declared::Members(members)) => {
                    let bases = members.iter().map(|member| member.map_or(Ok(None), &mut base));
                    Some(Kind::Members(bases.collect::<Result<_>>()?))
                }
                None => None,
            };
            let Some(kind) = kind else { continue };
            let pointer = Item { kind, ty: variable.pointer.pointee.ty.clone(), words: Values::new() };
            if let (StorageClass::Output, Some(initializer)) = (variable.pointer.class, variable.initializer) {
                self.store(&pointer, self.module.declared.constant(initializer)?.clone())?;
            }
            self.globals.insert(variable.id, pointer);
        }
        Ok(())
    }

    /// Runs `inside` for the contents of a construct that the caller opens and closes.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        // An `if` takes two scopes, and a loop three.
        let most = 3 * limits::NESTING as usize;
        require!(self.scopes.len() < most, "calls and control flow are nested too deeply");
        self.scopes_opened += 1;
        self.scopes.push(Scope { depth: self.scopes.len(), serial: self.scopes_opened });
        let result = with_stack(|| inside(self));
        self.scopes.pop();
        result
    }

    fn define(&mut self, id: Id, item: Item) -> Result {
        self.module.declared.check_fresh(id)?;
        let needs_copy =
            self.frame.function.escaping.contains(&id) && item.words.iter().any(|word| word.constant().is_none());
        let copy = needs_copy.then(|| self.b.array_outside(item.words.len() as u32));
        copy.into_iter().for_each(|copy| self.coder.write(copy, &item.words));
        let scope = self.scopes[self.scopes.len() - 1];
        require!(self.frame.defined.insert(id, Defined { item, scope, copy }).is_none(), "%{id} is defined twice");
        Ok(())
    }

    fn item(&mut self, id: Id) -> Result<Item> {
        let item = if let Some(Defined { item, scope, copy }) = self.frame.defined.get(&id) {
            let mut item = item.clone();
            if self.scopes.get(scope.depth) != Some(scope) {
                for (word, at) in item.words.iter_mut().zip(0..).filter(|(word, _)| word.constant().is_none()) {
                    let Some(copy) = copy else { refuse!("%{id} is used where it has no value") };
                    *word = self.b.get(copy.at(at));
                }
            }
            item
        } else if let Some(constant) = self.module.declared.constants.get(&id) {
            constant.clone().into()
        } else {
            let Some(global) = self.globals.get(&id) else { refuse!("%{id} is used where it has no value") };
            global.clone()
        };
        self.coder.spend(item.words.len())?;
        Ok(item)
    }

    fn data(&mut self, id: Id) -> Result<Data> {
        let Item { kind: Kind::Data, ty, words } = self.item(id)? else { refuse!("%{id} is a pointer or opaque") };
        Ok(Data { ty, words })
    }

    /// The one word of a 32-bit scalar.
    fn scalar(&mut self, id: Id, ty: &Type) -> Result<Value> {
        Ok(self.data(id)?.of_type(ty)?[0])
    }

    /// Fails unless an item is of the type with this id.
    fn check_type(&self, item: &Item, ty: Id) -> Result {
        let declared = &self.module.declared;
        let expected = if item.is_pointer() { &declared.pointer(ty)?.pointee.ty } else { declared.ty(ty)? };
        require!(item.ty == *expected, "`{}` is not the type %{ty}", item.ty);
        Ok(())
    }

    fn instruction(&mut self, instruction: Instruction) -> Result {
        self.coder.spend(instruction.operands.len())?;
        if instruction.op != Op::FunctionCall {
            return self.plain_instruction(instruction).map_err(|error| instruction.blame(error));
        }
        // A fault inside the callee is blamed on its own instruction.
        let (callee, arguments) = self.prepare_call(instruction).map_err(|error| instruction.blame(error))?;
        let ([_, id, _], _) = instruction.split()?;
        match self.inline(callee, arguments)? {
            Data { ty: Type::Void, .. } => Ok(()),
            result => self.define(id, result.into()),
        }
    }

    fn prepare_call(&mut self, instruction: Instruction) -> Result<(Id, Vec<Item>)> {
        let ([ty, _, callee], arguments) = instruction.split()?;
        let function = self.module.function(callee)?;
        require!(!self.calls.contains(&callee), "the function %{callee} leads to recursion");
        let agrees = *self.module.declared.ty(ty)? == function.result && arguments.len() == function.parameters.len();
        require!(agrees, "the call does not fit the function %{callee}");
        require!(
            function.result == Type::Void || is_data(&function.result),
            "`{}` cannot be returned",
            function.result
        );
        let argument = |(&argument, &[ty, _]): (&Id, &[Id; 2])| {
            let item = self.item(argument)?;
            self.check_type(&item, ty).map(|()| item)
        };
        Ok((callee, arguments.iter().zip(&function.parameters).map(argument).collect::<Result<_>>()?))
    }

    fn inline(&mut self, callee: Id, arguments: Vec<Item>) -> Result<Data> {
        let function = self.module.function(callee)?;
        self.coder.spend(function.result.words() as usize)?;
        let results = self.b.array(function.result.words());
        let caller = std::mem::replace(&mut self.frame, Frame::new(function, self.b.begin_block(), results));
        self.calls.push(callee);
        self.scoped(|this| {
            function.parameters.iter().zip(arguments).try_for_each(|(&[_, id], item)| this.define(id, item))?;
            this.function_body()
        })?;
        self.b.end();
        self.calls.pop();
        self.frame = caller;
        Ok(Data { ty: function.result.clone(), words: self.coder.read(results) })
    }

    fn plain_instruction(&mut self, instruction: Instruction) -> Result {
        match (instruction.op, instruction.operands) {
            _ if self.module.declared.is_idle(instruction) => {}
            (Op::MemoryBarrier, _) => self.b.memory_barrier(),
            (Op::ControlBarrier, [_, _, _]) => {
                require!(
                    matches!(self.merged.stage, Stage::TessControl | Stage::Compute),
                    "this stage has no barriers"
                );
                self.b.barrier();
            }
            (Op::Store, &[pointer, value, ..]) => {
                let (pointer, value) = (self.item(pointer)?, self.data(value)?);
                self.store(&pointer, value)?;
            }
            (Op::CopyMemory, &[target, source, ..]) => {
                let (target, source) = (self.item(target)?, self.item(source)?);
                let value = self.load_data(&source)?;
                self.store(&target, value)?;
            }
            (Op::AtomicStore, operands) => _ = self.atomic(Op::AtomicStore, operands)?,
            (Op::ImageWrite, operands) => self.write_image(operands)?,
            (Op::EmitVertex | Op::EndPrimitive, []) => self.stream_operation(instruction.op, 0)?,
            (Op::EmitStreamVertex | Op::EndStreamPrimitive, &[stream]) => {
                self.stream_operation(instruction.op, self.module.declared.integer(stream)?)?;
            }
            (op, operands) => {
                let ([ty, id], operands) = split(operands)?;
                let item = self.result(op, ty, id, operands)?;
                self.check_type(&item, ty)?;
                self.define(id, item)?;
            }
        }
        Ok(())
    }

    fn stream_operation(&self, op: Op, stream: u32) -> Result {
        require!(self.merged.stage == Stage::Geometry, "only geometry shaders emit vertices");
        let streams = if self.merged.info.geometry.output == Primitive::Point { limits::VERTEX_STREAMS } else { 1 };
        require!(stream < streams, "there is no stream {stream} for this kind of primitive");
        match op {
            Op::EmitVertex | Op::EmitStreamVertex => self.b.emit_vertex(stream as u8),
            _ => self.b.end_primitive(stream as u8),
        }
        Ok(())
    }

    /// What an instruction with a result makes. `operands` are those after its type and its id.
    fn result(&mut self, op: Op, ty: Id, id: Id, operands: &[u32]) -> Result<Item> {
        let declared = &self.module.declared;
        match (op, operands) {
            (Op::Variable, &[class, ref initializer @ ..]) if class == StorageClass::Function as u32 => {
                return self.local(&declared.pointer(ty)?.pointee.ty, initializer.first().copied());
            }
            (Op::AccessChain | Op::InBoundsAccessChain, &[base, ref indices @ ..]) => return self.chain(base, indices),
            (Op::ImageTexelPointer, &[image, coordinate, sample]) => {
                return self.texel_pointer(image, coordinate, sample);
            }
            (Op::Load, &[pointer, ..]) => return self.item(pointer).and_then(|pointer| self.load(pointer)),
            (Op::CopyObject | Op::Image, &[source]) => return self.item(source),
            (Op::CompositeExtract, &[whole, ref path @ ..]) if self.is_opaque(whole) => {
                return self.item(whole).and_then(|whole| self.extract(whole, path));
            }
            _ => {}
        }
        let ty = declared.ty(ty)?;
        require!(is_data(ty), "the result cannot be `{ty}`");
        self.coder.spend(ty.words() as usize)?;
        let words = match (op, operands) {
            (Op::Phi, _) => self.phi_variables(id, ty).map(|variables| self.coder.read(variables))?,
            (Op::ArrayLength, &[block, member]) => self.array_length(block, member)?.of_type(ty)?,
            (Op::ExtInst, &[library, number, ref arguments @ ..]) => self.extended(library, number, ty, arguments)?,
            _ if memory::is_atomic(op) => self.atomic(op, operands)?.of_type(ty)?,
            _ if images::is_lookup(op) => {
                let mut texel = self.lookup(op, operands)?;
                // A read can ask for fewer than four components.
                if let (Op::ImageRead, Some(all), Some(wanted)) = (op, texel.ty.numeric(), ty.numeric()) {
                    texel.ty = all.scalar.vector(wanted.rows);
                    texel.words.truncate(wanted.rows.into());
                }
                texel.of_type(ty)?
            }
            _ => compute(self.b, self.merged.stage, op, ty, operands, &mut |id| self.data(id))?,
        };
        Ok(Data { ty: ty.clone(), words }.into())
    }

    fn is_opaque(&self, id: Id) -> bool {
        self.frame.defined.get(&id).is_some_and(|defined| matches!(defined.item.kind, Kind::Opaque(_)))
    }

    fn extended(&mut self, library: Id, number: u32, ty: &Type, mut arguments: &[Id]) -> Result<Values> {
        use GlslStd450Op::*;
        let Some(&library) = self.module.declared.libraries.get(&library) else {
            refuse!("%{library} is not an instruction set")
        };
        let output = match GlslStd450Op::from_u32(number).filter(|_| library == Library::Standard) {
            Some(InterpolateAtCentroid) => return self.interpolate(ir::At::Centroid, arguments)?.of_type(ty),
            Some(InterpolateAtSample) => return self.interpolate(ir::At::GivenSample, arguments)?.of_type(ty),
            Some(InterpolateAtOffset) => return self.interpolate(ir::At::Offset, arguments)?.of_type(ty),
            // These store their second result through a pointer.
            Some(Modf | Frexp) => arguments.split_off_last(),
            _ => None,
        };
        let arguments = arguments.iter().map(|&id| self.data(id)).collect::<Result<Vec<_>>>()?;
        let mut results = library.function(number)?.call(self.b, self.merged.stage, &arguments)?;
        if let Some(&pointer) = output
            && let Some(second) = results.pop()
        {
            let pointer = self.item(pointer)?;
            self.store(&pointer, second)?;
        }
        gather_results(results, ty)
    }
}
