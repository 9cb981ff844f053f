//! Modules that no compiler writes. Those that run, and the fuzzing, are in `capi-tests`.

use super::*;
use spirv::Op::{self, *};
use spirv::{Capability, Decoration, ExecutionModel, StorageClass};

type Code = Vec<(Op, Vec<u32>)>;

// The ids that every module here declares.
const MAIN: u32 = 1;
const VOID: u32 = 2;
const PROCEDURE: u32 = 3;
const BOOL: u32 = 4;
const INT: u32 = 5;
const ONE: u32 = 6;
const INPUT_POINTER: u32 = 7;
const INPUT: u32 = 8;
/// A value of the input, and a condition that is not constant.
const GIVEN: u32 = 9;
const UNKNOWN: u32 = 10;
const START: u32 = 11;

macro_rules! code {
    ($($op:ident $($operand:expr),*;)*) => { vec![$(($op, vec![$($operand),*])),*] };
}

/// Specializes a vertex shader with more declarations or functions, whose `main` goes on with `body`.
fn specialized(declarations: Code, body: Code) -> Result<Unit, std::string::String> {
    let input = StorageClass::Input as u32;
    let head = code! {
        Capability Capability::Shader as u32;
        MemoryModel 0, 1;
        EntryPoint ExecutionModel::Vertex as u32, MAIN, u32::from(b'm'), INPUT;
        Decorate INPUT, Decoration::Location as u32, 0;
        TypeVoid VOID; TypeFunction PROCEDURE, VOID; TypeBool BOOL; TypeInt INT, 32, 1; Constant INT, ONE, 1;
        TypePointer INPUT_POINTER, input, INT; Variable INPUT_POINTER, INPUT, input;
    };
    let start = code! { Function VOID, MAIN, 0, PROCEDURE; Label START; Load INT, GIVEN, INPUT; IEqual BOOL, UNKNOWN, GIVEN, ONE; };
    let mut words = vec![spirv::MAGIC_NUMBER, 0x10000, 0, 1 << 20, 0];
    for (op, operands) in [head, declarations, start, body, code! { FunctionEnd; }].concat() {
        words.push((operands.len() as u32 + 1) << 16 | op as u32);
        words.extend(operands);
    }
    let module = bytemuck::cast_slice(&words).into();
    let source = super::Source { stage: Stage::Vertex, module, entry_point: b"m".into(), constants: Vec::new() };
    specialize(source).map_err(|refusal| refusal.cause().to_string())
}

#[track_caller]
fn assert_refused(declarations: Code, body: Code, cause: &str) {
    let log = specialized(declarations, body).err().unwrap_or_else(|| panic!("accepted despite `{cause}`"));
    assert!(log.contains(cause), "expected `{cause}` in {log}");
}

#[test]
fn faults_in_code_are_named() {
    assert!(specialized(vec![], code! { Return; }).is_ok());
    let cases = [
        (code! { FAdd INT, 20, ONE, ONE; Return; }, "OpFAdd at word 58: `int` cannot be read as Float"),
        (code! { IAdd BOOL, 20, ONE, ONE; Return; }, "`bool` is needed"),
        (code! { IAdd INT, 20, 20, ONE; Return; }, "%20 is used where it has no value"),
        (code! { IAdd INT, GIVEN, ONE, ONE; Return; }, "defined twice"),
        (code! { Store INPUT, ONE; Return; }, "cannot be written"),
        (code! { AtomicIIncrement INT, 20, INPUT, ONE, ONE; Return; }, "not to a counter"),
        (code! { CompositeExtract INT, 20, GIVEN, 0; Return; }, "has no parts"),
        (code! { FunctionCall VOID, 20, MAIN; Return; }, "recursion"),
        (code! { EmitVertex; Return; }, "only geometry shaders"),
        (code! { Kill; }, "only a fragment"),
        (code! { ReturnValue ONE; }, "does not fit its function"),
        (code! { Branch 20; }, "not a block"),
        (code! { Branch 20; Label 20; Branch 20; }, "not structured"),
        (code! { Branch 20; Label 20; Phi INT, 21, ONE, 20; Return; }, "no value for coming from"),
        (code! { Nop; }, "lacks a block or a terminator"),
    ];
    cases.into_iter().for_each(|(body, cause)| assert_refused(vec![], body, cause));
}

#[test]
fn faults_in_declarations_are_named() {
    let (uniform, block) = (StorageClass::Uniform as u32, Decoration::Block as u32);
    let cases = [
        (code! { Capability Capability::Kernel as u32; }, "Kernel is not supported"),
        (code! { TypeInt 20, 16, 0; }, "no such type"),
        (code! { TypeStruct 20, 20; }, "%20 is not a type"),
        (code! { Constant INT, 20, 1 << 30; TypeArray 21, INT, 20; }, "too large"),
        (code! { Constant INT, 20, 1 << 24; TypeArray 21, INT, 20; ConstantNull 21, 22; }, "declares more than"),
        (code! { Decorate INPUT, Decoration::Component as u32, 4; }, "at most 3"),
        (
            code! { Decorate 20, block; TypeStruct 20, INT; TypePointer 21, uniform, 20; Variable 21, 22, uniform; },
            "Offset is missing",
        ),
    ];
    cases.into_iter().for_each(|(declarations, cause)| assert_refused(declarations, code! { Return; }, cause));
}

#[test]
fn a_short_module_cannot_take_unbounded_time() {
    // Each function calls the one before it twice.
    let mut functions = code! { Function VOID, 100, 0, PROCEDURE; Label 101; Return; FunctionEnd; };
    for id in (110..600).step_by(10) {
        functions.extend(code! {
            Function VOID, id, 0, PROCEDURE; Label id + 1;
            FunctionCall VOID, id + 2, id - 10; FunctionCall VOID, id + 3, id - 10; Return; FunctionEnd;
        });
    }
    assert_refused(functions, code! { FunctionCall VOID, 20, 590; Return; }, "inlined");
}

#[test]
fn deep_nesting_needs_no_deep_stack() {
    let nested = |depth: u32| -> Code {
        let ids = (0..depth).map(|level| 100 + 2 * level);
        let headers = ids
            .clone()
            .flat_map(|id| code! { SelectionMerge id + 1, 0; BranchConditional UNKNOWN, id, id + 1; Label id; });
        let merges = ids.rev().flat_map(|id| code! { Branch id + 1; Label id + 1; });
        headers.chain(merges).chain(code! { Return; }).collect()
    };
    let check = move || {
        assert!(specialized(vec![], nested(500)).is_ok());
        assert_refused(vec![], nested(20_000), "nested too deeply");
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(check).unwrap().join().unwrap();
}
