//! The level of detail, mipmaps and anisotropy (OpenGL 4.5, section 8.14).

use super::cube::Face;
use super::filter::Mix;
use super::source::{Level, Source};
use super::{Point, Reach};
use crate::ir::{Dim, F32, I32, Lookup, TextureArgs, TextureOp, Value};
use crate::pipeline::Filter;
use crate::pipeline::codegen::dot;
use crate::pipeline::input::texture::{MAX_ANISOTROPY, TextureDescriptor};
use std::mem::offset_of;

/// The change of the coordinates from one pixel to the next.
type Gradient<'b> = [F32<'b>; 3];

/// Probes spread evenly along a line through the point.
#[derive(Clone, Copy)]
struct Line<'b> {
    along: Gradient<'b>,
    /// From one to [`MAX_ANISOTROPY`].
    probes: I32<'b>,
}

/// What a level of detail chooses.
#[derive(Clone, Copy)]
struct Choice<'b> {
    lod: F32<'b>,
    /// Among the levels, in the texture's fixed point.
    position: I32<'b>,
    sharper: Level<'b>,
}

/// Half the logarithm plus `bias`, to a two-hundredth, and exact at powers of two. Each lookup waits for it, so it is a
/// float's bits as a line, and one parabola in the mantissa on top.
fn rough_half_log2<'b>(square: F32<'b>, bias: F32<'b>) -> F32<'b> {
    const BULGE: f32 = 11.0 / 64.0;
    let mantissa = (square.bits() & 0x007F_FFFF | 0x3F80_0000).as_float();
    let line = (square.bits() - 0x3F80_0000).to_float().mul_add(0.5 / 8_388_608.0, bias);
    (mantissa - 1.0).mul_add(mantissa.mul_add(-BULGE, 2.0 * BULGE), line)
}

/// To within a tenth of itself. A float's bits are nearly its logarithm.
fn rough_root_of_ratio<'b>(above: F32<'b>, below: F32<'b>) -> F32<'b> {
    ((above.bits() - below.bits()).sar(1) + 0x3F80_0000).as_float()
}

/// What `entry` gives for a count below [`MAX_ANISOTROPY`], from a table.
fn by_count<'b>(count: I32<'b>, entry: impl Fn(F32<'b>) -> Value) -> Value {
    let (b, table) = (count.b, count.b.array(MAX_ANISOTROPY));
    (0..MAX_ANISOTROPY).for_each(|i| b.set(table.at(i), entry(b.float(i as f32))));
    b.get_indexed(table, count.v)
}

/// Half the logarithm, to a thousandth, and exact at powers of two.
fn half_log2(square: F32) -> F32 {
    let fraction = (square.bits() & 0x007F_FFFF | 0x3F80_0000).as_float() - 1.0;
    let bulge = (fraction * (1.0 - fraction)) * fraction.polynomial(&[0.220_389_25, -0.121_332, 0.040_806_885]);
    (square.bits() - 0x3F80_0000).to_float().mul_add(0.5 / 8_388_608.0, bulge)
}

