//! Sequences of bounded integers (C.2.12), and their scaling to colours (C.2.13) and weights (C.2.17).

use super::field;
use Digit::{Absent, Quint, Trit};

/// What a value has above its low bits.
#[derive(Clone, Copy, PartialEq)]
enum Digit {
    Absent,
    /// One of three.
    Trit,
    /// One of five.
    Quint,
}

/// How values are coded: a leading digit, and a number of low bits.
#[derive(Clone, Copy)]
pub struct Range(Digit, u32);

impl Range {
    /// Those of 6 to 256 values, smallest first.
    #[rustfmt::skip]
    pub const OF_COLORS: [Range; 17] = [
        Range(Trit, 1), Range(Absent, 3), Range(Quint, 1), Range(Trit, 2), Range(Absent, 4), Range(Quint, 2),
        Range(Trit, 3), Range(Absent, 5), Range(Quint, 3), Range(Trit, 4), Range(Absent, 6), Range(Quint, 4),
        Range(Trit, 5), Range(Absent, 7), Range(Quint, 5), Range(Trit, 6), Range(Absent, 8),
    ];

    /// Table C.2.7: six of low precision, and six of high.
    #[rustfmt::skip]
    pub const OF_WEIGHTS: [Range; 12] = [
        Range(Absent, 1), Range(Trit, 0), Range(Absent, 2), Range(Quint, 0), Range(Trit, 1), Range(Absent, 3),
        Range(Quint, 1), Range(Trit, 2), Range(Absent, 4), Range(Quint, 2), Range(Trit, 3), Range(Absent, 5),
    ];

    /// Digits are packed in groups. This many of a group's bits follow the low bits of each of its values.
    fn shares(self) -> &'static [u32] {
        match self.0 {
            Absent => &[0],
            Trit => &[2, 2, 1, 2, 1],
            Quint => &[3, 2, 2],
        }
    }

    pub fn bits_for(self, count: u32) -> u32 {
        let shares = self.shares();
        count * self.1 + (count * shares.iter().sum::<u32>()).div_ceil(shares.len() as u32)
    }

    /// Fills `values` from the low end of `stream`.
    pub fn read(self, mut stream: u128, values: &mut [u32]) {
        for group in values.chunks_mut(self.shares().len()) {
            let (mut packed, mut packed_bits) = (0, 0);
            for (value, &share) in group.iter_mut().zip(self.shares()) {
                *value = field(stream, 0, self.1);
                packed |= field(stream, self.1, share) << packed_bits;
                packed_bits += share;
                stream >>= self.1 + share;
            }
            let digits = match self.0 {
                Absent => continue,
                Trit => trits(packed),
                Quint => quints(packed),
            };
            group.iter_mut().zip(digits).for_each(|(value, digit)| *value |= digit << self.1);
        }
    }

    /// To 0..=255, by table C.2.16.
    pub fn unquantize_color(self, value: u32) -> u32 {
        let upper = self.upper_low_bits(value);
        let (spread, step) = match (self.0, self.1) {
            (Absent, bits) => return replicate(value, bits, 8),
            (Trit, 1) => (0, 204),
            (Trit, 2) => (upper * 0b1_0001_0110, 93),
            (Trit, 3) => (upper * 0b1000_0101, 44),
            (Trit, 4) => (upper << 6 | upper, 22),
            (Trit, 5) => (upper << 5 | upper >> 2, 11),
            (Trit, _) => (upper << 4 | upper >> 4, 5),
            (Quint, 1) => (0, 113),
            (Quint, 2) => (upper * 0b1_0000_1100, 54),
            (Quint, 3) => (upper << 7 | upper << 1 | upper >> 1, 26),
            (Quint, 4) => (upper << 6 | upper >> 1, 13),
            (Quint, _) => (upper << 5 | upper >> 3, 6),
        };
        self.unscramble(value, spread, step, 8)
    }

    /// To 0..=64, by tables C.2.25 and C.2.26.
    pub fn unquantize_weight(self, value: u32) -> u32 {
        let upper = self.upper_low_bits(value);
        let scaled = |spread, step| self.unscramble(value, spread, step, 6);
        let weight = match (self.0, self.1) {
            (Absent, bits) => replicate(value, bits, 6),
            (Trit, 0) => [0, 32, 63][value as usize],
            (Trit, 1) => scaled(0, 50),
            (Trit, 2) => scaled(upper * 0b100_0101, 23),
            (Trit, _) => scaled(upper << 5 | upper, 11),
            (Quint, 0) => [0, 16, 32, 47, 63][value as usize],
            (Quint, 1) => scaled(0, 28),
            (Quint, _) => scaled(upper * 0b100_0010, 13),
        };
        weight + u32::from(weight > 32)
    }

    /// The low bits without the lowest.
    fn upper_low_bits(self, value: u32) -> u32 {
        (value & ((1 << self.1) - 1)) >> 1
    }

    /// The digit and the upper low bits place a value in the lower half of `bits`, and the lowest bit mirrors it.
    fn unscramble(self, value: u32, spread: u32, step: u32, bits: u32) -> u32 {
        let in_lower_half = ((value >> self.1) * step + spread) >> 2;
        if value & 1 == 0 { in_lower_half } else { (1 << bits) - 1 - in_lower_half }
    }
}

/// Widens a value by repeating its bits.
fn replicate(value: u32, from: u32, to: u32) -> u32 {
    (0..to).step_by(from as usize).fold(0, |wide, shift| wide | value << (to - from) >> shift)
}

fn trits(packed: u32) -> [u32; 5] {
    let of = |word: u32, first, count| field(word.into(), first, count);
    let (rest, fourth, fifth) = match (of(packed, 2, 3), of(packed, 5, 2)) {
        (7, _) => (of(packed, 5, 3) << 2 | of(packed, 0, 2), 2, 2),
        (_, 3) => (of(packed, 0, 5), of(packed, 7, 1), 2),
        (_, fourth) => (of(packed, 0, 5), fourth, of(packed, 7, 1)),
    };
    match (of(rest, 0, 2), of(rest, 2, 2)) {
        (3, first) => [first.min(2), of(rest, 4, 1), 2, fourth, fifth],
        (first, 3) => [first, 2, 2, fourth, fifth],
        (first, second) => [first, second, of(rest, 4, 1), fourth, fifth],
    }
}

/// Three digits, and zeros.
fn quints(packed: u32) -> [u32; 5] {
    let of = |word: u32, first, count| field(word.into(), first, count);
    let (rest, third) = match (of(packed, 1, 2), of(packed, 5, 2)) {
        (3, 0) => return [4, 4, if packed & 1 != 0 { 4 } else { of(packed, 3, 2) }, 0, 0],
        (3, high) => (of(packed, 3, 2) << 3 | (3 - high) << 1 | packed & 1, 4),
        (_, high) => (of(packed, 0, 5), high),
    };
    match of(rest, 0, 3) {
        5 => [of(rest, 3, 2), 4, third, 0, 0],
        first => [first, of(rest, 3, 2), third, 0, 0],
    }
}
