//! The kernel of a compute shader.

use super::resources::{ResourceKeys, Resources};
use super::{Interface, single};
use crate::ir::{Builder, Function, Intrinsic, System, Value};
use crate::pipeline::Module;
use crate::pipeline::codegen::interface::{Call, base, lane};

pub fn compute(module: &Module, keys: &ResourceKeys) -> Function {
    let b = &Builder::new();
    let resources = Resources { b, module, keys };
    let index = b.plane(lane::INVOCATION);
    let [width, height, _] = module.shader.info.compute.local_size.map(|size| size.max(1));
    // Exact for the sizes that a work group can have.
    let divided = |by: u32| ((index.to_float() + 0.5) * (1.0 / by as f32)).to_int();
    let (row, slice) = (divided(width), divided(width * height));
    let system = |value: System| match value {
        System::LocalInvocationIndex => index.v,
        System::LocalInvocationId(axis) => [index - row * width, row - slice * height, slice][usize::from(axis % 3)].v,
        System::WorkGroupId(axis) if module.shader.info.compute.shared_bytes >= 4 => {
            b.read_at(base::CALL, std::mem::offset_of!(Call, work_group) + 4 * usize::from(axis % 3)).v
        }
        System::WorkGroupId(axis) => b.plane(lane::WORK_GROUP[usize::from(axis % 3)]).v,
        System::NumWorkGroups(axis) => {
            b.read_at(base::CALL, std::mem::offset_of!(Call, work_groups) + 4 * usize::from(axis % 3)).v
        }
        _ => Value::ZERO,
    };
    b.is_real().then(|| {
        b.inline(&module.shader.function, |intrinsic, args, _| match intrinsic {
            Intrinsic::System(value) => single(system(value)),
            _ => resources.expand(intrinsic, args, b.bool(Value::TRUE)),
        });
    });
    b.finish()
}
