//! What the register allocator needs to know of each value: where it is used, and whether it is a mask.
#![forbid(unsafe_code)]

use crate::ir::{Alu, Lanes, Node, Op, Phi, Program, Value};
use rustc_hash::FxHashMap;

/// Values are numbered as in the program, and constants after them.
pub struct Liveness {
    pub partners: Vec<usize>,
    constants: FxHashMap<u32, usize>,
    /// Each value's uses in order, from `starts[value]` on. The end of a loop counts as a use of all that
    /// the loop uses from outside.
    uses: Vec<u32>,
    starts: Vec<u32>,
    /// The node that makes each value.
    made: Vec<usize>,
    /// Whether the value lives in mask registers.
    pub masks: Vec<bool>,
    /// Values by the node after which their memory is free, last first.
    pub expiring: Vec<(u32, u32)>,
}

impl Liveness {
    pub fn new(program: &Program, has_masks: bool) -> Liveness {
        let (nodes, values, partners) = (&program.nodes, program.uniform.len(), program.partners());
        let mut constants = FxHashMap::default();
        let mut made = vec![0; values];
        let mut held = vec![0; values];
        let mut pairs: Vec<(u32, u32)> = Vec::new();
        let mut loops = Vec::new();
        for (at, node) in nodes.iter().enumerate() {
            let mut used = |value: Value| {
                let next = values + constants.len();
                let number =
                    value.number().unwrap_or_else(|| *constants.entry(value.constant().unwrap_or(0)).or_insert(next));
                pairs.push((number as u32, at as u32));
                let Some(&made) = made.get(number) else { return };
                let around = loops.iter().filter(|&&start| made < start).map(|&start| partners[start]);
                let batches = (made < program.body && at >= program.body).then_some(nodes.len());
                pairs.extend(around.chain(batches).map(|end| (number as u32, end as u32)));
            };
            match (node, &nodes[partners[at]]) {
                (Node::Inst(inst), _) => inst.args.iter().copied().for_each(used),
                (Node::Skip(condition), Node::Merge(phis)) => {
                    phis.iter().map(|phi| phi.outer).chain([*condition]).for_each(used)
                }
                (Node::Skip(condition), _) => used(*condition),
                (Node::Else, Node::Merge(phis)) => phis.iter().for_each(|phi| used(phi.outer)),
                (Node::Repeat(condition), Node::Loop(phis)) => {
                    phis.iter().map(|phi| phi.inner).chain([*condition]).for_each(used)
                }
                (Node::Merge(phis), _) => phis.iter().for_each(|phi| used(phi.inner)),
                (Node::Loop(phis), _) => phis.iter().for_each(|phi| used(phi.outer)),
                _ => unreachable!("regions are balanced"),
            }
            match node {
                Node::Inst(inst) => made[inst.results()].fill(at),
                Node::Merge(phis) => phis.iter().for_each(|phi| made[phi.result as usize] = at),
                Node::Loop(phis) => {
                    loops.push(at);
                    phis.iter()
                        .for_each(|phi| (made[phi.result as usize], held[phi.result as usize]) = (at, partners[at]));
                }
                Node::Repeat(_) => _ = loops.pop(),
                Node::Skip(_) | Node::Else => {}
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        let count = values + constants.len();
        let mut starts = vec![0; count + 1];
        pairs.iter().for_each(|pair| starts[pair.0 as usize + 1] += 1);
        (0..count).for_each(|i| starts[i + 1] += starts[i]);
        let uses = pairs.into_iter().map(|pair| pair.1).collect();
        let mut live =
            Liveness { partners, constants, uses, starts, made, masks: vec![false; count], expiring: Vec::new() };
        let expiry = |value: usize| Some((live.uses(value).last()?.to_owned().max(held[value] as u32), value as u32));
        live.expiring = (0..values).filter_map(expiry).collect();
        live.expiring.sort_unstable_by(|a, b| b.cmp(a));
        if has_masks {
            live.find_masks(program);
        }
        live
    }

    fn find_masks(&mut self, program: &Program) {
        self.masks[..program.uniform.len()].fill(true);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for node in &program.nodes {
                let fits = |masks: &[bool], value: &Value| {
                    value.number().map_or(matches!(*value, Value::TRUE | Value::FALSE), |n| masks[n])
                };
                match node {
                    Node::Inst(inst) => {
                        let is_mask = match inst.op {
                            Op::Alu(Alu::And | Alu::Or | Alu::Xor | Alu::AndNot) => {
                                inst.args.iter().all(|arg| fits(&self.masks, arg))
                            }
                            Op::Alu(op) => op.is_comparison(),
                            op => matches!(op, Op::Lanes(Lanes::Any) | Op::CompareZipped(_)),
                        };
                        for mask in self.masks[inst.results()].iter_mut().filter(|_| !is_mask) {
                            changed |= std::mem::take(mask);
                        }
                    }
                    Node::Merge(phis) | Node::Loop(phis) => {
                        for &Phi { result, outer, inner } in phis {
                            if !fits(&self.masks, &outer) || !fits(&self.masks, &inner) {
                                changed |= std::mem::take(&mut self.masks[result as usize]);
                            }
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    /// How many values that differ between lanes want a register, on average over the time that the kernel runs.
    pub fn pressure(&self, program: &Program) -> f32 {
        /// What a node in a loop counts for.
        const ROUNDS: usize = 8;
        // The time before each node. What only passes through a loop waits in memory, so loops have a clock of their own.
        let mut clocks = vec![[0, 0]];
        let mut outermost = Vec::new();
        let mut open = 0..0;
        for (at, node) in program.nodes.iter().enumerate() {
            if !open.contains(&at) && matches!(node, Node::Loop(_)) {
                open = at..self.partners[at] + 1;
            }
            let [outside, inside] = clocks[at];
            let is_inside = open.contains(&at);
            clocks.push(if is_inside { [outside, inside + ROUNDS] } else { [outside + 1, inside] });
            outermost.push(is_inside.then_some(open.start));
        }
        let mut held = 0;
        for number in (0..program.uniform.len()).filter(|&number| !program.uniform[number] && !self.masks[number]) {
            let mut from = self.made[number];
            for to in self.uses(number).iter().map(|&at| at as usize).filter(|&at| at < outermost.len()) {
                let clock = usize::from(outermost[to].is_some() && outermost[to] == outermost[from]);
                held += clocks[to][clock].saturating_sub(clocks[from][clock]);
                from = to;
            }
        }
        held as f32 / clocks[program.nodes.len()].iter().sum::<usize>().max(1) as f32
    }

    /// The most vector registers that the values made in the loop at `start` want at once.
    pub fn demand_of_loop(&self, program: &Program, start: usize, parts: usize) -> usize {
        let end = self.partners[start];
        let mut freed = vec![0; end + 1 - start];
        let mut held = 0;
        let mut most = 0;
        for (at, node) in program.nodes.iter().enumerate().take(end).skip(start) {
            let results = if let Node::Inst(inst) = node { inst.results() } else { 0..0 };
            held -= freed[at - start];
            for number in results.chain(node.phis().iter().map(|phi| phi.result as usize)) {
                let Some(&last) = self.uses(number).last().filter(|_| !self.masks[number]) else { continue };
                let registers = if program.uniform[number] { 1 } else { parts };
                held += registers;
                freed[(last as usize).clamp(at + 1, end) - start] += registers;
            }
            most = most.max(held);
        }
        most
    }

    pub fn number(&self, value: Value) -> usize {
        match value {
            Value::Const(bits) => self.constants[&bits],
            Value::Result(number) => number as usize,
        }
    }

    /// Each constant's bits and number.
    pub fn constants(&self) -> impl Iterator<Item = (u32, usize)> {
        self.constants.iter().map(|(&bits, &number)| (bits, number))
    }

    fn uses(&self, number: usize) -> &[u32] {
        &self.uses[self.starts[number] as usize..self.starts[number + 1] as usize]
    }

    /// The first use at or after node `from`.
    pub fn next_use(&self, number: usize, from: usize) -> Option<usize> {
        let uses = self.uses(number);
        uses.get(uses.partition_point(|&at| (at as usize) < from)).map(|&at| at as usize)
    }
}
