//! Where each part of each value is: in a register, in the frame, or both.
#![forbid(unsafe_code)]

use super::{Area, Emitter, Liveness, MASKS, Place, Reg, RegisterFile, Shape, Slot, Target};
use crate::backend::operations::MAX_ARGS;
use crate::backend::{MAX_LANES, Register};
use crate::ir::{Inst, Phi, Program, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A value's number times [`MAX_PARTS`], plus the part.
pub type Var = u32;
const MAX_PARTS: usize = 4;
const NOBODY: Var = Var::MAX;
const REGISTERS: usize = 40;
const REGISTER_BYTES: usize = size_of::<Register>();
/// Frame registers for a call's arguments and results; the watchdog saves the vectors there too.
const CALL_AREA: usize = MAX_ARGS + 4;

/// What the registers hold. A live part that no register holds is in its slot.
#[derive(Clone, Copy)]
pub struct State {
    holders: [Var; REGISTERS],
    /// The registers whose part is in its slot as well.
    clean: u64,
}

impl State {
    pub const EMPTY: State = State { holders: [NOBODY; REGISTERS], clean: 0 };

    fn find(&self, var: Var) -> Option<Reg> {
        self.holders.iter().position(|&holder| holder == var).map(|reg| reg as Reg)
    }

    pub fn held(&self) -> impl Iterator<Item = (Reg, Var)> + use<> {
        (0..).zip(self.holders).filter(|held| held.1 != NOBODY)
    }

    fn is_clean(&self, reg: Reg) -> bool {
        self.clean >> reg & 1 != 0
    }

    fn set(&mut self, reg: Reg, var: Var, clean: bool) {
        self.holders[usize::from(reg)] = var;
        self.clean = self.clean & !(1 << reg) | u64::from(clean) << reg;
    }
}

pub struct Registers {
    pub file: RegisterFile,
    pub state: State,
    /// Registers that the current instruction needs.
    locked: u64,
    /// A lower bound on the next use of what each register holds.
    due: [usize; REGISTERS],
    slots: Vec<Option<Slot>>,
    /// Free offsets in the frame, for vectors and for smaller slots.
    free: [Vec<i32>; 2],
    /// The frame register at which the call area starts.
    pub call_area: usize,
    frame_bytes: i32,
    /// The lanes' numbers, the program's tables, then the constants.
    constants: Vec<u32>,
    /// Where in `constants` each repeated pattern of words starts.
    vector_constants: FxHashMap<SmallVec<[u32; 4]>, usize>,
    /// The register that a part should be made in, to save a move at the end of a loop.
    hints: FxHashMap<Var, Reg>,
}

impl Registers {
    pub fn new(file: RegisterFile, program: &Program, live: &Liveness) -> Registers {
        let call_area = 1 + program.locals as usize;
        let mut constants: Vec<u32> = (0..MAX_LANES as u32).chain(program.tables.iter().copied()).collect();
        constants.resize(constants.len().next_multiple_of(file.lanes), 0);
        let mut slots = vec![None; live.masks.len() * MAX_PARTS];
        let (shape, words) = if file.broadcasts { (Shape::Scalar, 1) } else { (Shape::Vector, file.lanes) };
        for (bits, number) in live.constants() {
            slots[number * MAX_PARTS] = Some(Slot::at(Area::Constants, 4 * constants.len() as i32).shaped(shape));
            constants.extend(std::iter::repeat_n(bits, words));
        }
        let frame_bytes = ((call_area + CALL_AREA) * REGISTER_BYTES) as i32;
        let (free, hints) = Default::default();
        Registers {
            file,
            state: State::EMPTY,
            locked: 0,
            due: [0; REGISTERS],
            slots,
            free,
            call_area,
            frame_bytes,
            constants,
            vector_constants: FxHashMap::default(),
            hints,
        }
    }

    /// Takes up the state of an earlier point, from which a jump leads here.
    pub fn go_back_to(&mut self, state: State) {
        self.state = state;
        self.due = [0; REGISTERS];
    }

    /// A place in the frame that nothing else uses.
    pub fn own_vector(&mut self) -> Slot {
        self.frame_bytes += self.file.vector_bytes();
        Slot::at(Area::Frame, self.frame_bytes - self.file.vector_bytes())
    }

    /// A vector among the constants, which repeats `words`.
    pub fn pattern(&mut self, words: &[u32]) -> Slot {
        let (lanes, constants) = (self.file.lanes, &mut self.constants);
        let start = *self.vector_constants.entry(words.into()).or_insert_with(|| {
            constants.resize(constants.len().next_multiple_of(lanes), 0);
            constants.extend(words.iter().cycle().take(lanes));
            constants.len() - lanes
        });
        Slot::at(Area::Constants, 4 * start as i32)
    }

    pub fn frame_registers(&self) -> usize {
        (self.frame_bytes as usize).div_ceil(REGISTER_BYTES)
    }

    pub fn into_constants(mut self) -> Vec<Register> {
        self.constants.resize(self.constants.len().next_multiple_of(MAX_LANES), 0);
        bytemuck::pod_collect_to_vec(&self.constants)
    }
}

pub const LANE_NUMBERS: Slot = Slot::at(Area::Constants, 0);
pub const TABLES: Slot = Slot::at(Area::Constants, 4 * MAX_LANES as i32);

impl<T: Target> Emitter<'_, T> {
    pub fn parts_of(&self, value: Value) -> usize {
        if self.program.is_uniform(value) { 1 } else { self.parts }
    }

    /// How many times an instruction is emitted.
    pub fn parts_for(&self, inst: &Inst) -> usize {
        if inst.op.has_effect() { self.parts } else { self.parts_of(Value::Result(inst.result)) }
    }

    /// The bytes from a batch's first word to the current part's.
    pub fn part_offset(&self) -> usize {
        self.part * self.regs.file.vector_bytes() as usize
    }

    fn var_at(&self, value: Value, part: usize) -> Var {
        (self.live.number(value) * MAX_PARTS + part.min(self.parts_of(value) - 1)) as Var
    }

    fn var(&self, value: Value) -> Var {
        self.var_at(value, self.part)
    }

    pub fn is_mask(&self, value: Value) -> bool {
        self.live.masks[self.live.number(value)]
    }

    fn next_use(&self, var: Var, from: usize) -> Option<usize> {
        self.live.next_use(var as usize / MAX_PARTS, from)
    }

    fn slot(&mut self, var: Var) -> Slot {
        if let Some(slot) = self.regs.slots[var as usize] {
            return slot;
        }
        let number = var as usize / MAX_PARTS;
        let shape = if self.live.masks[number] {
            Shape::Mask
        } else if self.regs.file.broadcasts && self.program.uniform[number] {
            Shape::Scalar
        } else {
            Shape::Vector
        };
        let (free, bytes) = (&mut self.regs.free[usize::from(shape != Shape::Vector)], self.regs.file.vector_bytes());
        if free.is_empty() {
            let step = if shape == Shape::Vector { bytes } else { 4 };
            free.extend((0..bytes / step).map(|i| self.regs.frame_bytes + i * step));
            self.regs.frame_bytes += bytes;
        }
        *self.regs.slots[var as usize].insert(Slot::at(Area::Frame, free.pop().expect("just filled")).shaped(shape))
    }

    fn place(&mut self, state: &State, var: Var) -> Place {
        state.find(var).map_or_else(|| Place::Slot(self.slot(var)), Place::Reg)
    }

    /// Where the current part of a value is now.
    pub fn place_of(&mut self, value: Value) -> Place {
        self.place(&self.regs.state.clone(), self.var(value))
    }

    fn store(&mut self, reg: Reg) {
        let var = self.regs.state.holders[usize::from(reg)];
        if var != NOBODY && !self.regs.state.is_clean(reg) {
            let slot = self.slot(var);
            self.asm.transfer(Place::Slot(slot), Place::Reg(reg));
            self.regs.state.set(reg, var, true);
        }
    }

    /// Stores all that is used after this node.
    pub fn store_live(&mut self) {
        for (reg, var) in self.regs.state.held() {
            if self.next_use(var, self.at + 1).is_some() {
                self.store(reg);
            }
        }
    }

    /// Frees the registers of parts that are not used between this node and `end`. They must be stored.
    pub fn drop_unused_before(&mut self, end: usize) {
        for (reg, var) in self.regs.state.held() {
            if self.next_use(var, self.at).is_none_or(|next| next >= end) {
                self.regs.state.set(reg, NOBODY, false);
            }
        }
    }

    /// Frees vector registers until `wanted` are vacant or hold one of `kept`, by what is needed last. All must be stored.
    pub fn make_room(&mut self, wanted: usize, kept: &[(Var, Var)]) {
        let is_passing = |var: Var| kept.iter().any(|phi| phi.1 == var) && self.next_use(var, self.at + 1).is_none();
        let mut others: Vec<_> = self.regs.state.held().filter(|&(reg, var)| reg < MASKS && !is_passing(var)).collect();
        others.sort_by_key(|&(_, var)| self.next_use(var, self.at + 1));
        for &(reg, _) in others.iter().skip(self.candidates(false).len().saturating_sub(wanted)) {
            self.regs.state.set(reg, NOBODY, false);
        }
    }

    fn candidates(&self, mask: bool) -> std::ops::Range<Reg> {
        if mask { MASKS + 1..MASKS + 8 } else { 0..self.regs.file.scratch()[0] }
    }

    fn vacant(&self, state: &State, mask: bool) -> Option<Reg> {
        self.candidates(mask).find(|&reg| state.holders[usize::from(reg)] == NOBODY && self.regs.locked >> reg & 1 == 0)
    }

    pub fn has_vacant_vector(&self) -> bool {
        self.vacant(&self.regs.state, false).is_some()
    }

    /// Empties the register whose part is needed furthest ahead.
    fn evict(&mut self, mask: bool) -> Reg {
        let mut best = (0, false, 0);
        for reg in self.candidates(mask) {
            let i = usize::from(reg);
            if self.regs.locked >> reg & 1 != 0 || self.regs.state.holders[i] == NOBODY {
                continue;
            }
            if self.regs.due[i] < self.at {
                self.regs.due[i] = self.next_use(self.regs.state.holders[i], self.at).unwrap_or(usize::MAX);
            }
            // A clean part costs no store, which is worth about as much as being twice as far away.
            let clean = self.regs.state.is_clean(reg);
            let distance = (self.regs.due[i] - self.at).saturating_add(1).saturating_mul(1 + usize::from(clean));
            best = best.max((distance, clean, reg));
        }
        self.store(best.2);
        self.regs.state.set(best.2, NOBODY, false);
        best.2
    }

    /// An empty register, locked until the end of the part.
    pub fn temporary(&mut self, mask: bool) -> Reg {
        let reg = self.vacant(&self.regs.state, mask).unwrap_or_else(|| self.evict(mask));
        self.regs.locked |= 1 << reg;
        reg
    }

    /// Empties the given registers, by moves where others are free. Nothing may be locked.
    pub fn vacate(&mut self, regs: &[Reg]) {
        let reserved = regs.iter().fold(0, |bits, reg| bits | 1 << reg);
        for &reg in regs {
            while self.regs.state.holders[usize::from(reg)] != NOBODY {
                let var = self.regs.state.holders[usize::from(reg)];
                self.regs.locked = reserved;
                let home = self.vacant(&self.regs.state, reg >= MASKS);
                self.regs.locked = 0;
                let Some(home) = home else {
                    self.evict(reg >= MASKS);
                    continue;
                };
                self.asm.transfer(Place::Reg(home), Place::Reg(reg));
                self.regs.due[usize::from(home)] = self.regs.due[usize::from(reg)];
                self.regs.state.set(home, var, self.regs.state.is_clean(reg));
                self.regs.state.set(reg, NOBODY, false);
            }
        }
        self.regs.locked = reserved;
    }

    fn touch(&mut self, reg: Reg, value: Value) -> Reg {
        let again = self.program.is_uniform(value);
        self.regs.due[usize::from(reg)] =
            self.next_use(self.var(value), self.at + usize::from(!again)).unwrap_or(self.at);
        self.regs.locked |= 1 << reg;
        reg
    }

    /// The current part of a value, in a mask register or a vector register.
    pub fn fetch(&mut self, value: Value, mask: bool) -> Reg {
        let place = self.place_of(value);
        if let Place::Reg(reg) = place {
            self.touch(reg, value);
            if (reg >= MASKS) == mask {
                return reg;
            }
        }
        let reg = self.temporary(mask);
        self.asm.transfer(Place::Reg(reg), place);
        if self.is_mask(value) == mask {
            self.regs.state.set(reg, self.var(value), true);
            self.touch(reg, value);
        }
        reg
    }

    /// All parts of a value at once. They stay in their registers until the next one is given out.
    pub fn fetch_all_parts(&mut self, value: Value, mask: bool) -> SmallVec<[Reg; MAX_PARTS]> {
        let mut regs = SmallVec::new();
        for part in 0..self.parts_of(value) {
            self.part = part;
            regs.push(self.fetch(value, mask));
        }
        self.part = 0;
        self.regs.locked = 0;
        regs
    }

    /// Where the words of the current part can be read one by one.
    pub fn in_memory(&mut self, value: Value) -> Slot {
        if self.is_mask(value) {
            let (spare, place) = (Slot::in_frame(self.regs.call_area), self.place_of(value));
            self.asm.transfer(Place::Slot(spare), place);
            return spare;
        }
        if let Place::Reg(reg) = self.place_of(value) {
            self.store(reg);
        }
        self.slot(self.var(value))
    }

    /// Whether the current part of `result` is the last thing to need the current part of `value`.
    pub fn dies(&self, value: Value, result: Value) -> bool {
        let last_part = self.part + 1 >= self.parts_of(result) || !self.program.is_uniform(value);
        last_part && self.next_use(self.var(value), self.at + 1).is_none()
    }

    /// Frees the registers of those `args` that the current part of `result` is the last to need.
    pub fn release_dying(&mut self, result: Value, args: &[Value]) {
        for &arg in args {
            if let Some(reg) = self.regs.state.find(self.var(arg)).filter(|_| self.dies(arg, result)) {
                self.regs.state.set(reg, NOBODY, false);
                self.regs.locked &= !(1 << reg);
            }
        }
    }

    /// A register for the current part of a result. It may be that of one of `args` that dies here.
    pub fn define(&mut self, result: Value, args: &[Value]) -> Reg {
        self.release_dying(result, args);
        let mask = self.is_mask(result);
        let usable = |&reg: &Reg| {
            self.regs.state.holders[usize::from(reg)] == NOBODY
                && self.regs.locked >> reg & 1 == 0
                && (reg >= MASKS) == mask
        };
        let reg =
            self.regs.hints.get(&self.var(result)).copied().filter(usable).unwrap_or_else(|| self.temporary(mask));
        self.define_in(reg, result)
    }

    pub fn define_in(&mut self, reg: Reg, result: Value) -> Reg {
        self.regs.state.set(reg, self.var(result), false);
        self.touch(reg, result)
    }

    /// Runs `emit` for each of a number of parts.
    pub fn for_parts(&mut self, parts: usize, mut emit: impl FnMut(&mut Self)) {
        for part in 0..parts {
            self.part = part;
            emit(self);
            self.regs.locked = 0;
        }
        self.part = 0;
    }

    fn without_dead(&self, mut state: State) -> State {
        for (reg, var) in state.held() {
            if self.next_use(var, self.at + 1).is_none() {
                state.set(reg, NOBODY, false);
            }
        }
        state
    }

    /// Frees what the current node was the last to use: the registers of `touched`, or if none are named, all.
    pub fn retire(&mut self, touched: Option<&[Value]>) {
        match touched {
            None => self.regs.state = self.without_dead(self.regs.state),
            Some(values) => {
                for number in values.iter().filter_map(|value| value.number()) {
                    if self.live.next_use(number, self.at + 1).is_none() {
                        let dead = |holder: &&mut Var| **holder as usize / MAX_PARTS == number;
                        self.regs.state.holders.iter_mut().filter(dead).for_each(|holder| *holder = NOBODY);
                    }
                }
            }
        }
        while let Some((_, number)) = self.live.expiring.pop_if(|expiry| expiry.0 as usize <= self.at) {
            for slot in self.regs.slots[number as usize * MAX_PARTS..][..MAX_PARTS].iter().flatten() {
                self.regs.free[usize::from(slot.shape != Shape::Vector)].push(slot.offset);
            }
        }
    }

    /// Each part of each phi, with the part that it takes its value from.
    pub fn phi_sources(&self, phis: &[Phi], source: fn(&Phi) -> Value) -> Vec<(Var, Var)> {
        let parts = |phi: &Phi| {
            let (result, source) = (Value::Result(phi.result), source(phi));
            (0..self.parts_of(result)).map(move |part| (self.var_at(result, part), self.var_at(source, part)))
        };
        phis.iter().flat_map(parts).collect()
    }

    /// The state after this node: as now, with the phis in their sources' registers, free ones, or memory.
    pub fn state_with(&mut self, phis: &[(Var, Var)]) -> State {
        let mut state = self.without_dead(self.regs.state);
        let mut homeless = Vec::new();
        for &(phi, source) in phis {
            let mask = self.live.masks[phi as usize / MAX_PARTS];
            let inherited = |&reg: &Reg| (reg >= MASKS) == mask && state.holders[usize::from(reg)] == NOBODY;
            match self.regs.state.find(source).filter(inherited) {
                Some(reg) => state.set(reg, phi, false),
                None => homeless.push((phi, mask)),
            }
        }
        homeless.sort_by_key(|&(phi, _)| self.next_use(phi, self.at + 1));
        for (phi, mask) in homeless {
            match self.vacant(&state, mask) {
                Some(reg) => state.set(reg, phi, false),
                None => _ = self.slot(phi),
            }
        }
        self.regs.due = [0; REGISTERS];
        state
    }

    /// Takes from `state` the claim that a part is stored, where it is not in `other`. A stored part that `other` would
    /// have to load is left in memory, where most instructions can take it from.
    pub fn weaken(state: &mut State, other: &State) {
        for (reg, var) in state.held() {
            match other.find(var) {
                Some(there) if !other.is_clean(there) => state.set(reg, var, false),
                None if state.is_clean(reg) => state.set(reg, NOBODY, false),
                _ => {}
            }
        }
    }

    /// Asks for the values of a loop's next round to be made where its `header` wants them.
    pub fn hint(&mut self, header: &State, phis: &[(Var, Var)]) {
        self.regs.hints.extend(phis.iter().filter_map(|&(phi, source)| Some((source, header.find(phi)?))));
    }

    /// The copies that lead from one state to another. With `keep`, live parts that lose their register are
    /// stored; a loop's back edge needs none of that, since what comes from outside was stored on entry.
    pub fn moves(&mut self, from: &State, to: &State, phis: &[(Var, Var)], keep: bool) -> Vec<(Place, Place)> {
        let mut moves: Vec<_> =
            phis.iter().map(|&(phi, source)| (self.place(to, phi), self.place(from, source))).collect();
        for (reg, var) in to.held().filter(|held| phis.iter().all(|phi| phi.0 != held.1)) {
            moves.push((Place::Reg(reg), self.place(from, var)));
        }
        for (reg, var) in from.held().filter(|held| keep && !from.is_clean(held.0)) {
            if self.next_use(var, self.at + 1).is_some() && to.find(var).is_none_or(|there| to.is_clean(there)) {
                moves.push((Place::Slot(self.slot(var)), Place::Reg(reg)));
            }
        }
        moves.retain(|(to, from)| to != from);
        moves
    }

    /// Makes copies as if all at once.
    pub fn copy_all(&mut self, mut moves: Vec<(Place, Place)>) {
        let overlap = |a: Place, b: Place| match (a, b) {
            (Place::Slot(a), Place::Slot(b)) => (a.area, a.offset) == (b.area, b.offset),
            _ => a == b,
        };
        while !moves.is_empty() {
            let is_read = |i: usize| moves.iter().enumerate().any(|(j, other)| j != i && overlap(other.1, moves[i].0));
            if let Some(ready) = (0..moves.len()).rev().find(|&i| !is_read(i)) {
                let (to, from) = moves.remove(ready);
                self.asm.transfer(to, from);
            } else {
                let (spare, source) = (Place::Reg(self.regs.file.scratch()[0]), moves[0].1);
                self.asm.transfer(spare, source);
                moves.iter_mut().filter(|copy| copy.1 == source).for_each(|copy| copy.1 = spare);
            }
        }
    }
}
