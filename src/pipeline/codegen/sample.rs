//! Texture lookups: the level of detail, mipmaps, anisotropy and queries (OpenGL 4.5, section 8.14).

use super::taps::{Point, Source};
use super::{cube::Face, dot, single, texel};
use crate::format::Select;
use crate::ir::{Dim, F32, I32, Lookup, Stage, TextureArgs, TextureOp, Value};
use crate::pipeline::Filter;
use crate::pipeline::input::texture::TextureDescriptor;
use std::mem::offset_of;

/// The change of the coordinates from one pixel to the next, across and up.
type Gradients<'b> = [[F32<'b>; 3]; 2];

pub fn unbound(op: TextureOp) -> [Value; 4] {
    match op.lookup {
        Lookup::Gather(component) => [Value::float(f32::from(component == 3)); 4],
        Lookup::Size | Lookup::Levels | Lookup::Samples | Lookup::QueryLod => [Value::ZERO; 4],
        _ => [Value::ZERO, Value::ZERO, Value::ZERO, Value::float(1.0)],
    }
}

pub fn lookup(source: &Source, op: TextureOp, args: &TextureArgs, stage: Stage) -> [Value; 4] {
    let (b, last) = (source.b, source.last_level());
    match op.lookup {
        Lookup::Size => source.size(&source.level(b.i32(args.lod).min_unsigned(last), false)),
        Lookup::Levels => single((last + 1).v),
        Lookup::Samples => single(source.level(b.int(0), false).samples.v),
        Lookup::Fetch => source.swizzled(source.fetch(args)),
        Lookup::Gather(component) => {
            source.gather(&source.point(op, args), if op.shadow { 0 } else { component }, op.shadow)
        }
        _ => {
            let texel = source.filtered(op, args, stage == Stage::Fragment);
            // GL_DEPTH_TEXTURE_MODE's GL_ALPHA does not apply to the shadow lookups of GLSL 1.30 and later.
            let in_alpha = matches!(source.key.swizzle, [Select::Zero, Select::Zero, Select::Zero, Select::R]);
            if op.shadow && op.scalar && in_alpha { single(texel[3]) } else { texel }
        }
    }
}

/// Half the logarithm, to a thousandth, and exact at powers of two.
fn half_log2(square: F32) -> F32 {
    let fraction = (square.bits() & 0x007F_FFFF | 0x3F80_0000).as_float() - 1.0;
    let bulge = (fraction * (1.0 - fraction)) * fraction.polynomial(&[0.220_389_25, -0.121_332, 0.040_806_885]);
    (square.bits() - 0x3F80_0000).to_float().mul_add(0.5 / 8_388_608.0, bulge)
}

