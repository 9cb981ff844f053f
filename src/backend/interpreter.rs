//! Runs a program a step at a time, on batches wide enough to hide the cost of each step.

use super::operations::{Batch, MAX_ARGS, execute};
use super::{Header, MAX_LANES, Outcome, Register, WATCHDOG_ROUNDS};
use crate::ir::{Node, Op, Phi, Program, Value};
use rustc_hash::FxHashMap;

enum Step {
    Execute {
        op: Op,
        args: [u32; MAX_ARGS],
        result: u32,
    },
    Copy {
        from: u32,
        to: u32,
    },
    /// Goes to `target` unless some lane of the condition holds.
    Skip {
        condition: u32,
        target: usize,
    },
    Repeat {
        target: usize,
    },
    Yield,
}

pub struct Steps {
    steps: Vec<Step>,
    /// The first step that runs for each batch.
    body: usize,
    constants: FxHashMap<u32, u32>,
    /// The register of each value that has one.
    places: FxHashMap<u32, u32>,
    tables: Vec<u32>,
    pub registers: usize,
}

impl Steps {
    pub fn new(program: &Program) -> Steps {
        let (constants, places) = Default::default();
        let mut this = Steps {
            steps: Vec::new(),
            body: 0,
            constants,
            places,
            tables: program.tables.clone(),
            registers: 1 + program.locals as usize,
        };
        let partners = program.partners();
        let mut open = Vec::new();
        for (at, node) in program.nodes.iter().enumerate() {
            match (node, &program.nodes[partners[at]]) {
                (Node::Inst(inst), _) if inst.op == Op::Yield => this.steps.push(Step::Yield),
                (Node::Inst(inst), _) => {
                    let args = std::array::from_fn(|i| this.place(inst.args.get(i).copied().unwrap_or_default()));
                    this.steps.push(Step::Execute { op: inst.op, args, result: this.registers as u32 });
                    inst.results().for_each(|number| _ = this.place(Value::Result(number as u32)));
                }
                (Node::Skip(condition), Node::Merge(phis)) => {
                    this.assign(phis, |phi| phi.outer);
                    open.push(this.skip(*condition));
                }
                (Node::Skip(condition), _) => open.push(this.skip(*condition)),
                (Node::Else, Node::Merge(phis)) => {
                    this.assign(phis, |phi| phi.outer);
                    let over = this.skip(Value::FALSE);
                    this.land(open.pop().expect("regions are balanced"));
                    open.push(over);
                }
                (Node::Merge(phis), _) => {
                    this.assign(phis, |phi| phi.inner);
                    this.land(open.pop().expect("regions are balanced"));
                }
                (Node::Loop(phis), _) => {
                    this.assign(phis, |phi| phi.outer);
                    open.push(this.steps.len());
                }
                (Node::Repeat(condition), Node::Loop(phis)) => {
                    let leave = this.skip(*condition);
                    this.assign(phis, |phi| phi.inner);
                    this.steps.push(Step::Repeat { target: open.pop().expect("regions are balanced") });
                    this.land(leave);
                }
                _ => unreachable!("regions are balanced"),
            }
            if at < program.body {
                this.body = this.steps.len();
            }
        }
        this
    }

    fn place(&mut self, value: Value) -> u32 {
        let entry = match value {
            Value::Const(bits) => self.constants.entry(bits),
            Value::Result(number) => self.places.entry(number),
        };
        *entry.or_insert_with(|| {
            self.registers += 1;
            self.registers as u32 - 1
        })
    }

    /// Sets all phis at once: one may be the source of another.
    fn assign(&mut self, phis: &[Phi], source: fn(&Phi) -> Value) {
        let is_phi = |value: Value| phis.iter().any(|phi| Value::Result(phi.result) == value);
        let mut copies = Vec::new();
        for phi in phis {
            let mut from = self.place(source(phi));
            if is_phi(source(phi)) {
                self.steps.push(Step::Copy { from, to: self.registers as u32 });
                from = self.registers as u32;
                self.registers += 1;
            }
            copies.push(Step::Copy { from, to: self.place(Value::Result(phi.result)) });
        }
        self.steps.extend(copies);
    }

    fn skip(&mut self, condition: Value) -> usize {
        let condition = self.place(condition);
        self.steps.push(Step::Skip { condition, target: 0 });
        self.steps.len() - 1
    }

    fn land(&mut self, skip: usize) {
        let here = self.steps.len();
        if let Step::Skip { target, .. } = &mut self.steps[skip] {
            *target = here;
        }
    }

    /// # Safety
    /// As for [`super::Kernel::run`], with a frame of `registers` that starts with a header.
    pub unsafe fn run(&self, frame: *mut Register, table: *const *mut u8, lanes: std::ops::Range<usize>) -> Outcome {
        // SAFETY: every register number is below `registers`; the rest is the caller's promise.
        unsafe {
            let header = frame.cast::<Header>();
            let mut at = (*header).resume;
            if at == 0 {
                self.constants.iter().for_each(|(&bits, &place)| (*frame.add(place as usize)).0.fill(bits));
            }
            let mut rounds = 0u32;
            for first_lane in lanes.step_by(MAX_LANES) {
                let batch = Batch { frame, table, tables: self.tables.as_ptr(), first_lane, lanes: MAX_LANES };
                while let Some(step) = self.steps.get(at) {
                    at += 1;
                    match *step {
                        Step::Execute { op, ref args, result } => execute(op, args, result, batch),
                        Step::Copy { from, to } => *frame.add(to as usize) = *frame.add(from as usize),
                        Step::Skip { condition, target } => {
                            if (*frame.add(condition as usize)).0.iter().fold(0, |any, word| any | word) == 0 {
                                at = target;
                            }
                        }
                        Step::Repeat { target } => {
                            (at, rounds) = (target, rounds.wrapping_add(1));
                            if rounds.is_multiple_of(WATCHDOG_ROUNDS) && (*header).is_overdue() {
                                return Outcome::Abandoned;
                            }
                        }
                        Step::Yield => {
                            (*header).resume = at;
                            return Outcome::Yielded;
                        }
                    }
                }
                at = self.body;
            }
            Outcome::Done
        }
    }
}
