//! Variables and arrays. They live in registers, unless a computed index needs them in memory.

use super::Lowering;
use crate::ir::{Access, Alu, Array, Base, Op, Value};

/// Up to this length an array stays in registers, and is indexed by a chain of selects.
const SELECTED_ARRAY: u32 = 16;
/// From this length on, it is not worth trying whether unrolling makes the indices constant.
const LONG_ARRAY: u32 = 1024;

impl Lowering<'_> {
    /// Words of local memory.
    pub(super) fn locals(&self) -> u32 {
        if self.is_plain { self.function.vars } else { self.places.len() as u32 }
    }

    pub(super) fn place_long_arrays(&mut self) {
        self.spilled.extend(self.function.insts.iter().filter_map(|inst| match inst.op {
            Op::SetIndexed(array) if array.len >= LONG_ARRAY => Some(array),
            _ => None,
        }));
        self.place_spilled();
    }

    /// Gives the whole declaration around each spilled array a place in memory.
    pub(super) fn place_spilled(&mut self) {
        let mut spilled = std::mem::take(&mut self.spilled);
        // Longest first, so that a part is placed with the whole.
        spilled.sort_unstable_by_key(|array| (array.first, !array.len));
        let holds_one = |outer: &Array| {
            let next = spilled.get(spilled.partition_point(|array| array.first < outer.first));
            next.is_some_and(|array| array.first < outer.first + outer.len)
        };
        let declared = self.function.insts.iter().filter_map(|inst| match inst.op {
            Op::Declare(array) => Some(array),
            _ => None,
        });
        for array in declared.filter(holds_one).chain(spilled.iter().copied()) {
            let vars = array.first..array.first + array.len;
            if !self.places.contains_key(&vars.start) || !self.places.contains_key(&(vars.end - 1)) {
                for var in vars {
                    let next = self.places.len() as u32;
                    self.places.entry(var).or_insert(next);
                }
            }
        }
    }

    /// Reads an array that holds only constants from a table, which all lanes and batches share.
    fn look_up(&mut self, array: Array, index: Value) -> Option<Value> {
        if index.constant().is_some() || array.len <= 2 {
            return None;
        }
        let cells = &self.cells[array.first as usize..][..array.len as usize];
        let words: Vec<u32> = cells.iter().map_while(|cell| cell.constant()).collect();
        self.work += words.len() / 16 + SELECTED_ARRAY as usize;
        if words.len() < cells.len() {
            return None;
        }
        let (tables, starts) = &mut self.tables;
        let start = *starts.entry(words).or_insert_with_key(|words| {
            self.work += words.len();
            tables.extend(words);
            (tables.len() - words.len()) as u32
        });
        let (access, argument) = match array.len {
            ..=16 => (Access::ReadTable, index),
            _ => (Access::Read(1), self.out.alu(Alu::Shl, &[index, Value::Const(2)])),
        };
        Some(Value::Result(self.out.inst(Op::Memory(access, Base::TABLES, 4 * start), &[argument])))
    }

    pub(super) fn in_memory(&self, array: Array) -> Option<Array> {
        if self.is_plain {
            return Some(array);
        }
        self.places.get(&array.first).map(|&first| Array { first, len: array.len })
    }

    pub(super) fn declare(&mut self, array: Array) {
        self.work += array.len as usize / 16;
        match self.in_memory(array) {
            _ if array.is_empty() => {}
            Some(local) => _ = self.out.inst(Op::Declare(local), &[]),
            // Not journalled: no construct around this one needs to merge the variable.
            None => self.cells[array.first as usize..][..array.len as usize].fill(Value::ZERO),
        }
    }

    pub(super) fn load(&mut self, array: Array, index: Value) -> Value {
        let stride = self.out.stride(index);
        let index = self.out.alu(Alu::UMin, &[index, Value::Const(array.len - 1)]);
        if let Some(local) = self.in_memory(array) {
            return Value::Result(self.out.inst(Op::GetIndexed(local), &[index]));
        }
        let first = array.first as usize;
        if let Some(value) = self.look_up(array, index) {
            return value;
        }
        match index {
            Value::Const(index) => self.cells[first + index as usize],
            _ if array.len > SELECTED_ARRAY => {
                self.spilled.push(array);
                index
            }
            // An index out of range is clamped to the last word.
            _ => {
                (1..array.len).filter(|i| i % stride == 0 || i + 1 == array.len).fold(self.cells[first], |value, i| {
                    let picked = self.out.alu(Alu::IEq, &[index, Value::Const(i)]);
                    self.out.select(picked, self.cells[first + i as usize], value)
                })
            }
        }
    }

    pub(super) fn store(&mut self, array: Array, index: Value, value: Value) {
        let first = array.first as usize;
        match (self.in_memory(array), index) {
            (Some(local), _) => {
                let clamped = self.out.alu(Alu::UMin, &[index, Value::Const(array.len - 1)]);
                let (fits, active) = (self.out.alu(Alu::IEq, &[clamped, index]), self.alive_from(0));
                let mask = self.out.and(fits, active);
                self.out.inst(Op::SetIndexed(local), &[clamped, value, mask]);
            }
            (None, Value::Const(index)) if index < array.len => self.assign(first + index as usize, value),
            (None, Value::Const(_)) => {}
            _ if array.len > SELECTED_ARRAY => self.spilled.push(array),
            _ => {
                for i in (0..array.len).step_by(self.out.stride(index) as usize) {
                    let picked = self.out.alu(Alu::IEq, &[index, Value::Const(i)]);
                    let merged = self.out.select(picked, value, self.cells[first + i as usize]);
                    self.assign(first + i as usize, merged);
                }
            }
        }
    }
}