impl<'b> Source<'b> {
    fn last_level(&self) -> I32<'b> {
        self.word(offset_of!(TextureDescriptor, last_level))
    }

    fn float(&self, offset: usize) -> F32<'b> {
        self.word(offset).as_float()
    }

    fn swizzled(&self, texel: [I32<'b>; 4]) -> [Value; 4] {
        texel::swizzle(self.b, texel, self.key.swizzle, self.one())
    }

    fn fetch(&self, args: &TextureArgs) -> [I32<'b>; 4] {
        let (b, lod) = (self.b, self.b.i32(args.lod));
        let has_levels = !matches!(self.dim, Dim::Multisample | Dim::Buffer | Dim::Rect);
        let number = if has_levels { lod.min_unsigned(self.last_level()) } else { b.int(0) };
        let mut place: [I32; 3] = std::array::from_fn(|i| b.i32(args.coords[i]) + b.i32(args.offset[i]));
        if self.arrayed {
            place[2] = b.i32(args.layer);
        }
        let level = self.level(number, false);
        let (address, inside) = self.checked_address(&level, place, lod);
        self.look_ahead(&level, address, [place[0].to_float(), place[1].to_float()]);
        let inside = if has_levels { inside & number.eq(lod) } else { inside };
        self.decode(&self.read(address).into_iter().map(|word| inside.select(word, 0)).collect::<Vec<_>>())
    }

    fn point(&self, op: TextureOp, args: &TextureArgs) -> Point<'b> {
        let b = self.b;
        let (mut coords, mut face, mut layer) = (args.coords.map(|v| b.f32(v)), b.int(0), b.int(0));
        if self.dim == Dim::Cube {
            let pointed = Face::of(coords);
            let [s, t, major] = pointed.project(coords);
            let scale = 0.5 / major;
            (coords, face) = ([s.mul_add(scale, 0.5), t.mul_add(scale, 0.5), major], pointed.number());
        }
        if self.arrayed {
            let layers = b.i32(self.size(&self.level(b.int(0), false))[self.axes()]);
            layer = (b.f32(args.layer) + 0.5).clamp(0.0, (layers - 1).to_float()).to_int()
                * if self.dim == Dim::Cube { 6 } else { 1 };
        }
        Point {
            coords,
            layer,
            face,
            offset: args.offset.map(|v| b.i32(v)),
            reference: op.shadow.then(|| b.f32(args.reference)),
        }
    }

    fn gather(&self, point: &Point<'b>, component: u8, shadow: bool) -> [Value; 4] {
        let (taps, _) = self.taps(&self.level(self.b.int(0), false), point, Some(self.b.bool(Value::TRUE)), false);
        let select = if shadow { Select::R } else { self.key.swizzle[usize::from(component % 4)] };
        let pick =
            |tap: &Vec<I32>| texel::swizzle(self.b, [tap[0], tap[1], tap[2], tap[3]], [select; 4], self.one())[0];
        [2, 3, 1, 0].map(|corner| pick(&taps[corner % taps.len()]))
    }

    fn gradients(&self, op: TextureOp, args: &TextureArgs) -> Gradients<'b> {
        let coords = args.coords.map(|v| self.b.f32(v));
        let given = match op.lookup {
            Lookup::Grad => [args.ddx, args.ddy].map(|change| change.map(|v| self.b.f32(v))),
            // A cube's level can differ within a quad anyway, where it spans two faces.
            _ => [
                coords.map(|coord| coord.ddx(self.dim == Dim::Cube)),
                coords.map(|coord| coord.ddy(self.dim == Dim::Cube)),
            ],
        };
        if self.dim != Dim::Cube {
            return given;
        }
        let face = Face::of(coords);
        let [s, t, major] = face.project(coords);
        let inverse = 1.0 / major;
        given.map(|change| {
            let [ds, dt, outward] = face.project(change);
            let on_face = |along: F32<'b>, change: F32<'b>| (change - along * inverse * outward) * (inverse * 0.5);
            [on_face(s, ds), on_face(t, dt), outward]
        })
    }

    /// The squared length of each gradient, in texels of the base level.
    fn footprint(&self, gradients: &Gradients<'b>) -> [F32<'b>; 2] {
        let size = self.level(self.b.int(0), false).size;
        gradients.map(|change| {
            let in_texels =
                |axis: usize| if self.dim == Dim::Rect { change[axis] } else { change[axis] * size[axis].to_float() };
            let texels: Vec<F32> = (0..self.axes()).map(in_texels).collect();
            dot(&texels, &texels)
        })
    }

    fn biased(&self, lod: F32<'b>) -> F32<'b> {
        lod + self.float(offset_of!(TextureDescriptor, lod_bias))
    }

    fn clamped(&self, lod: F32<'b>) -> F32<'b> {
        lod.clamp(
            self.float(offset_of!(TextureDescriptor, min_lod)),
            self.float(offset_of!(TextureDescriptor, max_lod)),
        )
    }

    /// The level to read, with a fraction if two are mixed.
    fn level_of(&self, lod: F32<'b>) -> F32<'b> {
        let within = lod.clamp(0.0, self.last_level().to_float());
        match self.key.mip {
            None => self.b.float(0.0),
            Some(Filter::Nearest) => (within - 0.5).ceil().abs(),
            Some(Filter::Linear) => within,
        }
    }

    fn filtered(&self, op: TextureOp, args: &TextureArgs, has_quads: bool) -> [Value; 4] {
        let (b, point, given) = (self.b, self.point(op, args), self.b.f32(args.lod));
        if op.lookup == Lookup::Lod || op.lookup != Lookup::Grad && !has_quads {
            return self.swizzled(self.mipmapped(&point, self.clamped(self.biased(given)), false));
        }
        let gradients = self.gradients(op, args);
        let [across, up] = self.footprint(&gradients);
        let by_quad = op.lookup == Lookup::Implicit && self.dim != Dim::Cube && args.lod.constant().is_some();
        let lod_of = |square: F32<'b>| {
            self.biased(if args.lod == Value::ZERO { half_log2(square) } else { half_log2(square) + given })
        };
        if op.lookup == Lookup::QueryLod {
            let lod = lod_of(across.max(up));
            return [self.level_of(self.clamped(lod)).v, lod.v, Value::ZERO, Value::ZERO];
        }
        if !self.key.anisotropic || self.axes() != 2 || self.is_integer() {
            return self.swizzled(self.mipmapped(&point, self.clamped(lod_of(across.max(up))), by_quad));
        }

        // Several lookups along the longer gradient, each as sharp as the shorter allows.
        let (long, limit) = (across.max(up), self.float(offset_of!(TextureDescriptor, max_anisotropy)));
        let count = ((long / across.min(up).max(1.0)).sqrt() - 0.01).ceil().clamp(1.0, limit.floor());
        let (lod, share) = (self.clamped(lod_of(long / (count * count))), 1.0 / count);
        let (sums, done) = (b.array(4), b.var());
        let label = b.begin_loop();
        let along = (b.f32(b.get(done)) + 0.5).mul_add(share, -0.5);
        let coords = std::array::from_fn(|i| {
            across.gt(up).select(gradients[0][i], gradients[1][i]).mul_add(along, point.coords[i])
        });
        for (i, component) in (0..).zip(self.mipmapped(&Point { coords, ..point }, lod, by_quad)) {
            b.set(sums.at(i), (b.f32(b.get(sums.at(i))) + component.as_float()).v);
        }
        b.set(done, (b.f32(b.get(done)) + 1.0).v);
        b.exit_if(b.f32(b.get(done)).ge(count).v, label);
        b.end();
        self.swizzled([0, 1, 2, 3].map(|i| (b.f32(b.get(sums.at(i))) / count).bits()))
    }

    fn mipmapped(&self, point: &Point<'b>, lod: F32<'b>, by_quad: bool) -> [I32<'b>; 4] {
        let b = self.b;
        let linear = match (self.key.mag, self.key.min) {
            _ if self.is_integer() => None,
            (Filter::Nearest, Filter::Nearest) => None,
            (Filter::Linear, Filter::Linear) => Some(b.bool(Value::TRUE)),
            (Filter::Linear, Filter::Nearest) => Some(lod.le(0.0)),
            (Filter::Nearest, Filter::Linear) => Some(lod.gt(0.0)),
        };
        let level = self.level_of(lod);
        let number = level.to_int();
        let sharp = self.filter(&self.level(number, by_quad), point, linear);
        if self.key.mip != Some(Filter::Linear) || self.is_integer() {
            return self.finish(&sharp);
        }
        let weight = level - number.to_float();
        let mixes = weight.gt(0.0);
        let mixed = || {
            let blurred = self.filter(&self.level((number + 1).min(self.last_level()), by_quad), point, linear);
            let mixed = self.lerp(&sharp, &blurred, weight);
            // A lane's result must not depend on whether others made it read an infinite texel.
            let keep = |(&mixed, &sharp): (&I32<'b>, &I32<'b>)| {
                if self.is_fixed_point() { mixed } else { mixes.select(mixed, sharp) }
            };
            mixed.iter().zip(&sharp).map(keep).collect()
        };
        self.finish(&mixes.any_lane().branch(mixed, || sharp.clone()))
    }
}
