//! The form that back ends run: SSA over a batch of lanes, with branches that the whole batch takes.

use super::{Access, Alu, Inst, Op, Value};

/// A value that depends on the way by which a point was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Phi {
    pub result: u32,
    /// The value if the last body was skipped, or on a loop's first round.
    pub outer: Value,
    /// The value if the last body ran, or on a loop's next round.
    pub inner: Value,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    /// Of the recorded operations only arithmetic, memory, `Yield`, `Fence` and those on arrays remain. Arrays
    /// lie in the kernel's local memory and their indices are in range. `SetIndexed`, `Write` and `Atomic` take the
    /// active lanes as a last argument.
    Inst(Inst),
    /// Jumps past the matching `Else`, or to the matching `Merge`, unless the condition holds in some lane.
    Skip(Value),
    /// Jumps to the matching `Merge`.
    Else,
    Merge(Vec<Phi>),
    /// Values made in a loop stay valid after it, as they were in its last round.
    Loop(Vec<Phi>),
    /// Goes back to the matching `Loop` if the condition holds in some lane.
    Repeat(Value),
}

impl Node {
    pub fn phis(&self) -> &[Phi] {
        match self {
            Node::Merge(phis) | Node::Loop(phis) => phis,
            _ => &[],
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub nodes: Vec<Node>,
    /// The nodes before this one give the same results for every batch, and run once for each call.
    pub body: usize,
    /// For each value, whether all lanes hold the same word.
    pub uniform: Vec<bool>,
    /// Words of local memory for each lane.
    pub locals: u32,
    /// Arrays of constants that are indexed, with 16 words after the last.
    pub tables: Vec<u32>,
}

impl Program {
    /// For each node that bounds a region, the next one that does; for the last, the first.
    pub fn partners(&self) -> Vec<usize> {
        let mut partners = vec![0; self.nodes.len()];
        let mut open = Vec::new();
        for (at, node) in self.nodes.iter().enumerate() {
            match node {
                Node::Inst(_) => {}
                Node::Skip(_) | Node::Loop(_) => open.push((at, at)),
                Node::Else | Node::Merge(_) | Node::Repeat(_) => {
                    let (first, previous) = open.pop().expect("regions are balanced");
                    (partners[previous], partners[at]) = (at, first);
                    if *node == Node::Else {
                        open.push((first, at));
                    }
                }
            }
        }
        partners
    }

    /// Roughly the operations that a batch takes, if no branch is skipped.
    pub fn cost(&self) -> usize {
        const ROUNDS: usize = 4;
        let mut depth = 0;
        let cost = |node: &Node| match node {
            Node::Inst(inst) => {
                let own = match inst.op {
                    Op::Memory(Access::ReadPatch(_) | Access::Read(_) | Access::ReadApart(_), ..) => 30,
                    Op::Memory(Access::ReadQuads, ..) | Op::Alu(Alu::FDiv | Alu::FSqrt) => 10,
                    _ => 1,
                };
                own * ROUNDS.pow(u32::min(depth, 3))
            }
            _ => {
                depth = depth + u32::from(matches!(node, Node::Loop(_))) - u32::from(matches!(node, Node::Repeat(_)));
                1
            }
        };
        self.nodes[self.body..].iter().map(cost).sum()
    }

    pub fn is_uniform(&self, value: Value) -> bool {
        value.number().is_none_or(|number| self.uniform[number])
    }
}

impl std::fmt::Display for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = |value: Value| match value {
            Value::Const(bits) => format!("{bits:#x}"),
            Value::Result(number) => format!("{}{number}", if self.is_uniform(value) { 'u' } else { 'v' }),
        };
        let phi =
            |phi: &Phi| format!("{} = {} | {}", name(Value::Result(phi.result)), name(phi.outer), name(phi.inner));
        let list = |items: Vec<String>| items.join(", ");
        for node in &self.nodes {
            match node {
                Node::Inst(inst) => {
                    let results = list(inst.results().map(|n| name(Value::Result(n as u32))).collect());
                    writeln!(f, "  {results} = {:?} {}", inst.op, list(inst.args.iter().copied().map(name).collect()))?;
                }
                Node::Skip(condition) => writeln!(f, "if any {}", name(*condition))?,
                Node::Else => writeln!(f, "else")?,
                Node::Merge(phis) => writeln!(f, "merge {}", list(phis.iter().map(phi).collect()))?,
                Node::Loop(phis) => writeln!(f, "loop {}", list(phis.iter().map(phi).collect()))?,
                Node::Repeat(condition) => writeln!(f, "repeat if any {}", name(*condition))?,
            }
        }
        Ok(())
    }
}
