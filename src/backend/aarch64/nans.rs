//! Decides how a kernel comes to the NaNs that [`crate::ir::eval`] defines.
//!
//! NEON's arithmetic gives a NaN just when the definition does, but with another sign, or from another operand. Mostly
//! nothing can tell: the result is only compared, clamped or made an integer. Where its bits are *seen*, there are two
//! ways:
//!
//! - **Watching** costs one instruction, at the end of a chain of arithmetic alone. If a watched result was a NaN, the
//!   kernel gives up before it does anything that cannot be done twice, and a kernel that repairs runs the rest.
//! - **Repairing** tests each link of the chain, and branches to code that puts the right NaN there.

use super::facts::{Knowledge, SIGN};
use crate::ir::{Access, Alu, Base, Inst, Lanes, Node, Op, Program, Value, WideOp};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Care {
    None,
    Watch,
    Repair,
}

/// What an operation does with the bits of an operand that is a NaN.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// All NaNs are the same to it.
    Blind,
    /// They may go into its result, which is then a NaN.
    Carries,
    Sees,
}

/// Whether NEON's NaN from this operation may differ from the definition's.
fn makes_nans(op: Op) -> bool {
    use {Alu::*, WideOp::*};
    matches!(
        op,
        Op::Alu(FAdd | FSub | FMul | FDiv | Fma | Fms | Fnma | FSqrt)
            | Op::Zipped(DAdd | DSub | DMul | DDiv | DFma | DSqrt)
    )
}

fn role(inst: &Inst, position: usize, known: &Knowledge) -> Role {
    use {Alu::*, WideOp::*};
    match (inst.op, position) {
        (op, _) if makes_nans(op) => Role::Carries,
        (Op::Alu(FEq | FNe | FLt | FLe | FToS | FToSRound) | Op::CompareZipped(_), _) => Role::Blind,
        (Op::Alu(FMin | FMax) | Op::Zipped(DMin | DMax), 0) => Role::Blind,
        (Op::Alu(FMin | FMax | FFloor | FCeil | FTrunc | FRound), _) => Role::Carries,
        (Op::Zipped(DMin | DMax | DFloor | DCeil | DTrunc | DRound), _) => Role::Carries,
        (Op::Alu(Select), 1..) | (Op::Lanes(Lanes::Quad(_) | Lanes::First), _) => Role::Carries,
        (Op::Alu(And), 0) if inst.args[1] == Value::Const(!SIGN) => Role::Carries,
        (Op::Alu(Xor | Or), _) if known.of(inst.args[1 - position]).ones == SIGN => Role::Carries,
        _ => Role::Sees,
    }
}

/// The nodes whose effects a second run of the batch could not put right.
fn lasting_effects(program: &Program) -> Vec<usize> {
    // Planes are told apart by their offsets. Any other read may be of anything at its base.
    let mut planes_read = FxHashSet::<(Base, u32)>::default();
    let mut bases_read = FxHashSet::<Base>::default();
    for node in &program.nodes {
        match node {
            Node::Inst(Inst { op: Op::Memory(Access::ReadLanes, base, at), .. }) => {
                _ = planes_read.insert((*base, *at))
            }
            Node::Inst(Inst { op: op @ Op::Memory(_, base, _), .. }) if op.results() > 0 => {
                _ = bases_read.insert(*base)
            }
            _ => {}
        }
    }

    // The values that no NaN can have swayed. Phis are never among them.
    let mut is_sure = vec![false; program.uniform.len()];
    let mut depth = 0;
    let mut effects = Vec::new();
    for (at, node) in program.nodes.iter().enumerate() {
        let Node::Inst(inst) = node else {
            depth += i32::from(matches!(node, Node::Skip(_) | Node::Loop(_)));
            depth -= i32::from(matches!(node, Node::Merge(_) | Node::Repeat(_)));
            continue;
        };
        let sure = |value: &Value| value.number().is_none_or(|number| is_sure[number]);
        let can_be_repeated = match inst.op {
            Op::Memory(Access::Prefetch, ..) | Op::Fence | Op::Declare(_) | Op::SetIndexed(_) => true,
            Op::Memory(Access::WriteLanes, base, offset) => {
                depth == 0 && !bases_read.contains(&base) && !planes_read.contains(&(base, offset))
            }
            Op::Memory(Access::WriteRow, base, _) => {
                let is_read = bases_read.contains(&base) || planes_read.iter().any(|plane| plane.0 == base);
                depth == 0 && !is_read && sure(&inst.args[0])
            }
            op => !op.has_effect(),
        };
        effects.extend((!can_be_repeated).then_some(at));
        let gives_sure = depth == 0 && inst.op.is_pure() && !makes_nans(inst.op) && inst.args.iter().all(sure);
        is_sure[inst.results()].fill(gives_sure);
    }
    effects
}

