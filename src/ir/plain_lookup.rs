//! Finds the shaders that windows, widgets and final copies are drawn with: short ones, with a single lookup at a pair of
//! varyings.

use super::{At, Dim, Function, Interpolation, Intrinsic, Lookup, Op, Slot, TextureArgs, Value};
use rustc_hash::FxHashMap;

/// In a longer shader the lookup is too little of the work.
const LONGEST: usize = 200;

/// The varyings that are the coordinates of the shader's only lookup, if that is a plain one in a 2D texture.
pub fn plain_lookup(shader: &Function) -> Option<[Slot; 2]> {
    let mut lookups = shader.insts.iter().filter(|inst| matches!(inst.op, Op::Intrinsic(Intrinsic::Texture(_))));
    if shader.insts.len() > LONGEST || lookups.nth(1).is_some() {
        return None;
    }
    let mut values = FxHashMap::default();
    let mut vars = FxHashMap::default();
    for inst in &shader.insts {
        let result = Value::Result(inst.result);
        match inst.op {
            Op::Intrinsic(Intrinsic::Varying(
                slot,
                Interpolation::Smooth | Interpolation::NoPerspective,
                At::Center,
            )) => {
                values.insert(result, slot);
            }
            Op::Set(var) => _ = vars.insert(var, values.get(&inst.args[0]).copied()),
            Op::Get(var) => values.extend(vars.get(&var).copied().flatten().map(|slot| (result, slot))),
            Op::Intrinsic(Intrinsic::Texture(op)) => {
                let args = TextureArgs::from_args(&inst.args);
                let filters = matches!(op.lookup, Lookup::Implicit | Lookup::Lod);
                let is_plain =
                    filters && op.dim == Dim::D2 && !op.arrayed && !op.shadow && args.offset == [Value::ZERO; 3];
                return is_plain.then_some([*values.get(&args.coords[0])?, *values.get(&args.coords[1])?]);
            }
            // After these a variable may hold something else.
            Op::If | Op::Loop(_) | Op::Exit(_) | Op::SetIndexed(_) => return None,
            _ => {}
        }
    }
    None
}
