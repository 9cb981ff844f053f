//! From an image of several samples to one of one.

use super::copy::{Rows, convert, for_planes, has_plain_bytes};
use super::out_of_memory;
use crate::format::{Converter, IDENTITY, Select, Texel, with_wide_vectors};
use crate::gl::prelude::*;
use crate::pipeline::{Image, LINE, prefetch, read_sparse_and_write};

/// Pixels that are averaged at a time.
const CHUNK: usize = 64;
const ROWS_AHEAD: usize = 2;

/// Rounds to nearest. Works on the even and the odd bytes of a word at once, which compiles to short vector code.
#[inline(always)]
fn average_bytes<const N: usize>(samples: [&[u8]; N], row: &mut [u8]) {
    const EVEN: u16 = 0x00FF;
    let (pairs, last) = row.as_chunks_mut::<2>();
    let sources = samples.map(|sample| &sample.as_chunks::<2>().0[..pairs.len()]);
    for (i, pair) in pairs.iter_mut().enumerate() {
        let (mut even, mut odd) = (N as u16 / 2, N as u16 / 2);
        for source in sources {
            let word = u16::from_le_bytes(source[i]);
            (even, odd) = (even + (word & EVEN), odd + (word >> 8));
        }
        *pair = ((even / N as u16) | ((odd / N as u16) << 8)).to_le_bytes();
    }
    if let [byte] = last {
        let sum: usize = samples.iter().map(|sample| usize::from(sample[2 * pairs.len()])).sum();
        *byte = ((sum + N / 2) / N) as u8;
    }
}

/// Each of `samples` starts at the first pixel of `out`, which has no more than [`CHUNK`]. `plain_bytes` is the size of a
/// texel whose bytes can be averaged alone.
fn average<const N: usize>(
    converter: &Converter,
    plain_bytes: Option<usize>,
    samples: [&[u8]; N],
    pixels: usize,
    out: &mut [u8],
) {
    if let Some(bytes) = plain_bytes {
        let mut averaged = [0; 4 * CHUNK];
        let averaged = &mut averaged[..pixels * bytes];
        with_wide_vectors(
            #[inline(always)]
            || average_bytes(samples, averaged),
        );
        return converter.run(averaged, out);
    }
    let mut texels: [Texel; CHUNK] = [[0; 4]; CHUNK];
    let texels = &mut texels[..pixels];
    // Doubles make the sum exact, so samples that are alike give their own value.
    let mut sums = [-0f64; 4 * CHUNK];
    for sample in samples {
        converter.decode(sample, texels);
        sums.iter_mut().zip(texels.as_flattened()).for_each(|(sum, &bits)| *sum += f64::from(f32::from_bits(bits)));
    }
    texels.as_flattened_mut().iter_mut().zip(&sums).for_each(|(bits, sum)| *bits = ((sum / N as f64) as f32).to_bits());
    converter.encode(texels, out);
}

/// Averages the samples of colours; integers, depth and stencil take the first sample.
pub fn resolve(from: &Image, to: &Image) -> GlResult {
    resolve_selected(from, to, IDENTITY)
}

pub fn resolve_selected(from: &Image, to: &Image, selects: [Select; 4]) -> GlResult {
    if from.samples == 1 || to.samples > 1 || !from.is_usable() || !to.is_usable() {
        return convert(from, to, selects);
    }
    let layout = from.format.layout();
    let takes_first = !layout.is_color() || layout.is_integer();
    let converter = Converter::new(layout, to.format.layout(), selects);
    let from_bytes = from.format.bytes();
    let to_bytes = to.format.bytes();
    let plain_bytes = has_plain_bytes(from).then_some(from_bytes);
    read_sparse_and_write(&from.part(), &to.part(), |bytes, noted, out| {
        let rows = Rows { image: from, bytes };
        for_planes(out, to, |[layer, _], y, row| {
            if takes_first {
                return converter.run(rows.row(y, layer, 0), row);
            }
            noted.for_runs(from, y, |columns, is_single| {
                let sample = |sample: usize, x: usize| {
                    &rows.row(y, layer, sample as u32)[x * from_bytes..columns.end * from_bytes]
                };
                let out = &mut row[columns.start * to_bytes..columns.end * to_bytes];
                if is_single {
                    return converter.run(sample(0, columns.start), out);
                }
                // These lie far apart, and an edge goes on in the rows above.
                for first in (1..from.samples as usize).map(|i| sample(i, columns.start).as_ptr()) {
                    let above = first.wrapping_add(ROWS_AHEAD * from.row_stride);
                    (0..columns.len() * from_bytes).step_by(LINE).for_each(|byte| prefetch(above.wrapping_add(byte)));
                }
                for (x, out) in columns.clone().step_by(CHUNK).zip(out.chunks_mut(CHUNK * to_bytes)) {
                    let pixels = CHUNK.min(columns.end - x);
                    match from.samples {
                        4 => average::<4>(&converter, plain_bytes, std::array::from_fn(|i| sample(i, x)), pixels, out),
                        _ => average::<8>(&converter, plain_bytes, std::array::from_fn(|i| sample(i, x)), pixels, out),
                    }
                }
            });
        });
    });
    Ok(())
}

/// The image itself if it has one sample, or else a resolved copy.
pub fn resolved(image: Image) -> GlResult<Image> {
    if image.samples == 1 {
        return Ok(image);
    }
    let single = Image::new(image.format, [image.width, image.height, image.layers], 1).ok_or_else(out_of_memory)?;
    resolve(&image, &single)?;
    Ok(single)
}
