//! The passes after lowering: drop what is dead, find what is uniform, and hoist it out of the batch loop.

use super::numbering::gives_uniform;
use super::zipped::zip_phis;
use super::{Access, Inst, Lanes, Node, Op, Phi, Program, Value};

pub fn finish(nodes: Vec<Node>, values: usize, locals: u32, tables: Vec<u32>) -> Program {
    let mut program = Program { nodes, body: 0, uniform: vec![true; values], locals, tables };
    bypass_constant_phis(&mut program);
    let zips = zip_phis(&mut program);
    replace_values(&mut program, zips);
    drop_dead(&mut program);
    find_uniform(&mut program);
    hoist(&mut program);
    program
}

/// A loop's phi that never changes is its first value.
fn bypass_constant_phis(program: &mut Program) {
    let constant = |phi: &&Phi| phi.inner == Value::Result(phi.result) || phi.inner == phi.outer;
    let replaced =
        program.nodes.iter().flat_map(Node::phis).filter(constant).map(|phi| (phi.result, phi.outer)).collect();
    replace_values(program, replaced);
}

/// A replacement may be a value that an earlier one replaces.
pub fn replace_values(program: &mut Program, replaced: Vec<(u32, Value)>) {
    if replaced.is_empty() {
        return;
    }
    let mut same: Vec<Value> = (0..program.uniform.len() as u32).map(Value::Result).collect();
    for (old, new) in replaced {
        same[old as usize] = new.number().map_or(new, |number| same[number]);
    }
    let replace = |value: &mut Value| *value = value.number().map_or(*value, |number| same[number]);
    for node in &mut program.nodes {
        match node {
            Node::Inst(inst) => inst.args.iter_mut().for_each(replace),
            Node::Skip(condition) | Node::Repeat(condition) => replace(condition),
            Node::Else => {}
            Node::Merge(phis) | Node::Loop(phis) => {
                phis.iter_mut().flat_map(|phi| [&mut phi.outer, &mut phi.inner]).for_each(replace);
            }
        }
    }
}

fn drop_dead(program: &mut Program) {
    let (nodes, partners) = (&program.nodes, program.partners());
    // The node that makes each value, and the opener of the region around each node.
    let mut makers = vec![(0, 0); program.uniform.len()];
    let mut regions = vec![None; nodes.len()];
    let mut open = Vec::new();
    for (at, node) in nodes.iter().enumerate() {
        regions[at] = open.last().copied();
        match node {
            Node::Inst(inst) => makers[inst.results()].fill((at, 0)),
            Node::Skip(_) | Node::Loop(_) => open.push(at),
            Node::Merge(_) | Node::Repeat(_) => _ = open.pop(),
            Node::Else => {}
        }
        node.phis().iter().enumerate().for_each(|(i, phi)| makers[phi.result as usize] = (at, i));
    }

    let (mut live_nodes, mut live_values) = (vec![false; nodes.len()], vec![false; makers.len()]);
    let has_effect = |at: &usize| matches!(&nodes[*at], Node::Inst(inst) if inst.op.has_effect());
    let (mut node_work, mut value_work): (Vec<usize>, Vec<Value>) =
        ((0..nodes.len()).filter(has_effect).collect(), Vec::new());
    while !node_work.is_empty() {
        while let Some(at) = node_work.pop() {
            if std::mem::replace(&mut live_nodes[at], true) {
                continue;
            }
            node_work.extend(regions[at]);
            match &nodes[at] {
                Node::Inst(inst) => value_work.extend(&inst.args),
                Node::Skip(condition) | Node::Repeat(condition) => value_work.push(*condition),
                Node::Else | Node::Merge(_) | Node::Loop(_) => {}
            }
            if !matches!(nodes[at], Node::Inst(_)) {
                node_work.push(partners[at]);
            }
        }
        while let Some(value) = value_work.pop() {
            if let Some(number) = value.number().filter(|&number| !std::mem::replace(&mut live_values[number], true)) {
                let (at, i) = makers[number];
                node_work.push(at);
                value_work.extend(nodes[at].phis().get(i).into_iter().flat_map(|phi| [phi.outer, phi.inner]));
            }
        }
    }

    let mut live_nodes = live_nodes.into_iter();
    program.nodes.retain_mut(|node| {
        match node {
            Node::Inst(inst) => narrow(inst, &live_values),
            Node::Merge(phis) | Node::Loop(phis) => phis.retain(|phi| live_values[phi.result as usize]),
            _ => {}
        }
        live_nodes.next() == Some(true)
    });
}

/// Reads only the words of a row that are used.
fn narrow(inst: &mut Inst, live: &[bool]) {
    let used = &live[inst.results()];
    if let Op::Memory(Access::Read(words) | Access::ReadAlike(words) | Access::ReadFresh(words), _, offset) =
        &mut inst.op
        && let (Some(first), Some(last)) = (used.iter().position(|&live| live), used.iter().rposition(|&live| live))
    {
        *words = (last - first + 1) as u8;
        *offset += 4 * first as u32;
        inst.result += first as u32;
    }
}

fn find_uniform(program: &mut Program) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for node in &program.nodes {
            let mut vary = |uniform: &mut [bool]| uniform.iter_mut().for_each(|flag| changed |= std::mem::take(flag));
            if let Node::Inst(inst) = node
                && !gives_uniform(inst.op, inst.args.iter().all(|&arg| program.is_uniform(arg)))
            {
                vary(&mut program.uniform[inst.results()]);
            }
            for phi in node.phis() {
                if !program.is_uniform(phi.outer) || !program.is_uniform(phi.inner) {
                    vary(&mut program.uniform[phi.result as usize..][..1]);
                }
            }
        }
    }
}

fn hoist(program: &mut Program) {
    let mut hoisted = vec![false; program.uniform.len()];
    let (mut prologue, body): (Vec<Node>, Vec<Node>) =
        std::mem::take(&mut program.nodes).into_iter().partition(|node| {
            let Node::Inst(inst) = node else { return false };
            let per_batch = matches!(inst.op, Op::Lanes(Lanes::Index) | Op::Memory(Access::ReadLanes, ..));
            let fixed =
                inst.op.is_pure() && !per_batch && inst.args.iter().all(|arg| arg.number().is_none_or(|n| hoisted[n]));
            hoisted[inst.results()].fill(fixed);
            fixed
        });
    program.body = prologue.len();
    prologue.extend(body);
    program.nodes = prologue;
}
