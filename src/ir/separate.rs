//! Splits a program over the pixels of a tile in two. One computes what depends on a pixel's column alone, or on its row
//! alone, for a single row or column of blocks, and leaves it in tables. The other reads it from there.
//!
//! In an image scaler, that is all the weights and all the texels' places. [`Op::Along`] marks where such values begin.

use super::cleanup::{finish, replace_values};
use super::{Access, Args, Base, Inst, Lanes, Node, Op, Phi, Program, Value};
use rustc_hash::FxHashMap;
use std::ops::BitOr;

pub struct Separated {
    /// Writes word [`Lanes::Index`] of each table.
    pub filling: Program,
    pub reading: Program,
    pub tables: usize,
}

/// A bit for each axis along which a value may change.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Changes(u8);

impl Changes {
    const NEVER: Changes = Changes(0);
    /// Also of what depends on the other lanes of the batch, or on memory that changes.
    const ANYHOW: Changes = Changes(0b11);

    fn along(axis: u8) -> Changes {
        Changes(1 << axis)
    }

    fn only_axis(self) -> Option<u8> {
        (0..2).find(|&axis| self == Changes::along(axis))
    }
}

impl BitOr for Changes {
    type Output = Changes;

    fn bitor(self, other: Changes) -> Changes {
        Changes(self.0 | other.0)
    }
}

/// A value that could be in a table.
struct Candidate {
    /// The node that makes it.
    node: usize,
    number: u32,
    axis: u8,
}

/// In order. None lies in a region that some batches skip and others run, since its table would have gaps.
fn candidates(program: &Program) -> Vec<Candidate> {
    let mut changes = vec![Changes::NEVER; program.uniform.len()];
    // For each open region, how it changes whether it runs.
    let mut regions = vec![Changes::NEVER];
    let mut found = Vec::new();
    for (at, node) in program.nodes.iter().enumerate() {
        let region = regions[regions.len() - 1];
        let of = |value: Value| value.number().map_or(Changes::NEVER, |number| changes[number]);
        let results: Vec<(usize, Changes)> = match node {
            Node::Inst(inst) => {
                let own = match inst.op {
                    Op::Along(axis) => Changes::along(axis),
                    op if sees_only_its_quad(op) => inst.args.iter().copied().map(of).fold(region, Changes::bitor),
                    _ => Changes::ANYHOW,
                };
                inst.results().map(|number| (number, own | region)).collect()
            }
            Node::Skip(condition) => {
                regions.push(region | of(*condition));
                continue;
            }
            Node::Else => continue,
            Node::Merge(phis) => {
                regions.pop();
                let own = |phi: &Phi| of(phi.outer) | of(phi.inner);
                // Two ways may give different phis that only agree in the end. So all come from tables, or none.
                let is_uniform = |phi: &Phi| program.uniform[phi.result as usize];
                let together = match region {
                    Changes::NEVER => region,
                    _ if phis.iter().any(is_uniform) => Changes::ANYHOW,
                    _ => phis.iter().map(own).fold(region, Changes::bitor),
                };
                phis.iter().map(|phi| (phi.result as usize, own(phi) | together)).collect()
            }
            Node::Loop(phis) => {
                regions.push(Changes::ANYHOW);
                phis.iter().map(|phi| (phi.result as usize, Changes::ANYHOW)).collect()
            }
            Node::Repeat(_) => {
                regions.pop();
                continue;
            }
        };
        let always_runs = regions[regions.len() - 1] == Changes::NEVER;
        for (number, how) in results {
            changes[number] = how;
            let axis = how.only_axis().filter(|_| always_runs && !program.uniform[number]);
            found.extend(axis.map(|axis| Candidate { node: at, number: number as u32, axis }));
        }
    }
    found
}

/// Whether the results follow from the arguments in the lane's own quad.
fn sees_only_its_quad(op: Op) -> bool {
    match op {
        Op::Lanes(lanes) => matches!(lanes, Lanes::Quad(_)),
        Op::Memory(Access::ReadLanes, ..) => false,
        _ => op.is_pure(),
    }
}

fn marks(program: &Program) -> impl Iterator<Item = (u8, &Inst)> {
    program.nodes.iter().filter_map(|node| match node {
        Node::Inst(inst @ Inst { op: Op::Along(axis), .. }) => Some((*axis, inst)),
        _ => None,
    })
}

