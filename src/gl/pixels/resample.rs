//! Copies that change an image's size: stretching blits and mipmap levels.

use super::copy::{Rows, combine, has_plain_bytes};
use crate::format::{Converter, IDENTITY, Select, Texel, halve_srgb_rows};
use crate::gl::prelude::*;
use crate::pipeline::Image;

/// The two source texels that a destination texel mixes along one axis.
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub texels: [usize; 2],
    /// The share of the second.
    pub weight: f32,
}

impl Tap {
    /// The tap at a coordinate in texels, along an axis of `length` whose edges repeat.
    pub fn new(at: f64, length: u32, is_linear: bool) -> Tap {
        let at = if is_linear { at - 0.5 } else { at.floor() };
        let texels = [at.floor(), at.floor() + 1.0].map(|texel| (texel as usize).min(length as usize - 1));
        Tap { texels, weight: (at - at.floor()) as f32 }
    }

    fn parts(self) -> impl Iterator<Item = (usize, f32)> {
        self.texels.into_iter().zip([1.0 - self.weight, self.weight]).filter(|part| part.1 != 0.0)
    }
}

fn gather<const N: usize>(source: &[u8], columns: &[Tap], row: &mut [u8]) {
    let source = source.as_chunks::<N>().0;
    row.as_chunks_mut::<N>().0.iter_mut().zip(columns).for_each(|(texel, tap)| *texel = source[tap.texels[0]]);
}

fn gather_row(bytes: usize, source: &[u8], columns: &[Tap], row: &mut [u8]) {
    match bytes {
        1 => gather::<1>(source, columns, row),
        2 => gather::<2>(source, columns, row),
        4 => gather::<4>(source, columns, row),
        8 => gather::<8>(source, columns, row),
        _ => gather::<16>(source, columns, row),
    }
}

/// Fills `to` from `from`, with a tap for each of its columns, rows and layers.
pub fn resample(from: &Image, to: &Image, [columns, rows, layers]: [&[Tap]; 3], selects: [Select; 4]) -> GlResult {
    let converter = Converter::new(from.format.layout(), to.format.layout(), selects);
    let bytes = from.format.bytes();
    if [columns, rows, layers].into_iter().flatten().all(|tap| tap.weight == 0.0) {
        let is_straight = columns.iter().enumerate().all(|(x, tap)| tap.texels[0] == columns[0].texels[0] + x);
        return combine(from, to, |source, [layer, sample], y, row| {
            let layer = layers[layer as usize].texels[0] as u32;
            let source = source.row(rows[y].texels[0], layer, sample.min(from.samples - 1));
            if is_straight {
                converter.run(&source[columns[0].texels[0] * bytes..][..columns.len() * bytes], row);
            } else if from.format == to.format && selects == IDENTITY {
                gather_row(bytes, source, columns, row);
            } else {
                let mut gathered = vec![0; columns.len() * bytes];
                gather_row(bytes, source, columns, &mut gathered);
                converter.run(&gathered, row);
            }
        });
    }
    let used = || columns.iter().flat_map(|tap| tap.texels);
    let (first, last) = (used().min().unwrap_or(0), used().max().unwrap_or(0));
    combine(from, to, |source, [layer, _], y, row| {
        let mut decoded: Vec<Texel> = vec![[0; 4]; last + 1 - first];
        let mut mixed = vec![[0f32; 4]; decoded.len()];
        for (source_layer, layer_weight) in layers[layer as usize].parts() {
            for (source_y, weight) in rows[y].parts() {
                converter.decode(&source.row(source_y, source_layer as u32, 0)[first * bytes..], &mut decoded);
                for (sum, bits) in mixed.as_flattened_mut().iter_mut().zip(decoded.as_flattened()) {
                    *sum += f32::from_bits(*bits) * (weight * layer_weight);
                }
            }
        }
        decoded.clear();
        decoded.extend(columns.iter().map(|tap| {
            let [left, right] = tap.texels.map(|x| mixed[x - first]);
            std::array::from_fn::<_, 4, _>(|c| (left[c] * (1.0 - tap.weight) + right[c] * tap.weight).to_bits())
        }));
        converter.encode(&decoded, row);
    })
}

/// Averages each 2 × 2 square of texels of `N` bytes.
fn halve<const N: usize>(source: Rows, layer: u32, y: usize, row: &mut [u8]) {
    const EVEN: u32 = 0x00FF_00FF;
    const HALF: u32 = 0x0002_0002;
    let word = |texel: [u8; N]| texel.into_iter().rev().fold(0, |word, byte| word << 8 | u32::from(byte));
    let [below, above] = [0, 1].map(|i| source.row(2 * y + i, layer, 0).as_chunks::<N>().0.as_chunks::<2>().0);
    for ((below, above), texel) in below.iter().zip(above).zip(row.as_chunks_mut::<N>().0) {
        let words = [below[0], below[1], above[0], above[1]].map(word);
        let mean = |shift: u32| (words.iter().map(|word| word >> shift & EVEN).sum::<u32>() + HALF) >> 2 & EVEN;
        texel.copy_from_slice(&(mean(0) | mean(8) << 8).to_le_bytes()[..N]);
    }
}

/// Fills a mipmap level from the one before it.
pub fn reduce(from: &Image, to: &Image) -> GlResult {
    let is_half = [from.width, from.height, from.layers] == [2 * to.width, 2 * to.height, to.layers];
    if has_plain_bytes(from) && is_half {
        return combine(from, to, |source, [layer, _], y, row| match from.format.bytes() {
            1 => halve::<1>(source, layer, y, row),
            2 => halve::<2>(source, layer, y, row),
            _ => halve::<4>(source, layer, y, row),
        });
    }
    let layout = from.format.layout();
    if layout.srgb && layout.bytes == 4 && is_half {
        return combine(from, to, |source, [layer, _], y, row| {
            halve_srgb_rows([0, 1].map(|i| source.row(2 * y + i, layer, 0)), row);
        });
    }
    let is_linear = !layout.is_integer() && layout.stencil.is_none();
    let taps = [(from.width, to.width), (from.height, to.height), (from.layers, to.layers)].map(|(from, to)| {
        let tap = |i| Tap::new((f64::from(i) + 0.5) * f64::from(from) / f64::from(to), from, is_linear);
        Vec::from_iter((0..to).map(tap))
    });
    resample(from, to, [&taps[0], &taps[1], &taps[2]], IDENTITY)
}
