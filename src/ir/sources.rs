//! Finds what each output of a vertex shader depends on. An output that depends on nothing of the vertex's own is the same
//! all across a primitive, and need not be interpolated.

use super::{Array, Function, Intrinsic, Op, Slot, System, Value};
use rustc_hash::FxHashMap;
use std::ops::{BitOr, BitOrAssign};

/// The search gives up after this many steps.
const MOST_STEPS: usize = 1 << 20;

/// A set of inputs that can differ within a primitive: a bit for each attribute's location, and one for all else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sources(u64);

impl Sources {
    pub const NONE: Sources = Sources(0);
    /// The vertex's number, or memory that may change.
    pub const VERTEX: Sources = Sources(1 << 63);

    pub fn attribute(location: u8) -> Sources {
        Sources(1 << location.min(63))
    }

    pub fn overlaps(self, other: Sources) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Sources {
    type Output = Sources;

    fn bitor(self, other: Sources) -> Sources {
        Sources(self.0 | other.0)
    }
}

impl BitOrAssign for Sources {
    fn bitor_assign(&mut self, other: Sources) {
        self.0 |= other.0;
    }
}

fn own_sources(op: Op, writes_memory: bool) -> Sources {
    use System::{BaseInstance, BaseVertex, DrawId, InstanceId};
    match op {
        Op::Intrinsic(Intrinsic::Attribute { location, .. }) => Sources::attribute(location),
        Op::Intrinsic(Intrinsic::System(InstanceId | BaseVertex | BaseInstance | DrawId) | Intrinsic::Output(_)) => {
            Sources::NONE
        }
        Op::Intrinsic(Intrinsic::Load(_) | Intrinsic::BufferSize(_) | Intrinsic::Texture(_)) if !writes_memory => {
            Sources::NONE
        }
        Op::Intrinsic(_) | Op::Lanes(_) | Op::Active | Op::Memory(..) => Sources::VERTEX,
        _ => Sources::NONE,
    }
}

/// What is known so far. It only grows, so sweeps through the function can be repeated until nothing changes.
struct Search {
    values: Vec<Sources>,
    vars: Vec<Sources>,
    /// By label: what decides whether the construct is left early.
    exits: Vec<Sources>,
    outputs: FxHashMap<Slot, Sources>,
    has_grown: bool,
    steps: usize,
}

impl Search {
    fn words(&mut self, array: Array) -> &mut [Sources] {
        self.steps += array.len as usize;
        &mut self.vars[array.first as usize..][..array.len as usize]
    }

    fn assign(&mut self, array: Array, sources: Sources) {
        let mut has_grown = false;
        for word in self.words(array) {
            has_grown |= *word | sources != *word;
            *word |= sources;
        }
        self.has_grown |= has_grown;
    }

    fn sweep(&mut self, function: &Function, writes_memory: bool) {
        // For each open construct, what decides whether its instructions run.
        let mut open = vec![Sources::NONE];
        for inst in &function.insts {
            let control = open[open.len() - 1];
            let of_value = |value: &Value| value.number().map_or(Sources::NONE, |number| self.values[number]);
            let mut sources = inst.args.iter().map(of_value).fold(own_sources(inst.op, writes_memory), Sources::bitor);
            match inst.op {
                Op::If => open.push(control | sources),
                Op::Block(label) | Op::Loop(label) => open.push(control | self.exits[label.0 as usize]),
                Op::End => _ = open.pop(),
                Op::Exit(label) => {
                    let exit = &mut self.exits[label.0 as usize];
                    self.has_grown |= *exit | control != *exit;
                    *exit |= control;
                }
                Op::Get(var) => sources = self.vars[var.0 as usize],
                Op::GetIndexed(array) => sources = self.words(array).iter().copied().fold(sources, Sources::bitor),
                Op::Set(var) => self.assign(Array { first: var.0, len: 1 }, control | sources),
                Op::SetIndexed(array) => self.assign(array, control | sources),
                Op::Intrinsic(Intrinsic::Output(slot)) => *self.outputs.entry(slot).or_default() |= control | sources,
                _ => {}
            }
            self.values[inst.results()].fill(sources);
            self.steps += 1;
            if self.steps > MOST_STEPS {
                return;
            }
        }
    }
}

/// The sources of each slot that the shader writes. It is empty if the shader is too large to tell.
pub fn output_sources(function: &Function, writes_memory: bool) -> FxHashMap<Slot, Sources> {
    let mut search = Search {
        values: vec![Sources::NONE; function.value_count()],
        vars: vec![Sources::NONE; function.vars as usize],
        exits: vec![Sources::NONE; function.labels as usize],
        outputs: FxHashMap::default(),
        has_grown: true,
        steps: 0,
    };
    while std::mem::take(&mut search.has_grown) {
        search.sweep(function, writes_memory);
        if search.steps > MOST_STEPS {
            return FxHashMap::default();
        }
    }
    search.outputs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Builder, Space};

    #[test]
    fn follows_values_variables_and_control() {
        let b = &Builder::new();
        let uniform = b.load(Space::Uniforms, Value::ZERO);
        let [carried, later, counted, chosen] = [(); 4].map(|()| b.var());
        let repeat = b.begin_loop();
        // Only a second round takes the attribute from one variable to the other.
        b.set(later, b.get(carried));
        b.set(carried, b.attribute(1, 0));
        b.exit_if(uniform, repeat);
        b.end();
        let repeat = b.begin_loop();
        b.set(counted, (b.i32(b.get(counted)) + 1).v);
        b.exit_if(b.attribute(2, 0), repeat);
        b.end();
        b.bool(b.system(System::VertexId)).then(|| b.set(chosen, uniform));
        let values = [uniform, b.system(System::InstanceId), b.get(later), b.get(counted), b.get(chosen)];
        (0..).zip(values).for_each(|(slot, value)| b.output(Slot(slot), value));

        let found = output_sources(&b.finish(), false);
        let expected = [Sources::NONE, Sources::NONE, Sources::attribute(1), Sources::attribute(2), Sources::VERTEX];
        assert_eq!([0, 1, 2, 3, 4].map(|slot| found[&Slot(slot)]), expected);
    }
}
