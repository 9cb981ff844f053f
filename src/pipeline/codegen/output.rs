//! Writes shaded fragments into a tile: at the end of a kernel that shades blocks, or in a kernel of its own for a queue of
//! quads. No sample may occur twice in one call.

use super::blend::{Color, Colors, blends_bytes};
use super::{Interface, param, texel};
use crate::format::{Format, Kind, Layout};
use crate::ir::{Access, Bool, Builder, F32, Function, I32};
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

impl OutputKey {
    /// The colour that a target has in the tile, at `offset` in the planes of `sample`. The lanes are whole quads.
    pub fn read<'b>(&self, number: usize, offset: I32<'b>, sample: I32<'b>) -> [I32<'b>; 4] {
        let b = offset.b;
        let Some(target) = self.targets[number] else { return [b.int(0); 4] };
        let layout = target.format.layout();
        let address = offset + sample * (4 * TILE_PLANE as u32);
        let read_word = |word: usize| {
            let plane = usize::from(target.plane) + word * usize::from(self.samples);
            b.access(Access::ReadQuads, base::OUTPUT, (4 * TILE_PLANE * plane) as u32, &[address.v])
        };
        texel::decode(layout, &Vec::from_iter((0..texel::word_count(layout)).map(read_word)))
    }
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

    fn blends_bytes(&self) -> bool {
        self.state.blend.is_some_and(|functions| blends_bytes(functions, self.format.layout()))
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

/// The words of one sample's texel.
type Texel<'b> = Vec<I32<'b>>;

/// A batch of fragments on its way into the tile.
pub struct Shaded<'a, 'b> {
    /// Where each is in a plane, and its word of [`plane::KEPT`].
    pub offset: I32<'b>,
    pub kept: I32<'b>,
    /// By target.
    pub color: &'a dyn Fn(usize) -> [I32<'b>; 4],
    /// Whether the lanes are whole blocks rather than quads.
    pub in_blocks: bool,
}

impl<'b> Shaded<'_, 'b> {
    fn is_kept(&self) -> Bool<'b> {
        self.kept.gt(plane::OFFSET_BITS)
    }

    fn blended(
        &self,
        number: usize,
        target: &OutputTarget,
        functions: [BlendFunction; 2],
        old: &[I32<'b>],
    ) -> Texel<'b> {
        let b = self.kept.b;
        let layout = target.format.layout();
        let [red, green, blue, alpha] = texel::decode(layout, old).map(I32::as_float);
        let colors = Colors {
            source: clamped(layout, (self.color)(number)),
            second: clamped(layout, (self.color)(1)),
            destination: [red, green, blue, if target.state.is_intensity { red } else { alpha }],
            constant: clamped(layout, [0, 1, 2, 3].map(|i| b.int_param(param!(blend_color), i))),
        };
        match blends_bytes(functions, layout) {
            true => vec![colors.blend_bytes(functions, layout, old[0])],
            false => texel::encode(layout, colors.blend(functions).map(F32::bits)),
        }
    }

    /// What takes the place of `old`.
    fn merged(&self, key: &OutputKey, number: usize, target: &OutputTarget, old: &[I32<'b>]) -> Texel<'b> {
        let layout = target.format.layout();
        let new = match target.state.blend {
            Some(functions) => self.blended(number, target, functions, old),
            None => texel::encode(layout, (self.color)(number)),
        };
        let logic_op = key.logic_op.filter(|_| layout.kind() != Kind::Float && !layout.srgb);
        let merge = |(i, new): (usize, I32<'b>)| {
            let new = logic_op.map_or(new, |table| logic(table, new, old[i]));
            new & !target.kept_bits(i) | old[i] & target.kept_bits(i)
        };
        new.into_iter().enumerate().map(merge).collect()
    }

    fn write_target(&self, key: &OutputKey, number: usize, target: &OutputTarget) {
        let b = self.kept.b;
        let samples = usize::from(key.samples);
        let words = texel::word_count(target.format.layout());
        let [read, write] = match self.in_blocks {
            true => [Access::ReadBlocks, Access::WriteBlocks],
            false => [Access::ReadQuads, Access::WriteQuads],
        };
        let start_of = |sample: usize, word: usize| {
            (4 * TILE_PLANE * (usize::from(target.plane) + word * samples + sample)) as u32
        };
        let read_word =
            |sample: usize, word: usize| b.access(read, base::OUTPUT, start_of(sample, word), &[self.offset.v]);
        let old = |sample: usize| (0..words).map(|word| read_word(sample, word)).collect::<Texel>();
        let store = |sample: usize, texel: &Texel| {
            let covered = if samples == 1 { self.is_kept() } else { (self.kept & plane::sample_bit(sample)).ne(0) };
            for (word, new) in texel.iter().enumerate() {
                b.access(write, base::OUTPUT, start_of(sample, word), &[self.offset.v, new.v, covered.v]);
            }
        };
        let each_sample =
            || (0..samples).for_each(|sample| store(sample, &self.merged(key, number, target, &old(sample))));
        if samples == 1 || target.state.blend.is_none() {
            return each_sample();
        }
        // Away from edges a pixel's samples are alike, and one blend serves them all.
        let first = old(0);
        let differences = (1..samples).flat_map(|sample| old(sample).into_iter().zip(&first).map(|(a, &b)| a ^ b));
        let at_edge = (differences.fold(b.int(0), |any, bits| any | bits).ne(0) & self.is_kept()).any_lane();
        at_edge.then(each_sample);
        (!at_edge).then(|| {
            let texel = self.merged(key, number, target, &first);
            (0..samples).for_each(|sample| store(sample, &texel));
        });
    }

    pub fn write(&self, key: &OutputKey) {
        for (number, target) in (0..).zip(&key.targets).filter_map(|(number, target)| Some((number, target.as_ref()?)))
        {
            let unblended = OutputTarget { state: ColorState { blend: None, ..target.state }, ..*target };
            if key.logic_op.is_some() || target.format.layout().is_integer() {
                self.write_target(key, number, &unblended);
            } else if target.opaque_replaces() && !(self.in_blocks && key.samples == 1 && target.blends_bytes()) {
                // Many programs leave blending on for what is opaque. The cheapest blend costs less than asking.
                let is_translucent = (!(self.color)(number)[3].as_float().ge(1.0) & self.is_kept()).any_lane();
                is_translucent.then(|| self.write_target(key, number, target));
                (!is_translucent).then(|| self.write_target(key, number, &unblended));
            } else {
                self.write_target(key, number, target);
            }
        }
    }
}

/// The kernel for the results that a queue holds.
pub fn output(key: &OutputKey) -> Function {
    let b = &Builder::new();
    let word = b.plane(plane::KEPT);
    let color = |target: usize| [0, 1, 2, 3].map(|channel| b.plane(plane::color(target, channel)));
    let kept = b.is_real().select(word, 0);
    let shaded = Shaded { offset: word & plane::OFFSET_BITS, kept, color: &color, in_blocks: false };
    shaded.is_kept().any_lane().then(|| shaded.write(key));
    b.finish()
}