pub struct Plan {
    /// For each value, whether the bits of a NaN in it matter.
    seen: Vec<bool>,
    /// The first node that may run after a lasting effect. From there on, results are repaired.
    commit: usize,
    /// The lasting effects that a batch may reach without having looked at what is watched.
    checks: Vec<usize>,
    /// The same of the batch's end.
    pub checks_last: bool,
    pub watches: bool,
}

impl Plan {
    pub fn new(program: &Program, known: &Knowledge, may_watch: bool) -> Plan {
        let seen = vec![false; program.uniform.len()];
        let mut plan = Plan { seen, commit: 0, checks: Vec::new(), checks_last: false, watches: false };
        // A kernel that has yielded is resumed by its own code, so no other can stand in for it.
        let yields = program.nodes.iter().any(|node| matches!(node, Node::Inst(inst) if inst.op == Op::Yield));
        if may_watch && !yields {
            plan.place_checks(program);
        }
        while plan.spread_sight(program, known) {}
        plan.watches = program.nodes.iter().enumerate().any(|(at, node)| {
            matches!(node, Node::Inst(inst) if makes_nans(inst.op) && plan.care(at, Value::Result(inst.result)) == Care::Watch)
        });
        plan
    }

    fn place_checks(&mut self, program: &Program) {
        let effects = lasting_effects(program);
        self.commit = program.nodes.len();
        let mut loops = Vec::new();
        let mut branches = 0;
        // How many branches were open at the last check, while it is sure to have run.
        let mut checked_in = None;
        for (at, node) in program.nodes.iter().enumerate() {
            match node {
                Node::Loop(_) => loops.push(at),
                Node::Repeat(_) => _ = loops.pop(),
                Node::Skip(_) => branches += 1,
                Node::Else | Node::Merge(_) => {
                    checked_in = checked_in.filter(|&depth| depth < branches);
                    branches -= i32::from(*node != Node::Else);
                }
                Node::Inst(_) if checked_in.is_none() && effects.binary_search(&at).is_ok() => {
                    self.commit = self.commit.min(loops.first().copied().unwrap_or(at));
                    self.checks.push(at);
                    checked_in = Some(branches);
                }
                Node::Inst(_) => {}
            }
        }
        self.checks_last = checked_in.is_none();
    }

    /// One pass from the uses to what makes their values. True if it found more.
    fn spread_sight(&mut self, program: &Program, known: &Knowledge) -> bool {
        let mut has_grown = false;
        let mut see = |seen: &mut [bool], value: Value| {
            if let Some(number) = value.number().filter(|_| known.of(value).range.is_none()) {
                has_grown |= !std::mem::replace(&mut seen[number], true);
            }
        };
        for (at, node) in program.nodes.iter().enumerate().rev() {
            for phi in node.phis() {
                if self.seen[phi.result as usize] {
                    see(&mut self.seen, phi.outer);
                    see(&mut self.seen, phi.inner);
                }
            }
            let Node::Inst(inst) = node else { continue };
            // A NaN in any operand of a watched operation shows in its result.
            let is_watched = makes_nans(inst.op) && at < self.commit;
            let passes_on = !is_watched && self.seen[inst.results()].contains(&true);
            for (position, &arg) in inst.args.iter().enumerate() {
                let role = role(inst, position, known);
                if role == Role::Sees || role == Role::Carries && passes_on {
                    see(&mut self.seen, arg);
                }
            }
        }
        has_grown
    }

    pub fn is_seen(&self, value: Value) -> bool {
        value.number().is_none_or(|number| self.seen[number])
    }

    /// For the arithmetic at a node.
    pub fn care(&self, at: usize, result: Value) -> Care {
        match self.is_seen(result) {
            false => Care::None,
            true if at < self.commit => Care::Watch,
            true => Care::Repair,
        }
    }

    pub fn is_checked_before(&self, at: usize) -> bool {
        self.checks.binary_search(&at).is_ok()
    }
}
