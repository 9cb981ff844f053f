//! Simple BPTC encoders: one line through each block, with 4-bit indices.

use half::f16;

#[derive(Default)]
struct Bits {
    value: u128,
    length: u32,
}

impl Bits {
    fn push(&mut self, value: i32, count: u32) {
        self.value |= (value as u128 & ((1 << count) - 1)) << self.length;
        self.length += count;
    }

    /// The first index has no top bit; [`fit`] orders the ends so that it needs none.
    fn finish(mut self, indices: [i32; 16]) -> [u8; 16] {
        for (i, index) in indices.into_iter().enumerate() {
            self.push(index, if i == 0 { 3 } else { 4 });
        }
        self.value.to_le_bytes()
    }
}

/// The two texels farthest apart, and each texel's place on the line between them.
fn fit<const N: usize>(texels: &[[i32; N]; 16]) -> ([[i32; N]; 2], [i32; 16]) {
    let along = |from: &[i32; N], to: &[i32; N], texel: &[i32; N]| -> i64 {
        (0..N).map(|c| i64::from(to[c] - from[c]) * i64::from(texel[c] - from[c])).sum()
    };
    let farthest = |from: &[i32; N]| *texels.iter().max_by_key(|to| along(from, to, to)).unwrap_or(from);
    let end = farthest(&texels[0]);
    let start = farthest(&end);
    let length = along(&start, &end, &end).max(1);
    let indices = texels.map(|texel| ((along(&start, &end, &texel) * 30 + length) / (2 * length)).clamp(0, 15) as i32);
    if indices[0] < 8 { ([start, end], indices) } else { ([end, start], indices.map(|index| 15 - index)) }
}

/// Mode 6 of the normalised format: 7-bit ends with a shared low bit each.
pub fn encode_unorm(texels: &[[u8; 4]; 16]) -> [u8; 16] {
    let (ends, indices) = fit(&texels.map(|texel| texel.map(i32::from)));
    let mut bits = Bits::default();
    bits.push(1 << 6, 7);
    for channel in 0..4 {
        ends.iter().for_each(|end| bits.push(end[channel] >> 1, 7));
    }
    for end in ends {
        bits.push(i32::from(end.iter().filter(|&value| value & 1 == 1).count() >= 2), 1);
    }
    bits.finish(indices)
}

/// Mode 3 of the float format: 10-bit ends, which interpolate as the bits of halves.
pub fn encode_float(texels: &[[f32; 4]; 16], signed: bool) -> [u8; 16] {
    let ordinal = |value: f32| {
        let magnitude = i32::from(f16::from_f32_const(value.abs().min(65504.0)).to_bits());
        if value >= 0.0 { magnitude } else { -magnitude * i32::from(signed) }
    };
    let (ends, indices) = fit(&texels.map(|[r, g, b, _]| [r, g, b].map(ordinal)));
    let mut bits = Bits::default();
    bits.push(3, 5);
    for value in ends.into_iter().flatten() {
        bits.push(value / if signed { 62 } else { 31 }, 10);
    }
    bits.finish(indices)
}
