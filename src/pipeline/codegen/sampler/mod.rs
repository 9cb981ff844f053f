//! Texture lookups (OpenGL 4.5, section 8.14), in steps that each use only those below:
//!
//! | file | step |
//! | --- | --- |
//! | `detail` | the level of detail; mixing two levels, and probes along a line |
//! | `filter` | weighing the taps of one level |
//! | `taps` | reading them: as one patch, or one by one where they wrap or cross to another face |
//! | `axis`, `cube`, `weight` | from coordinates to texels and fractions |
//! | `source` | the levels, and the texels in memory |

mod axis;
mod cube;
mod detail;
mod filter;
mod source;
mod taps;
mod weight;

pub use source::Source;

use super::single;
use crate::format::Select;
use crate::ir::{Bool, Dim, F32, I32, Lookup, Stage, TextureArgs, TextureOp, Value};
use crate::pipeline::input::texture::TextureKey;
use cube::Face;

/// Where to sample.
#[derive(Clone, Copy)]
pub struct Point<'b> {
    coords: [F32<'b>; 3],
    /// The array layer; of a cube map, that of its first face.
    layer: I32<'b>,
    face: I32<'b>,
    offset: [I32<'b>; 3],
    reference: Option<F32<'b>>,
}

/// How many texels count along each axis.
#[derive(Clone, Copy)]
pub enum Reach<'b> {
    Nearest,
    /// Two in the lanes where this holds, and the nearest in the others.
    Linear(Bool<'b>),
    /// Two, whatever their weights.
    Gather,
}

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
        Lookup::Size => source.size(&source.level(source.given_level(b.i32(args.lod)))),
        Lookup::Levels => single((last + 1).v),
        Lookup::Samples => single(source.samples().v),
        Lookup::QueryLod => source.query_lod(op, args),
        Lookup::Fetch => {
            let key = TextureKey { format: source.key.fetched_format, ..source.key };
            source.swizzled(Source { key, ..*source }.fetch(args))
        }
        Lookup::Gather(component) => source.gather(&source.point(op, args), component),
        Lookup::Implicit | Lookup::Lod | Lookup::Grad => {
            let texel = source.swizzled(source.filtered(op, args, &source.point(op, args), stage == Stage::Fragment));
            // GL_DEPTH_TEXTURE_MODE's GL_ALPHA does not apply to the shadow lookups of GLSL 1.30 and later.
            let in_alpha = matches!(source.key.swizzle, [Select::Zero, Select::Zero, Select::Zero, Select::R]);
            if op.shadow && op.scalar && in_alpha { single(texel[3]) } else { texel }
        }
    }
}

impl<'b> Source<'b> {
    /// A level that the shader names, brought into range.
    fn given_level(&self, lod: I32<'b>) -> I32<'b> {
        lod.min_unsigned(self.last_level())
    }

    fn fetch(&self, args: &TextureArgs) -> [I32<'b>; 4] {
        let (b, lod) = (self.b, self.b.i32(args.lod));
        let has_levels = !matches!(self.dim, Dim::Multisample | Dim::Buffer | Dim::Rect);
        let number = if has_levels { self.given_level(lod) } else { b.int(0) };
        let mut place: [I32; 3] = std::array::from_fn(|i| b.i32(args.coords[i]) + b.i32(args.offset[i]));
        if self.arrayed {
            place[2] = b.i32(args.layer);
        }
        let (level, place, inside) = self.confine(&self.level(number), place, lod);
        let inside = if has_levels { inside & number.eq(lod) } else { inside };
        self.decode(&self.read_texel(&level, place).into_iter().map(|word| inside.select(word, 0)).collect::<Vec<_>>())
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
            let layers = b.i32(self.size(&self.base_level())[self.axes()]);
            let nearest = (b.f32(args.layer) + 0.5).clamp(0.0, (layers - 1).to_float()).to_int();
            layer = nearest * if self.dim == Dim::Cube { 6 } else { 1 };
        }
        let offset = args.offset.map(|v| b.i32(v));
        Point { coords, layer, face, offset, reference: op.shadow.then(|| b.f32(args.reference)) }
    }

    fn gather(&self, point: &Point<'b>, component: u8) -> [Value; 4] {
        let at = self.footprint(&self.base_level(), point, Reach::Gather);
        let taps = self.taps(&at);
        [2, 3, 1, 0].map(|corner| {
            let tap = corner % taps.words.len();
            let texel = self.components(&taps.words[tap], at.is_in_border(tap), point.reference);
            if point.reference.is_some() { texel[0].v } else { self.swizzled(texel)[usize::from(component % 4)] }
        })
    }
}