/// A copy with some instructions after given nodes, and without the marks. `keeps` chooses among its own instructions.
fn edited(program: &Program, added: Vec<(usize, Inst)>, keeps: impl Fn(&Inst) -> bool) -> Program {
    let mut added = added.into_iter().peekable();
    let mut nodes = Vec::new();
    for (at, node) in program.nodes.iter().enumerate() {
        if !matches!(node, Node::Inst(inst) if !keeps(inst)) {
            nodes.push(node.clone());
        }
        nodes.extend(std::iter::from_fn(|| added.next_if(|next| next.0 == at)).map(|(_, inst)| Node::Inst(inst)));
    }
    Program { nodes, body: 0, uniform: program.uniform.clone(), locals: program.locals, tables: program.tables.clone() }
}

fn finished(mut program: Program) -> Program {
    let unmarked = marks(&program).map(|(_, inst)| (inst.result, inst.args[0])).collect();
    replace_values(&mut program, unmarked);
    finish(program.nodes, program.uniform.len(), program.locals, program.tables)
}

/// The tables lie at `base`, `stride` bytes apart.
pub fn separate(program: &Program, base: Base, stride: u32) -> Separated {
    let candidates = candidates(program);
    let values = program.uniform.len() as u32;
    let addresses = [0, 1].map(|axis| marks(program).find(|mark| mark.0 == axis).map(|(_, inst)| inst.args[1]));
    let reading_op = Op::Memory(Access::ReadBlocks, base, 0);

    // Every candidate is read from a table. Most of those reads then feed only each other, and are dropped as dead.
    let read = |(result, candidate): (u32, &Candidate)| {
        let args = Args::from_iter(addresses[usize::from(candidate.axis)]);
        (candidate.node, Inst { op: reading_op, args, result })
    };
    let mut reading = edited(program, (values..).zip(&candidates).map(read).collect(), |_| true);
    reading.uniform.resize(values as usize + candidates.len(), false);
    let replaced = (values..).zip(&candidates).map(|(result, candidate)| (candidate.number, Value::Result(result)));
    replace_values(&mut reading, replaced.collect());
    let mut reading = finished(reading);

    let mut offsets = FxHashMap::default();
    for node in &mut reading.nodes {
        if let Node::Inst(inst) = node
            && inst.op == reading_op
        {
            let offset = offsets.len() as u32 * stride;
            offsets.insert(inst.result, offset);
            inst.op = Op::Memory(Access::ReadBlocks, base, offset);
        }
    }
    let write = |(read, candidate): (u32, &Candidate)| {
        let op = Op::Memory(Access::WriteLanes, base, *offsets.get(&read)?);
        Some((candidate.node, Inst { op, args: Args::from_slice(&[Value::Result(candidate.number)]), result: 0 }))
    };
    let writes = (values..).zip(&candidates).filter_map(write).collect();
    let filling = finished(edited(program, writes, |inst| !inst.op.has_effect()));
    Separated { filling, reading, tables: offsets.len() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Alu, Builder, lower};

    fn count(program: &Program, op: Alu) -> usize {
        program.nodes.iter().filter(|node| matches!(node, Node::Inst(inst) if inst.op == Op::Alu(op))).count()
    }

    #[test]
    fn only_what_meets_the_other_axis_gets_a_table() {
        let b = &Builder::new();
        let plane = |number: u32| b.access(Access::ReadLanes, Base(0), 1024 * number, &[]).v;
        let [x, y] = [0, 1].map(|axis| b.f32(b.emit(Op::Along(axis), &[plane(axis.into()), plane(2)])));
        let product = (x.sqrt().sqrt() * y.sqrt()).floor();
        // Some batches skip this, so it stays where it is.
        let result = product.gt(1.0).any_lane().replace(&[product], || vec![product / (x + 3.0).sqrt()]);
        b.access(Access::WriteLanes, Base(1), 0, &[result[0].v]);

        let Separated { filling, reading, tables } = separate(&lower(&b.finish()), Base(2), 1024);
        assert_eq!(tables, 3);
        assert_eq!([count(&filling, Alu::FSqrt), count(&filling, Alu::FFloor)], [3, 0]);
        assert_eq!([count(&reading, Alu::FSqrt), count(&reading, Alu::FFloor)], [1, 1]);
        assert_eq!(marks(&filling).chain(marks(&reading)).count(), 0);
    }
}
