//! A module's declarations, read in one pass for one entry point (SPIR-V, section 2.4).

use super::compute::{Data, Library};
use super::decorations::Decorations;
use super::function::Function;
use super::instruction::{Id, Instruction, Words, known, string};
use super::support::{CAPABILITIES, EXTENSIONS};
use super::types::{Definition, Pointer};
use super::{Budget, Refusal, Source};
use crate::ir::Stage;
use crate::shader::diagnostic::{Error, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use spirv::{AddressingModel, BuiltIn, Capability, Decoration, ExecutionMode, MemoryModel, Op};

pub struct GlobalVariable {
    pub id: Id,
    pub pointer: Pointer,
    pub initializer: Option<Id>,
}

/// All that stands before the functions.
#[derive(Default)]
pub struct Declarations {
    bound: Id,
    defined: FxHashSet<Id>,
    pub decorations: Decorations,
    pub types: FxHashMap<Id, Definition>,
    pub pointers: FxHashMap<Id, Pointer>,
    /// The types of the result and the parameters of each function type.
    pub signatures: FxHashMap<Id, Vec<Id>>,
    pub constants: FxHashMap<Id, Data>,
    pub spec_ids: FxHashSet<u32>,
    /// The constant that overrides the `LocalSize` execution mode.
    pub work_group_size: Option<Id>,
    pub variables: Vec<GlobalVariable>,
    pub libraries: FxHashMap<Id, Library>,
}

impl Declarations {
    /// Fails unless an instruction can have this id as its result.
    pub fn check_fresh(&self, id: Id) -> Result {
        require!((1..self.bound).contains(&id), "%{id} is outside the module's bound");
        require!(!self.defined.contains(&id), "%{id} is defined twice");
        Ok(())
    }

    pub fn define(&mut self, id: Id) -> Result {
        self.check_fresh(id)?;
        self.defined.insert(id);
        Ok(())
    }

    /// Whether an instruction changes nothing, and so can stand anywhere.
    pub fn is_idle(&self, instruction: Instruction) -> bool {
        match (instruction.op, instruction.operands) {
            (Op::ExtInst, [_, _, library, ..]) => self.libraries.get(library) == Some(&Library::NonSemantic),
            (op, _) => matches!(op, Op::Nop | Op::Line | Op::NoLine),
        }
    }

    fn read_variable(&mut self, instruction: Instruction) -> Result {
        let ([ty, id, class], rest) = instruction.split()?;
        self.define(id)?;
        let pointer = self.pointer(ty)?.clone();
        require!(pointer.class as u32 == class, "the storage class is not that of the type");
        let initializer = rest.first().copied();
        if let Some(initializer) = initializer {
            require!(self.constant(initializer)?.ty == pointer.pointee.ty, "the initializer has another type");
        }
        self.variables.push(GlobalVariable { id, pointer, initializer });
        Ok(())
    }
}

#[derive(Default)]
pub struct EntryPoint {
    pub function: Id,
    pub interface: FxHashSet<Id>,
    pub modes: Vec<(ExecutionMode, Vec<u32>)>,
    /// Whether the module has no other, and so every variable is its own.
    pub is_sole: bool,
}

pub struct Module {
    pub words: Words,
    pub stage: Stage,
    pub entry: EntryPoint,
    pub declared: Declarations,
    pub functions: FxHashMap<Id, Function>,
}

/// What is gathered on the way through the declarations.
#[derive(Default)]
struct Reader {
    declared: Declarations,
    budget: Budget,
    given: FxHashMap<u32, u32>,
    entry: Option<EntryPoint>,
    entry_points: usize,
    has_capability: bool,
    has_memory_model: bool,
}

fn missing(what: std::fmt::Arguments) -> Refusal {
    Refusal::Request(Error::new(None, format_args!("the module has no {what}")))
}

impl Module {
    pub fn read(source: &Source) -> std::result::Result<Self, Refusal> {
        let words = Words::new(&source.module)?;
        let mut reader = Reader { given: source.constants.iter().copied().collect(), ..Reader::default() };
        reader.declared.bound = words.bound;
        let mut functions = FxHashMap::default();
        let mut instructions = words.all();
        while let Some(instruction) = instructions.next() {
            if instruction.op == Op::Function {
                let (id, function) = Function::read(instruction, &mut instructions, &mut reader.declared)?;
                functions.insert(id, function);
            } else {
                reader.read(instruction, source).map_err(|error| instruction.blame(error))?;
            }
        }
        drop(instructions);
        reader.check_complete(&functions)?;
        let Some(entry) = reader.entry else {
            let name = String::from_utf8_lossy(&source.entry_point);
            return Err(missing(format_args!("{:?} entry point `{name}`", source.stage)));
        };
        if let Some((id, _)) = source.constants.iter().find(|(id, _)| !reader.declared.spec_ids.contains(id)) {
            return Err(missing(format_args!("specialization constant {id}")));
        }
        let entry = EntryPoint { is_sole: reader.entry_points == 1, ..entry };
        Ok(Self { words, stage: source.stage, entry, declared: reader.declared, functions })
    }

    pub fn function(&self, id: Id) -> Result<&Function> {
        let Some(function) = self.functions.get(&id) else { refuse!("%{id} is not a function") };
        Ok(function)
    }
}

impl Reader {
    fn check_complete(&self, functions: &FxHashMap<Id, Function>) -> Result {
        require!(self.has_capability && self.has_memory_model, "the module lacks a capability or its memory model");
        require!(self.entry_points > 0 && !functions.is_empty(), "the module has no entry point, or no function");
        Ok(())
    }

    fn read(&mut self, instruction: Instruction, source: &Source) -> Result {
        use Op::*;
        let declared = &mut self.declared;
        match instruction.op {
            _ if declared.is_idle(instruction) => {}
            Source | SourceContinued | SourceExtension | Name | MemberName | ModuleProcessed => {}
            String | DecorationGroup => declared.define(instruction.split::<1>()?.0[0])?,
            Capability | Extension | MemoryModel => self.read_requirement(instruction)?,
            EntryPoint | ExecutionMode => self.read_entry_point(instruction, source)?,
            ExtInstImport => {
                let ([id], rest) = instruction.split()?;
                declared.define(id)?;
                declared.libraries.insert(id, Library::named(&string(rest)?.0)?);
            }
            Decorate | MemberDecorate | GroupDecorate | GroupMemberDecorate => {
                declared.decorations.read(instruction, &mut self.budget)?;
            }
            TypeVoid | TypeBool | TypeInt | TypeFloat | TypeVector | TypeMatrix | TypeImage | TypeSampledImage
            | TypeArray | TypeRuntimeArray | TypeStruct | TypePointer | TypeFunction => {
                // A member takes many times the memory of a word.
                self.budget.spend(16 * instruction.operands.len())?;
                declared.read_type(instruction)?;
            }
            ConstantTrue
            | ConstantFalse
            | Constant
            | ConstantComposite
            | ConstantNull
            | Undef
            | SpecConstantTrue
            | SpecConstantFalse
            | SpecConstant
            | SpecConstantComposite
            | SpecConstantOp => {
                declared.read_constant(instruction, source, |id| self.given.get(&id).copied(), &mut self.budget)?;
                let ([_, id], _) = instruction.split()?;
                if declared.decorations.of(id).get(Decoration::BuiltIn) == Some(BuiltIn::WorkgroupSize as u32) {
                    declared.work_group_size = Some(id);
                }
            }
            Variable => declared.read_variable(instruction)?,
            _ => refuse!("OpenGL does not have this instruction, or not outside a function"),
        }
        Ok(())
    }

    fn read_requirement(&mut self, instruction: Instruction) -> Result {
        match instruction.op {
            Op::Capability => {
                let ([number], _) = instruction.split()?;
                let capability = known(number, Capability::from_u32, "capability")?;
                require!(CAPABILITIES.contains(&capability), "the capability {capability:?} is not supported");
                self.has_capability = true;
            }
            Op::Extension => {
                let (name, _) = string(instruction.operands)?;
                let name = String::from_utf8_lossy(&name);
                require!(EXTENSIONS.contains(&&*name), "the extension `{name}` is not supported");
            }
            _ => {
                let ([addressing, memory], _) = instruction.split()?;
                require!(addressing == AddressingModel::Logical as u32, "the addressing model must be Logical");
                require!(memory <= MemoryModel::GLSL450 as u32, "the memory model must be Simple or GLSL450");
                self.has_memory_model = true;
            }
        }
        Ok(())
    }

    fn read_entry_point(&mut self, instruction: Instruction, source: &Source) -> Result {
        if instruction.op == Op::ExecutionMode {
            let ([function, mode], operands) = instruction.split()?;
            if let Some(entry) = self.entry.as_mut().filter(|entry| entry.function == function) {
                entry.modes.push((known(mode, ExecutionMode::from_u32, "execution mode")?, operands.to_vec()));
            }
            return Ok(());
        }
        let ([model, function], rest) = instruction.split()?;
        let (name, interface) = string(rest)?;
        self.entry_points += 1;
        // The first execution models are the stages, in the pipeline's order.
        if Stage::ALL.get(model as usize) == Some(&source.stage) && name == source.entry_point {
            require!(self.entry.is_none(), "two entry points have one name and stage");
            let interface = interface.iter().copied().collect();
            self.entry = Some(EntryPoint { function, interface, ..EntryPoint::default() });
        }
        Ok(())
    }
}
