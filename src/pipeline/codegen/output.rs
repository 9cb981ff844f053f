//! The kernel that writes shaded fragments into a tile. No pixel may occur twice in one call.

use super::blend::{Color, Colors};
use super::{Interface, param, texel};
use crate::format::{Format, Kind, Layout};
use crate::ir::{Access, Builder, Function, I32};
use crate::pipeline::interface::{TILE_PLANE, base, fragment as plane};
use crate::pipeline::{ColorState, MAX_COLOR_TARGETS};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OutputTarget {
    pub format: Format,
    pub state: ColorState,
    /// The tile's plane for the first word of the first sample. Samples follow, then the next word.
    pub plane: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OutputKey {
    pub targets: [Option<OutputTarget>; MAX_COLOR_TARGETS],
    pub samples: u8,
    pub logic_op: Option<u8>,
}

impl OutputTarget {
    /// The bits of a texel's word that the write mask protects.
    pub fn kept_bits(&self, word: usize) -> u32 {
        let protected =
            self.format.layout().channels.into_iter().enumerate().filter(|(i, _)| self.state.write_mask >> i & 1 == 0);
        let in_word =
            protected.filter_map(|(_, channel)| channel).filter(|channel| usize::from(channel.shift / 32) == word);
        in_word.fold(0, |bits, channel| bits | channel.mask() << (channel.shift % 32))
    }
}

fn clamped<'b>(layout: &Layout, color: [I32<'b>; 4]) -> Color<'b> {
    color.map(I32::as_float).map(|channel| match layout.kind() {
        Kind::Unorm => channel.saturate(),
        Kind::Snorm => channel.clamp(-1.0, 1.0),
        _ => channel,
    })
}

fn logic<'b>(table: u8, new: I32<'b>, old: I32<'b>) -> I32<'b> {
    let terms = [new & old, new & (old ^ -1), (new ^ -1) & old, (new | old) ^ -1];
    (0..4).filter(|row| table >> row & 1 != 0).fold(new.b.int(0), |any, row| any | terms[row])
}

pub fn output(key: &OutputKey) -> Function {
    let b = &Builder::new();
    let (word, real) = (b.plane(plane::KEPT), b.is_real());
    let address = word & 0xFFFF;
    let shaded = |target: usize| [0, 1, 2, 3].map(|channel| b.plane(plane::color(target, channel)));
    for (number, target) in key.targets.iter().enumerate() {
        let Some(target) = target else { continue };
        let layout = target.format.layout();
        for sample in 0..usize::from(key.samples) {
            let offset = |word: usize| {
                (4 * TILE_PLANE * (usize::from(target.plane) + word * usize::from(key.samples) + sample)) as u32
            };
            let old: Vec<I32> = (0..texel::word_count(layout))
                .map(|word| b.access(Access::ReadQuads, base::OUTPUT, offset(word), &[address.v]))
                .collect();
            let color = match target.state.blend.filter(|_| key.logic_op.is_none() && !layout.is_integer()) {
                None => shaded(number),
                Some(functions) => {
                    let constant = clamped(layout, [0, 1, 2, 3].map(|i| b.int_param(param!(blend_color), i)));
                    let destination = texel::decode(layout, &old).map(I32::as_float);
                    let colors = Colors {
                        source: clamped(layout, shaded(number)),
                        second: clamped(layout, shaded(1)),
                        destination,
                        constant,
                    };
                    colors.blend(functions).map(|channel| channel.bits())
                }
            };
            let covered = (word & 0x10000u32 << sample).ne(0) & real;
            for (i, new) in texel::encode(layout, color).into_iter().enumerate() {
                let new = key
                    .logic_op
                    .filter(|_| layout.kind() != Kind::Float && !layout.srgb)
                    .map_or(new, |table| logic(table, new, old[i]));
                let merged = new & !target.kept_bits(i) | old[i] & target.kept_bits(i);
                b.access(Access::WriteQuads, base::OUTPUT, offset(i), &[address.v, merged.v, covered.v]);
            }
        }
    }
    b.finish()
}
