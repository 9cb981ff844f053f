//! The kernel that writes shaded fragments into a tile. No pixel may occur twice in one call.

use super::blend::{Color, Colors};
use super::{Interface, param, texel};
use crate::format::{Format, Kind, Layout};
use crate::ir::{Access, Builder, Function, I32, Value};
use crate::pipeline::codegen::interface::{TILE_PLANE, base, fragment as plane};
use crate::pipeline::{BlendEquation, BlendFactor, BlendFunction, ColorState, MAX_COLOR_TARGETS};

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

    /// Whether blending a colour whose alpha is one gives just that colour.
    fn opaque_replaces(&self) -> bool {
        let over = |function: &BlendFunction| {
            let weighs_by_alpha = matches!(function.source, BlendFactor::One | BlendFactor::SrcAlpha);
            function.equation == BlendEquation::Add
                && weighs_by_alpha
                && matches!(function.destination, BlendFactor::Zero | BlendFactor::OneMinusSrcAlpha)
        };
        self.format.layout().kind() == Kind::Unorm
            && self.state.blend.is_some_and(|functions| functions.iter().all(over))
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

fn shaded(b: &Builder, target: usize) -> [I32<'_>; 4] {
    [0, 1, 2, 3].map(|channel| b.plane(plane::color(target, channel)))
}

fn write(b: &Builder, key: &OutputKey, number: usize, target: &OutputTarget, blend: Option<[BlendFunction; 2]>) {
    let (word, layout) = (b.plane(plane::KEPT), target.format.layout());
    let (address, samples) = (word & 0xFFFF, b.is_real().select(word, 0));
    for sample in 0..usize::from(key.samples) {
        let offset = |word: usize| {
            (4 * TILE_PLANE * (usize::from(target.plane) + word * usize::from(key.samples) + sample)) as u32
        };
        let old: Vec<I32> = (0..texel::word_count(layout))
            .map(|word| b.access(Access::ReadQuads, base::OUTPUT, offset(word), &[address.v]))
            .collect();
        let color = blend.map_or(shaded(b, number), |functions| {
            let constant = clamped(layout, [0, 1, 2, 3].map(|i| b.int_param(param!(blend_color), i)));
            let destination = texel::decode(layout, &old).map(I32::as_float);
            let colors = Colors {
                source: clamped(layout, shaded(b, number)),
                second: clamped(layout, shaded(b, 1)),
                destination,
                constant,
            };
            colors.blend(functions).map(|channel| channel.bits())
        });
        let covered = (samples & 0x10000u32 << sample).ne(0);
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

pub fn output(key: &OutputKey) -> Function {
    let b = &Builder::new();
    for (number, target) in
        key.targets.iter().enumerate().filter_map(|(number, target)| Some((number, target.as_ref()?)))
    {
        let blend = target.state.blend.filter(|_| key.logic_op.is_none() && !target.format.layout().is_integer());
        // Many programs leave blending on for what is opaque.
        let translucent = match blend {
            Some(_) if target.opaque_replaces() => {
                (!shaded(b, number)[3].as_float().ge(1.0) & b.plane(plane::KEPT).gt(0xFFFF)).any_lane()
            }
            _ => b.bool(Value::bool(blend.is_some())),
        };
        translucent.then(|| write(b, key, number, target, blend));
        (!translucent).then(|| write(b, key, number, target, None));
    }
    b.finish()
}
