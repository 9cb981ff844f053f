//! Weighs the taps of one level. Every way here gives a lane the same bits, whatever the other lanes need.

use super::source::{Level, Source};
use super::taps::{Footprint, Taps};
use super::weight::Fixed;
use super::{Point, Reach};
use crate::format::{Channel, Kind};
use crate::ir::{Bool, Dim, F32, I32, Value};
use crate::pipeline::Filter;
use crate::pipeline::Reduction;
use crate::pipeline::codegen::{compare, texel};
use crate::pipeline::input::texture::TextureDescriptor;
use std::mem::offset_of;

/// How texels are held while they are weighed.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// Two words of 16-bit halves: the even bytes, then the odd ones, each times [`BYTE_SCALE`].
    Bytes,
    /// One float: the code of a narrow texel's only channel, times the weight of one. Two neighbours share a word, and
    /// one operation weighs both.
    Narrow,
    /// Four floats that are normalised only at the end.
    Codes,
    /// The four components as the shader gets them.
    Components,
}

/// Seven more bits for each byte. Negative, because 128 is no signed byte.
const BYTE_SCALE: i8 = -128;

/// A texel or a mix of texels, in the texture's [`Form`].
pub type Mix<'b> = Vec<I32<'b>>;

/// The word of [`Form::Bytes`] that holds a channel, and whether it is the high half.
fn half_of(channel: Channel) -> (usize, bool) {
    (usize::from(channel.shift / 8 % 2), channel.shift >= 16)
}

impl<'b> Source<'b> {
    fn form(&self) -> Form {
        let layout = self.key.format.layout();
        let mut channels = layout.channels.iter().flatten();
        let filters = [Some(self.key.min), Some(self.key.mag), self.key.mip].contains(&Some(Filter::Linear));
        if !filters
            || self.key.reduction != Reduction::Average
            || !layout.is_color()
            || layout.srgb
            || layout.kind() != Kind::Unorm
        {
            Form::Components
        } else if self.is_narrow() {
            Form::Narrow
        } else if channels.all(|channel| channel.bits == 8) {
            Form::Bytes
        } else if self.has_border() {
            Form::Components
        } else {
            Form::Codes
        }
    }

    /// Other textures of 16 bits need a dead zone, which the weights of a pair lack.
    fn is_narrow(&self) -> bool {
        let layout = self.key.format.layout();
        let fills_texel = |channel: &Channel| channel.bits == 8 * layout.bytes;
        let is_small = layout.bytes == 1 || layout.bytes == 2 && self.dim == Dim::D3;
        is_small && layout.channels.iter().flatten().all(fills_texel) && !self.has_border()
    }

    /// The greatest code of a [`Form::Narrow`].
    pub fn narrow_mask(&self) -> u32 {
        (1 << (8 * self.key.format.bytes())) - 1
    }

    pub fn fixed(&self) -> Fixed {
        match self.form() {
            Form::Bytes => Fixed::COARSE,
            Form::Narrow if self.key.format.bytes() == 1 => Fixed::COARSE,
            // No short cut and no infinity needs the dead zone, and volumes have many weights.
            _ if self.dim == Dim::D3 && self.is_finite() => Fixed { dead_zone: 0, ..Fixed::FINE },
            _ => Fixed::FINE,
        }
    }

    /// A point that is nearer than this to a texel's centre, in texels, gives that texel alone.
    pub fn centre_tolerance(&self) -> f32 {
        let filters = [self.key.min, self.key.mag].contains(&Filter::Linear);
        if filters { (self.fixed().slack() + 0.5) / self.fixed().one() } else { 0.5 }
    }

    /// Whether no texel can be infinite or NaN.
    fn is_finite(&self) -> bool {
        self.key.format.layout().kind() != Kind::Float
    }

    /// Whether the second of two has any weight.
    pub fn blends(&self, fraction: I32<'b>) -> Bool<'b> {
        fraction.gt(self.fixed().dead_zone)
    }

    fn border(&self, component: usize) -> I32<'b> {
        self.word(offset_of!(TextureDescriptor, border) + 4 * component)
    }

