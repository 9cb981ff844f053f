//! ASTC blocks of the LDR profile. Section numbers are those of GL_KHR_texture_compression_astc_hdr.

mod endpoints;
mod sequence;
#[cfg(test)]
mod tests;
mod weights;

use endpoints::Endpoints;
use sequence::Range;
use weights::Grid;

const ERROR_COLOR: [u8; 4] = [255, 0, 255, 255];
const MOST_ENDPOINT_VALUES: u32 = 18;

/// `count` bits of a block from `first` on.
fn field(bits: u128, first: u32, count: u32) -> u32 {
    (bits.checked_shr(first).unwrap_or(0) & ((1 << count) - 1)) as u32
}

/// Decodes a block to RGBA8. Illegal blocks, and the texels of HDR partitions, get the error colour.
pub fn decode(block: &[u8], size: [u32; 2], srgb: bool, out: &mut [u8]) {
    let texels = &mut out.as_chunks_mut::<4>().0[..(size[0] * size[1]) as usize];
    let bits = u128::from_le_bytes(block.first_chunk().copied().unwrap_or_default());
    if field(bits, 0, 9) == 0b1_1111_1100 {
        return texels.fill(constant_color(bits, srgb).unwrap_or(ERROR_COLOR));
    }
    let Some(block) = Block::parse(bits, size) else { return texels.fill(ERROR_COLOR) };
    for (texel, index) in texels.iter_mut().zip(0..) {
        *texel = block.texel([index % size[0], index / size[0]], srgb);
    }
}

/// From a result of 16 bits to what is stored. Only the high byte goes to the sRGB conversion.
fn narrow(value: u32, srgb: bool) -> u8 {
    (if srgb { value >> 8 } else { (value + 128) / 257 }) as u8
}

/// A void-extent block (C.2.23).
fn constant_color(bits: u128, srgb: bool) -> Option<[u8; 4]> {
    let is_hdr = field(bits, 9, 1) != 0;
    let extent @ [left, right, bottom, top] = [12, 25, 38, 51].map(|first| field(bits, first, 13));
    let is_legal = extent == [0x1FFF; 4] || (left < right && bottom < top);
    (is_legal && !is_hdr).then(|| [64, 80, 96, 112].map(|first| narrow(field(bits, first, 16), srgb)))
}

struct Block {
    size: [u32; 2],
    grid: Grid,
    partitions: u32,
    seed: u32,
    /// By partition; `None` for an HDR mode.
    endpoints: [Option<Endpoints>; 4],
    /// The channel that takes its weights from the second plane.
    second_plane: Option<usize>,
}

impl Block {
    /// `None` for the illegal encodings of C.2.24.
    fn parse(bits: u128, size: [u32; 2]) -> Option<Block> {
        let grid = Grid::parse(bits, size)?;
        let partitions = field(bits, 11, 2) + 1;
        if partitions == 4 && grid.is_dual {
            return None;
        }

        // Endpoints grow upwards from the header. Weights grow downwards, with the rest of the header below them.
        let start = if partitions == 1 { 17 } else { 29 };
        let mut end = 128 - grid.bits();
        let modes = endpoint_modes(bits, partitions, &mut end);
        let second_plane = grid.is_dual.then(|| {
            end -= 2;
            field(bits, end, 2) as usize
        });

        let modes = &modes[..partitions as usize];
        let count = modes.iter().map(|&mode| endpoints::value_count(mode)).sum();
        let room = end.checked_sub(start).filter(|_| count <= MOST_ENDPOINT_VALUES)?;
        let range = Range::OF_COLORS.into_iter().rfind(|range| range.bits_for(count) <= room)?;
        let mut values = [0; MOST_ENDPOINT_VALUES as usize];
        range.read(bits >> start, &mut values[..count as usize]);
        let values = values.map(|value| range.unquantize_color(value) as i32);

        let mut rest = &values[..];
        let mut endpoints = [None; 4];
        for (pair, &mode) in endpoints.iter_mut().zip(modes) {
            *pair = endpoints::decode(mode, rest.split_off(..endpoints::value_count(mode) as usize)?);
        }
        Some(Block { size, grid, partitions, seed: field(bits, 13, 10), endpoints, second_plane })
    }

    /// C.2.19.
    fn texel(&self, at: [u32; 2], srgb: bool) -> [u8; 4] {
        let Some([low, high]) = self.endpoints[self.partition(at)] else { return ERROR_COLOR };
        let weights = self.grid.at(at, self.size);
        let widen = |value: u8| u32::from(value) << 8 | if srgb { 0x80 } else { u32::from(value) };
        std::array::from_fn(|channel| {
            let weight = weights[usize::from(self.second_plane == Some(channel))];
            narrow((widen(low[channel]) * (64 - weight) + widen(high[channel]) * weight + 32) / 64, srgb)
        })
    }

    /// C.2.21: each partition has a sawtooth across the block, and the highest wins.
    fn partition(&self, at: [u32; 2]) -> usize {
        if self.partitions == 1 {
            return 0;
        }
        let is_small = self.size[0] * self.size[1] < 31;
        let [x, y] = at.map(|axis| axis << u32::from(is_small));
        let random = hash(self.seed + (self.partitions - 1) * 1024);
        let by_seed = if self.seed & 2 != 0 { 4 } else { 5 };
        let by_count = if self.partitions == 3 { 6 } else { 5 };
        let shifts = if self.seed & 1 != 0 { [by_seed, by_count] } else { [by_count, by_seed] };
        let height = |partition: u32| {
            let slope = |axis: u32| (random >> (8 * partition + 4 * axis) & 15).pow(2) >> shifts[axis as usize];
            (slope(0) * x + slope(1) * y + (random >> (14 - 4 * partition))) & 63
        };
        // Of equals, `max_by_key` takes the last, and the first must win.
        (0..self.partitions).rev().max_by_key(|&partition| height(partition)).unwrap_or(0) as usize
    }
}

/// Each partition's endpoint mode (C.2.11). Bits that the header has no room for are taken from below `end`.
fn endpoint_modes(bits: u128, partitions: u32, end: &mut u32) -> [u32; 4] {
    if partitions == 1 {
        return [field(bits, 13, 4); 4];
    }
    let Some(lowest_class) = field(bits, 23, 2).checked_sub(1) else { return [field(bits, 25, 4); 4] };
    let extra = 3 * partitions - 4;
    *end -= extra;
    // One bit of class for each partition, and then two bits of mode for each.
    let packed = field(bits, 25, 4) | field(bits, *end, extra) << 4;
    [0, 1, 2, 3].map(|i| (lowest_class + (packed >> i & 1)) << 2 | (packed >> (partitions + 2 * i) & 3))
}

/// `hash52` of C.2.21.
fn hash(mut value: u32) -> u32 {
    value ^= value >> 15;
    value = value.wrapping_sub(value << 17);
    value = value.wrapping_add(value << 7);
    value = value.wrapping_add(value << 4);
    value ^= value >> 5;
    value = value.wrapping_add(value << 16);
    value ^= value >> 7;
    value ^= value >> 3;
    value ^= value << 6;
    value ^ value >> 17
}
