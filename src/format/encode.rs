//! Quick block encoders, for pixels that arrive uncompressed: each lays one line through its block.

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

/// Mode 6 of BPTC's normalised format: 7-bit ends with a shared low bit each.
pub fn bptc_unorm(texels: &[[u8; 4]; 16]) -> [u8; 16] {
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

/// Mode 3 of BPTC's float format: 10-bit ends, which interpolate as the bits of halves.
pub fn bptc_float(texels: &[[f32; 4]; 16], signed: bool) -> [u8; 16] {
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

/// An RGTC channel, or DXT5's alpha: spans the block's range with the eight-value palette.
pub fn channel(values: [f32; 16], signed: bool) -> [u8; 8] {
    let (floor, max) = if signed { (-1.0, 127) } else { (0.0, 255) };
    let values = values.map(|value| super::codec::quantize(value, floor, max) as i32);
    let (low, high) = values.iter().fold((i32::MAX, i32::MIN), |(low, high), &v| (low.min(v), high.max(v)));
    let mut block = u64::from(high as u8) | u64::from(low as u8) << 8;
    for (i, value) in values.into_iter().enumerate() {
        let step = ((high - value) * 14 + high - low) / (2 * (high - low)).max(1);
        block |= [0, 2, 3, 4, 5, 6, 7, 1][step as usize] << (16 + 3 * i);
    }
    block.to_le_bytes()
}

/// The alpha of DXT3.
pub fn explicit_alpha(texels: &[[u8; 4]; 16]) -> [u8; 8] {
    texels.iter().rfold(0, |bits, texel| bits << 4 | ((u64::from(texel[3]) + 8) / 17)).to_le_bytes()
}

/// The colours of S3TC. With `punches`, texels of less than half alpha become transparent.
pub fn colors(texels: &[[u8; 4]; 16], punches: bool) -> [u8; 8] {
    let is_hole = |texel: &[u8; 4]| punches && texel[3] < 128;
    let (has_holes, solid) =
        (texels.iter().any(is_hole), texels.iter().find(|texel| !is_hole(texel)).unwrap_or(&[0; 4]));
    let rgb = texels
        .each_ref()
        .map(|texel| if is_hole(texel) { solid } else { texel })
        .map(|&[r, g, b, _]| [r, g, b].map(i32::from));
    let (ends, places) = fit(&rgb);
    let field = |value: i32, max: i32| ((value * max + 127) / 255) as u64;
    let [start, end] = ends.map(|[r, g, b]| field(r, 31) << 11 | field(g, 63) << 5 | field(b, 31));
    // The order of the ends chooses between four colours, and three with a hole.
    let is_swapped = (start > end) == has_holes;
    let mut block = if is_swapped { end | start << 16 } else { start | end << 16 };
    for (i, (texel, place)) in texels.iter().zip(places).enumerate() {
        let place = if is_swapped { 15 - place } else { place } as usize;
        let index = match has_holes {
            _ if is_hole(texel) => 3,
            _ if start == end => 0,
            true => [0, 2, 1][(place + 4) / 8],
            false => [0, 2, 3, 1][(place + 2) / 5],
        };
        block |= index << (32 + 2 * i);
    }
    block.to_le_bytes()
}