impl<'b> Source<'b> {
    fn float(&self, offset: usize) -> F32<'b> {
        self.word(offset).as_float()
    }

    /// A change of the shader's coordinates as one of the point's, which for a cube lies on a face.
    fn gradient(&self, args: &TextureArgs, change: [F32<'b>; 3]) -> Gradient<'b> {
        if self.dim != Dim::Cube {
            return change;
        }
        let direction = args.coords.map(|v| self.b.f32(v));
        let face = Face::of(direction);
        let [s, t, major] = face.project(direction);
        let [ds, dt, outward] = face.project(change);
        let half_inverse = 0.5 / major;
        let growth = outward * (half_inverse * 2.0);
        [(ds - s * growth) * half_inverse, (dt - t * growth) * half_inverse, outward]
    }

    /// Across and up.
    fn gradients(&self, op: TextureOp, args: &TextureArgs) -> [Gradient<'b>; 2] {
        let coords = args.coords.map(|v| self.b.f32(v));
        // Where a quad spans two faces of a cube, its lanes differ in their levels as they do with `textureGrad`.
        let fine = self.dim == Dim::Cube;
        let changes = match op.lookup {
            Lookup::Grad => [args.ddx, args.ddy].map(|change| change.map(|v| self.b.f32(v))),
            _ => [coords.map(|coord| coord.ddx(fine)), coords.map(|coord| coord.ddy(fine))],
        };
        changes.map(|change| self.gradient(args, change))
    }

    /// In texels of the base level.
    fn squared_length(&self, change: &Gradient<'b>) -> F32<'b> {
        let extent = self.base_level().extent;
        let in_texels = |axis: usize| if self.dim == Dim::Rect { change[axis] } else { change[axis] * extent[axis] };
        let texels: Vec<F32> = (0..self.axes()).map(in_texels).collect();
        dot(&texels, &texels)
    }

    /// The squared length of the longer gradient.
    fn longest(&self, op: TextureOp, args: &TextureArgs) -> F32<'b> {
        if op.lookup == Lookup::Grad || self.dim == Dim::Cube {
            let [across, up] = self.gradients(op, args).map(|change| self.squared_length(&change));
            return across.max(up);
        }
        // A quad's even lanes measure across and its odd lanes up, which halves the work.
        let change = args.coords.map(|v| self.b.f32(v)).map(|coord| coord.quad(0b10_01_10_01) - coord.quad(0));
        let square = self.squared_length(&change);
        square.max(square.quad(0b10_11_00_01))
    }

    /// From a squared length, with the shader's bias and the sampler's.
    fn lod(&self, square: F32<'b>, args: &TextureArgs) -> F32<'b> {
        rough_half_log2(square, self.biased(self.b.f32(args.lod)))
    }

    fn biased(&self, lod: F32<'b>) -> F32<'b> {
        lod + self.float(offset_of!(TextureDescriptor, lod_bias))
    }

    fn lod_range(&self) -> [F32<'b>; 2] {
        [offset_of!(TextureDescriptor, min_lod), offset_of!(TextureDescriptor, max_lod)].map(|at| self.float(at))
    }

    /// The level to read, with a fraction if two are mixed.
    fn level_of(&self, lod: F32<'b>) -> F32<'b> {
        let [low, high] = self.lod_range().map(|end| end.clamp(0.0, self.last_level().to_float()));
        match self.key.mip {
            None => self.b.float(0.0),
            Some(Filter::Nearest) => (lod.clamp(low, high) - 0.5).ceil().abs(),
            Some(Filter::Linear) => lod.clamp(low, high),
        }
    }

    fn reach(&self, lod: F32<'b>) -> Reach<'b> {
        let [low, high] = self.lod_range();
        match (self.key.mag, self.key.min) {
            _ if self.is_integer() => Reach::Nearest,
            (Filter::Nearest, Filter::Nearest) => Reach::Nearest,
            (Filter::Linear, Filter::Linear) => Reach::Linear(self.b.bool(Value::TRUE)),
            (Filter::Linear, Filter::Nearest) => Reach::Linear(lod.clamp(low, high).le(0.0)),
            (Filter::Nearest, Filter::Linear) => Reach::Linear(lod.clamp(low, high).gt(0.0)),
        }
    }

    /// What `textureQueryLod` gives.
    pub fn query_lod(&self, op: TextureOp, args: &TextureArgs) -> [Value; 4] {
        let lod = self.biased(half_log2(self.longest(op, args)));
        [self.level_of(lod).v, lod.v, Value::ZERO, Value::ZERO]
    }

    fn choose(&self, lod: F32<'b>) -> Choice<'b> {
        let (level, fixed) = (self.level_of(lod), self.fixed());
        let position = if self.mixes_levels() { fixed.position(level) } else { level.to_int() << fixed.bits };
        Choice { lod, position, sharper: self.level(position >> fixed.bits) }
    }

    fn mixes_levels(&self) -> bool {
        self.key.mip == Some(Filter::Linear) && !self.is_integer()
    }

    /// From the squared length of the longer gradient. Where all lanes magnify, no logarithm is needed to tell.
    fn choose_by_length(&self, square: F32<'b>, args: &TextureArgs) -> Choice<'b> {
        if self.key.mip.is_none() || args.lod != Value::ZERO {
            return self.choose(self.lod(square, args));
        }
        let flat = |choice: Choice<'b>| [vec![choice.lod.bits(), choice.position], choice.sharper.to_words()].concat();
        let base = Choice { lod: self.b.float(0.0), position: self.b.int(0), sharper: self.base_level() };
        let minifies = !square.le(self.float(offset_of!(TextureDescriptor, magnified_square)));
        let words = minifies.any_lane().branch(|| flat(self.choose(self.lod(square, args))), || flat(base));
        Choice { lod: words[0].as_float(), position: words[1], sharper: Level::from_words(&words[2..]) }
    }

    pub fn filtered(&self, op: TextureOp, args: &TextureArgs, point: &Point<'b>, has_quads: bool) -> [I32<'b>; 4] {
        if op.lookup == Lookup::Lod || op.lookup != Lookup::Grad && !has_quads {
            return self.mipmapped(point, self.choose(self.biased(self.b.f32(args.lod))), None);
        }
        if !self.key.anisotropic || self.axes() != 2 || self.is_integer() {
            return self.mipmapped(point, self.choose_by_length(self.longest(op, args), args), None);
        }
        // Several probes along the longer gradient, each as sharp as the shorter allows. A ratio that is only a little
        // above a whole number is not worth one more.
        let gradients = self.gradients(op, args);
        let [across, up] = gradients.map(|change| self.squared_length(&change));
        let (long, limit) = (across.max(up), self.float(offset_of!(TextureDescriptor, max_anisotropy)));
        let short = across.min(up).max(1.0).max(long * (1.0 / (limit * limit))).min(long);
        let probes = (rough_root_of_ratio(long, short) + 0.2).round_to_int().clamp(1, MAX_ANISOTROPY);
        let choice = self.choose_by_length(short, args);
        // One probe is the point itself, and most surfaces need no more.
        let by_probes = |line: Option<Line<'b>>| self.mipmapped(point, choice, line).to_vec();
        let line = || {
            // Even an infinite gradient must leave a single probe where it is.
            let longer = |axis: usize| across.gt(up).select(gradients[0][axis], gradients[1][axis]);
            Line { along: [0, 1, 2].map(|axis| probes.gt(1).select(longer(axis), 0.0)), probes }
        };
        let texel = probes.gt(1).any_lane().branch(|| by_probes(Some(line())), || by_probes(None));
        std::array::from_fn(|i| texel[i])
    }

    fn mipmapped(&self, point: &Point<'b>, choice: Choice<'b>, line: Option<Line<'b>>) -> [I32<'b>; 4] {
        let (reach, fixed) = (self.reach(choice.lod), self.fixed());
        let from_level = |level: &Level<'b>, line: Option<Line<'b>>, is_sharper: bool| match line {
            Some(line) => self.mean_of_probes(level, point, reach, line),
            None => self.filter(level, point, reach, is_sharper),
        };
        let sharp = from_level(&choice.sharper, line, true);
        if !self.mixes_levels() {
            return self.finish(&sharp);
        }
        let blurred = || {
            let level = self.level(((choice.position >> fixed.bits) + 1).min(self.last_level()));
            // This level's texels are twice as long, so half the probes cover the line.
            from_level(&level, line.map(|line| Line { probes: (line.probes + 1) >> 1, ..line }), false)
        };
        self.finish(&self.lerp_if_needed(sharp, blurred, fixed.fraction(choice.position)))
    }

    fn mean_of_probes(&self, level: &Level<'b>, point: &Point<'b>, reach: Reach<'b>, line: Line<'b>) -> Mix<'b> {
        let b = self.b;
        let spacing = b.f32(by_count(line.probes - 1, |others| (1.0 / (others + 1.0)).v));
        let (mean, taken) = (b.array(4), b.var());
        let label = b.begin_rolled_loop();
        let before = b.i32(b.get(taken));
        let from_middle = (before.to_float() + 0.5).mul_add(spacing, -0.5);
        let coords = [0, 1, 2].map(|axis| line.along[axis].mul_add(from_middle, point.coords[axis]));
        let probe = self.filter(level, &Point { coords, ..*point }, reach, false);
        let so_far: Mix = (0..probe.len() as u32).map(|i| b.i32(b.get(mean.at(i)))).collect();
        // A running mean needs no wider sums, and is exact where the texture is plain.
        let share_so_far = by_count(before, |count| self.fixed().position(count / (count + 1.0)).v);
        let mixed = self.lerp(&probe, &so_far, b.i32(share_so_far));
        (0..).zip(&mixed).for_each(|(i, word)| b.set(mean.at(i), word.v));
        b.set(taken, (before + 1).v);
        b.exit_if((before + 1).ge(line.probes).v, label);
        b.end();
        let result =
            |(i, word): (u32, I32<'b>)| if word.v.constant().is_some() { word } else { b.i32(b.get(mean.at(i))) };
        (0..).zip(probe).map(result).collect()
    }
}