    fn border_as_bytes(&self) -> Mix<'b> {
        let mut words = vec![self.b.int(0); 2];
        for (component, channel) in self.key.format.layout().channels.into_iter().enumerate() {
            let Some((word, is_high)) = channel.map(half_of) else { continue };
            let half = (self.border(component).as_float().saturate() * (255.0 * f32::from(BYTE_SCALE))).round_to_int();
            words[word] = words[word] | if is_high { half << 16 } else { half & 0xFFFF };
        }
        words
    }

    /// A tap's components, after the border and the depth comparison.
    pub fn components(&self, words: &[I32<'b>], in_border: Bool<'b>, reference: Option<F32<'b>>) -> [I32<'b>; 4] {
        let mut texel = self.decode(words);
        for (i, component) in texel.iter_mut().enumerate().filter(|stored| stored.1.v.constant().is_none()) {
            *component = in_border.select(self.border(i), *component);
        }
        if let (Some(reference), Some(function), Some(depth)) =
            (reference, self.key.compare, self.key.format.layout().depth)
        {
            let reference = if depth.kind == Kind::Unorm { reference.saturate() } else { reference };
            texel[0] = compare(function, reference, texel[0].as_float()).select(self.b.float(1.0), 0.0).bits();
        }
        texel
    }

    fn unmixed(&self, words: &[I32<'b>], in_border: Bool<'b>, reference: Option<F32<'b>>) -> Mix<'b> {
        match self.form() {
            Form::Bytes => {
                let even = u32::from(BYTE_SCALE as u8) * 0x0001_0001;
                let halves = [even, even << 8].map(|factors| words[0].dot_bytes(factors));
                halves
                    .into_iter()
                    .zip(self.border_as_bytes())
                    .map(|(own, border)| in_border.select(border, own))
                    .collect()
            }
            Form::Narrow => vec![((words[0] & self.narrow_mask()) << self.fixed().bits).to_float().bits()],
            Form::Codes => {
                let code = |channel| texel::field(channel, words).to_float().bits();
                self.key.format.layout().channels.map(|channel| channel.map_or(self.b.int(0), code)).to_vec()
            }
            Form::Components => self.components(words, in_border, reference).to_vec(),
        }
    }

    /// The components of a mix.
    pub fn finish(&self, mix: &[I32<'b>]) -> [I32<'b>; 4] {
        let channels = self.key.format.layout().channels;
        std::array::from_fn(|i| match (self.form(), channels[i]) {
            (Form::Components, _) => mix[i],
            (_, None) => self.b.float(f32::from(i == 3)).bits(),
            (Form::Narrow, Some(channel)) => {
                (mix[0].as_float() * (1.0 / channel.mask() as f32 / self.fixed().one())).known_to_be_unit().bits()
            }
            (Form::Codes, Some(channel)) => texel::normalize(mix[i].as_float(), channel.mask()).bits(),
            (Form::Bytes, Some(channel)) => {
                let (word, is_high) = half_of(channel);
                let in_high_half = if is_high { mix[word] & 0xFFFF_0000u32 } else { mix[word] << 16 };
                // Adding zero keeps black from being a negative zero.
                let component = in_high_half.to_float().mul_add(1.0 / 255.0 / f32::from(BYTE_SCALE) / 65536.0, 0.0);
                component.known_to_be_unit().bits()
            }
        })
    }

    /// From `first` toward `second`. Where the second has no weight it leaves no trace, even if it is infinite.
    pub fn lerp(&self, first: &[I32<'b>], second: &[I32<'b>], fraction: I32<'b>) -> Mix<'b> {
        let pairs = first.iter().zip(second);
        if self.form() == Form::Bytes {
            // In both halves, as a fraction of 15 bits.
            let shares = fraction * (0x0001_0001u32 << (15 - Fixed::COARSE.bits));
            return pairs.map(|(&first, &second)| first.add16(second.sub16(first).mul_round16(shares))).collect();
        }
        let is_finite = self.is_finite();
        let (blends, share) = (self.blends(fraction), self.fixed().share(fraction));
        let share = if is_finite && self.fixed().dead_zone > 0 { blends.select(share, 0.0) } else { share };
        let lerp = |(&first, &second): (&I32<'b>, &I32<'b>)| {
            if first.v == second.v {
                return first;
            }
            let mixed = match self.key.reduction {
                Reduction::Average => first.as_float().lerp(second.as_float(), share).bits(),
                Reduction::Min => first.as_float().min(second.as_float()).bits(),
                Reduction::Max => first.as_float().max(second.as_float()).bits(),
            };
            if is_finite && self.key.reduction == Reduction::Average { mixed } else { blends.select(mixed, first) }
        };
        pairs.map(lerp).collect()
    }

    /// As [`Source::lerp`], but `second` is only computed if some lane needs it.
    pub fn lerp_if_needed(&self, first: Mix<'b>, second: impl FnOnce() -> Mix<'b>, fraction: I32<'b>) -> Mix<'b> {
        self.blends(fraction).any_lane().replace(&first, || self.lerp(&first, &second(), fraction))
    }

    /// Whether decoding a tap costs more than a branch around it.
    fn has_costly_taps(&self) -> bool {
        let layout = self.key.format.layout();
        let is_small_float = |channel: &&Channel| channel.kind == Kind::Float && channel.bits < 32;
        layout.channels.iter().flatten().filter(|channel| layout.srgb || is_small_float(channel)).count() > 2
    }

    /// Mixes the taps from number `first` on, along the first `axes` axes.
    fn mix(&self, at: &Footprint<'b>, taps: &Taps<'b>, first: usize, axes: usize, how: &Weighing<'b>) -> Mix<'b> {
        let Some(axis) = axes.checked_sub(1) else {
            return self.unmixed(&taps.words[first], at.is_in_border(first), how.reference);
        };
        let near = self.mix(at, taps, first, axis, how);
        let far = || self.mix(at, taps, first | 1 << axis, axis, how);
        if how.is_lazy {
            return self.lerp_if_needed(near, far, taps.fractions[axis]);
        }
        self.lerp(&near, &far(), taps.fractions[axis])
    }

    /// Mixes the taps of a [`Form::Narrow`].
    fn mix_pairs(&self, at: &Footprint<'b>) -> Mix<'b> {
        let (taps, one) = (self.paired_taps(at), 1u32 << self.fixed().bits);
        let weights = (taps.fractions[0] << 16) - taps.fractions[0] + one;
        // Halves are multiplied as signed numbers, so codes of 16 bits are moved down by half their range meanwhile.
        let bias = self.narrow_mask() & 0x8000;
        let weigh = |pair: &Vec<I32<'b>>| vec![(pair[0] ^ (bias * 0x0001_0001)).dot_halves(weights).to_float().bits()];
        let mut mixes: Vec<Mix> = taps.words.iter().map(weigh).collect();
        for &fraction in &taps.fractions[1..] {
            mixes = mixes.chunks(2).map(|two| self.lerp(&two[0], &two[1], fraction)).collect();
        }
        let mix = mixes[0][0].as_float();
        vec![if bias == 0 { mix } else { mix + (bias * one) as f32 }.bits()]
    }

    /// Filters one level. Copies and blurs hit the texels' centres along one axis or both: `often_aligned` makes that
    /// cheap, for a little more code.
    pub fn filter(&self, level: &Level<'b>, point: &Point<'b>, reach: Reach<'b>, often_aligned: bool) -> Mix<'b> {
        let at = self.footprint(level, point, reach);
        if matches!(reach, Reach::Nearest) {
            return self.unmixed(&self.nearest_tap(&at), at.is_in_border(0), point.reference);
        }
        let often_aligned =
            often_aligned && matches!(self.dim, Dim::D2 | Dim::Rect) && at.axes.len() == 2 && point.reference.is_none();
        let how = Weighing { reference: point.reference, is_lazy: often_aligned && self.has_costly_taps() };
        let all_taps = || match self.form() {
            Form::Narrow => self.mix_pairs(&at),
            _ => self.mix(&at, &self.taps(&at), 0, at.axes.len(), &how),
        };
        if !often_aligned {
            return all_taps();
        }
        let is_between = self.blends(at.axes[0].fraction.max(at.axes[1].fraction)) | at.leaves();
        is_between.any_lane().branch(all_taps, || self.unmixed(&self.first_tap(&at), self.b.bool(Value::FALSE), None))
    }
}

struct Weighing<'b> {
    reference: Option<F32<'b>>,
    /// Whether taps that no lane needs are skipped.
    is_lazy: bool,
}
