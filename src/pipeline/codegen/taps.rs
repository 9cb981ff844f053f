//! One level of a texture: finding, reading and weighing the texels around a point.

use super::{compare, cube, read_row, texel};
use crate::format::Kind;
use crate::ir::{Access, Base, Bool, Builder, Dim, F32, I32, Value};
use crate::pipeline::input::texture::{TextureDescriptor, TextureKey};
use crate::pipeline::{Filter, Wrap};
use std::mem::offset_of;

/// A texture as one lookup sees it.
pub struct Source<'b> {
    pub b: &'b Builder,
    pub key: TextureKey,
    pub descriptor: Base,
    pub texels: Base,
    pub dim: Dim,
    pub arrayed: bool,
    /// Whether the lanes are pixels, whose neighbours above are shaded next.
    pub in_rows: bool,
}

pub struct Level<'b> {
    /// Width, height and layers.
    pub size: [I32<'b>; 3],
    pub samples: I32<'b>,
    offset: I32<'b>,
    /// Bytes from one row, layer and sample to the next.
    strides: [I32<'b>; 3],
}

/// Where to sample.
#[derive(Clone, Copy)]
pub struct Point<'b> {
    pub coords: [F32<'b>; 3],
    /// The array layer; of a cube map, that of its first face.
    pub layer: I32<'b>,
    pub face: I32<'b>,
    pub offset: [I32<'b>; 3],
    pub reference: Option<F32<'b>>,
}

/// The one or two texels along an axis.
struct Axis<'b> {
    index: Vec<I32<'b>>,
    in_border: Vec<Bool<'b>>,
    weight: F32<'b>,
    /// The coordinate in texels.
    texels: F32<'b>,
}

/// Texels of bytes are filtered as 8.7 fixed point, two channels to a word.
const FRACTION_MASK: u32 = 0x7F80_7F80;

impl<'b> Source<'b> {
    pub fn word(&self, offset: usize) -> I32<'b> {
        self.b.read_at(self.descriptor, offset)
    }

    pub fn axes(&self) -> usize {
        match self.dim {
            Dim::D1 | Dim::Buffer => 1,
            Dim::D3 => 3,
            _ => 2,
        }
    }

    /// `number` must be in range.
    pub fn level(&self, number: I32<'b>, by_quad: bool) -> Level<'b> {
        let row = |offset| read_row(self.descriptor, offset, number << 4, by_quad);
        let [width, height, row_stride, offset] = row(offset_of!(TextureDescriptor, levels));
        let [layers, layer_stride, sample_stride, samples] = row(offset_of!(TextureDescriptor, layers));
        Level { size: [width, height, layers], samples, offset, strides: [row_stride, layer_stride, sample_stride] }
    }

    pub fn size(&self, level: &Level<'b>) -> [Value; 4] {
        let mut size = [level.size[0].v, level.size[1].v, level.size[2].v, Value::ZERO];
        if self.dim == Dim::Cube {
            size[2] = ((level.size[2].to_float() + 0.5) * (1.0 / 6.0)).to_int().v;
        } else if self.dim == Dim::D1 {
            size[1] = size[2];
        }
        size
    }

    fn address(&self, level: &Level<'b>, [x, y, layer]: [I32<'b>; 3]) -> I32<'b> {
        let pitch = self.key.format.bytes();
        level.offset + layer * level.strides[1] + y * level.strides[0] + x * pitch as u32
    }

    /// The address of a texel given by the shader, which is valid even if the texel is not inside.
    pub fn checked_address(&self, level: &Level<'b>, mut place: [I32<'b>; 3], sample: I32<'b>) -> (I32<'b>, Bool<'b>) {
        let zero = self.b.int(0);
        let used = [true, self.axes() > 1, self.arrayed || matches!(self.dim, Dim::D3 | Dim::Cube)];
        let mut inside = self.b.bool(Value::TRUE);
        for axis in 0..3 {
            let clamped = if used[axis] { place[axis].min_unsigned(level.size[axis] - 1) } else { zero };
            inside = if used[axis] { inside & clamped.eq(place[axis]) } else { inside };
            place[axis] = clamped;
        }
        if self.dim != Dim::Multisample {
            return (self.address(level, place), inside);
        }
        let clamped = sample.min_unsigned(level.samples - 1);
        (self.address(level, place) + clamped * level.strides[2], inside & clamped.eq(sample))
    }

    /// Asks for what the next row of blocks will read, if the coordinates go on as they do across this quad.
    pub fn look_ahead(&self, level: &Level<'b>, address: I32<'b>, texels: [F32<'b>; 2]) {
        if self.key.large && self.in_rows && self.axes() == 2 {
            let [across, up] = texels.map(|at| (at.ddy(false) * 4.0).round_to_int());
            let ahead = address + across * self.key.format.bytes() as u32 + up * level.strides[0];
            self.b.access(Access::Prefetch, self.texels, 0, &[ahead.v]);
        }
    }

    pub fn read(&self, address: I32<'b>) -> Vec<I32<'b>> {
        self.b.read_row(self.texels, 0, address)[..texel::word_count(self.key.format.layout())].to_vec()
    }

    pub fn is_integer(&self) -> bool {
        let layout = self.key.format.layout();
        layout.is_integer() || layout.stencil.is_some() && (self.key.stencil || layout.depth.is_none())
    }

    pub fn one(&self) -> u32 {
        if self.is_integer() { 1 } else { 1f32.to_bits() }
    }

    pub fn decode(&self, words: &[I32<'b>]) -> [I32<'b>; 4] {
        let (layout, zero) = (self.key.format.layout(), self.b.int(0));
        match if self.is_integer() { layout.stencil } else { layout.depth } {
            Some(channel) => [texel::decode_channel(channel, words), zero, zero, self.b.i32(Value::Const(self.one()))],
            None => texel::decode(layout, words),
        }
    }

    fn is_seamless(&self) -> bool {
        self.dim == Dim::Cube && self.key.seamless
    }

    fn wrap(&self, axis: usize) -> Wrap {
        if self.is_seamless() { Wrap::ClampToEdge } else { self.key.wrap[axis] }
    }

    /// Whether filtering works on fixed point, so that its results need [`Source::finish`].
    pub fn is_fixed_point(&self) -> bool {
        let layout = self.key.format.layout();
        let bytes = layout.is_color() && layout.channels.iter().flatten().all(|c| c.kind == Kind::Unorm && c.bits == 8);
        let borders = (0..self.axes()).any(|axis| matches!(self.wrap(axis), Wrap::Clamp | Wrap::ClampToBorder));
        let filters = self.key.min == Filter::Linear || self.key.mag == Filter::Linear;
        bytes && filters && !layout.srgb && !borders && !self.is_seamless()
    }

    pub fn lerp(&self, from: &[I32<'b>], to: &[I32<'b>], weight: F32<'b>) -> Vec<I32<'b>> {
        let pairs = from.iter().zip(to);
        if !self.is_fixed_point() {
            return pairs
                .map(
                    |(from, to)| {
                        if from.v == to.v { *from } else { from.as_float().lerp(to.as_float(), weight).bits() }
                    },
                )
                .collect();
        }
        let weight = (weight * 32767.0).round_to_int();
        let weights = weight | weight << 16;
        pairs.map(|(&from, &to)| from.add16(to.sub16(from).mul_round16(weights))).collect()
    }

    /// The components of what [`Source::filter`] gave.
    pub fn finish(&self, filtered: &[I32<'b>]) -> [I32<'b>; 4] {
        let channels = self.key.format.layout().channels;
        std::array::from_fn(|i| match channels[i] {
            _ if !self.is_fixed_point() => filtered[i],
            None => self.b.float(f32::from(i == 3)).bits(),
            Some(channel) => {
                let word = filtered[usize::from(channel.shift / 8 % 2)];
                let half = if channel.shift < 16 { word & 0xFFFF } else { word >> 16 };
                (half.to_float() * (1.0 / 255.0 / 128.0)).bits()
            }
        })
    }

    /// `linear` is `None` if no lane takes two texels.
    fn axis(&self, axis: usize, point: &Point<'b>, size: I32<'b>, linear: Option<Bool<'b>>) -> Axis<'b> {
        let (b, wrap, last) = (self.b, self.wrap(axis), size - 1);
        let (coord, offset, extent) = (point.coords[axis], point.offset[axis], size.to_float());
        let shifted = offset.v != Value::ZERO;
        let coord = match wrap {
            Wrap::Repeat if self.dim != Dim::Rect => coord.fract(),
            Wrap::MirroredRepeat if self.dim != Dim::Rect => (coord * 0.5).fract() * 2.0,
            // The offset is added before the clamp.
            Wrap::Clamp => {
                let (start, end) = (b.float(0.0) - offset.to_float(), (size - offset).to_float());
                match (self.dim == Dim::Rect, shifted) {
                    (true, _) => coord.clamp(start, end),
                    (_, true) => coord.clamp(start / extent, end / extent),
                    _ => coord.clamp(0.0, 1.0),
                }
            }
            _ => coord.clamp(-65536.0, 65536.0),
        };
        let scale = if self.dim == Dim::Rect { b.float(1.0) } else { extent };
        let texels =
            linear.map_or_else(|| coord * scale, |linear| coord.mul_add(scale, linear.select(b.float(-0.5), 0.0)));
        let whole = texels.floor();
        // An offset is reduced on its own, which is mostly once a draw, so that no index is a whole period out.
        let reduced =
            |period: I32<'b>| offset - ((offset.to_float() + 0.5) / period.to_float()).floor().to_int() * period;
        let first = whole.to_int()
            + match wrap {
                Wrap::Repeat if shifted => reduced(size),
                Wrap::MirroredRepeat if shifted => reduced(size + size),
                _ => offset,
            };
        let modulo =
            |index: I32<'b>, period: I32<'b>| (index + period).min_unsigned(index).min_unsigned(index - period);
        let wrapped = |index: I32<'b>| match wrap {
            Wrap::Repeat => modulo(index, size).min_unsigned(last),
            Wrap::MirroredRepeat => {
                let index = modulo(index, size + size);
                index.min(size + last - index).min_unsigned(last)
            }
            Wrap::MirrorClampToEdge => (index ^ index.sar(31)).min(last),
            _ if self.is_seamless() && linear.is_some() => {
                linear.map_or(index, |linear| linear.select(index.clamp(-1, size), index.clamp(0, last)))
            }
            _ => index.clamp(0, last),
        };
        let in_border = |index: I32<'b>| match (wrap, linear) {
            (Wrap::ClampToBorder, _) => !index.lt_unsigned(size),
            (Wrap::Clamp, Some(linear)) => linear & !index.lt_unsigned(size),
            _ => b.bool(Value::FALSE),
        };
        let indices = if linear.is_some() { vec![first, first + 1] } else { vec![first] };
        Axis {
            texels,
            index: indices.iter().copied().map(wrapped).collect(),
            in_border: indices.into_iter().map(in_border).collect(),
            weight: linear.map_or(b.float(0.0), |linear| linear.select(texels - whole, 0.0)),
        }
    }

    /// The words of texels whose addresses come in pairs along x. Neighbours share one load.
    fn read_pairs(&self, addresses: &[I32<'b>], apart: Bool<'b>) -> Vec<Vec<I32<'b>>> {
        let (bytes, count) = (self.key.format.bytes(), texel::word_count(self.key.format.layout()));
        if bytes > 8 {
            return addresses.iter().map(|&address| self.read(address)).collect();
        }
        let rows: Vec<_> = addresses.chunks(2).map(|pair| self.b.read_row(self.texels, 0, pair[0])).collect();
        let adjacent = |row: &[I32<'b>; 4]| {
            if bytes < 4 { vec![row[0] >> (8 * bytes as u32)] } else { row[count..2 * count].to_vec() }
        };
        let seconds = self.b.array(count as u32 * rows.len() as u32);
        let keep = |words: Vec<I32>| (0..).zip(words).for_each(|(i, word)| self.b.set(seconds.at(i), word.v));
        keep(rows.iter().flat_map(adjacent).collect());
        apart.any_lane().then(|| keep(addresses.chunks(2).flat_map(|pair| self.read(pair[1])).collect()));
        let second = |pair: usize| {
            (pair * count..(pair + 1) * count).map(|i| self.b.i32(self.b.get(seconds.at(i as u32)))).collect()
        };
        rows.iter().enumerate().flat_map(|(pair, row)| [row[..count].to_vec(), second(pair)]).collect()
    }

    /// The texels around a point, x first, each ready to be weighed; and the weight along each axis. They are
    /// fixed point if `fixed`, and otherwise four components.
    pub fn taps(
        &self,
        level: &Level<'b>,
        point: &Point<'b>,
        linear: Option<Bool<'b>>,
        fixed: bool,
    ) -> (Vec<Vec<I32<'b>>>, Vec<F32<'b>>) {
        let b = self.b;
        let axes: Vec<Axis> = (0..self.axes()).map(|axis| self.axis(axis, point, level.size[axis], linear)).collect();
        let sides = axes[0].index.len();
        let side = |tap: usize, axis: usize| tap / sides.pow(axis as u32) % sides;
        let layer = |face: I32<'b>| match self.arrayed || self.dim == Dim::Cube {
            true => (point.layer + face).min_unsigned(level.size[2] - 1),
            false => b.int(0),
        };
        let place = |tap: usize| {
            let index = |axis: usize| axes.get(axis).map(|along| along.index[side(tap, axis)]);
            [index(0).unwrap_or(b.int(0)), index(1).unwrap_or(b.int(0)), index(2).unwrap_or_else(|| layer(point.face))]
        };
        let places: Vec<[I32; 3]> = (0..sides.pow(axes.len() as u32)).map(place).collect();
        let across_faces = self.is_seamless() && sides == 2;
        let outside = |place: &[I32<'b>; 3], axis: usize| !place[axis].lt_unsigned(level.size[axis]);
        let mut addresses: Vec<I32> = places.iter().map(|&place| self.address(level, place)).collect();
        let mut apart = axes[0].index[sides - 1].ne(axes[0].index[0] + 1);
        if across_faces {
            apart = apart
                | outside(&places[0], 0)
                | outside(&places[0], 1)
                | outside(&places[3], 0)
                | outside(&places[3], 1);
            let moved = |&[x, y, _]: &[I32<'b>; 3]| {
                let (face, at) = cube::neighbour(point.face, [x, y], level.size[0]);
                self.address(level, [at[0], at[1].min(level.size[1] - 1), layer(face)])
            };
            addresses = apart.any_lane().branch(|| places.iter().map(moved).collect(), || addresses.clone());
        }
        self.look_ahead(level, addresses[0], [0, 1].map(|axis| axes[axis % axes.len()].texels));
        let words = match sides {
            1 => vec![self.read(addresses[0])],
            _ => self.read_pairs(&addresses, apart),
        };
        let weights = axes.iter().take_while(|_| sides == 2).map(|axis| axis.weight).collect();
        if fixed {
            return (
                words.iter().map(|words| vec![words[0] << 7 & FRACTION_MASK, words[0] >> 1 & FRACTION_MASK]).collect(),
                weights,
            );
        }
        let resolve = |(tap, words): (usize, &Vec<I32<'b>>)| {
            let in_border =
                axes.iter().enumerate().fold(b.bool(Value::FALSE), |any, (i, axis)| any | axis.in_border[side(tap, i)]);
            self.compared(self.bordered(self.decode(words), in_border), point.reference).to_vec()
        };
        let mut taps: Vec<Vec<I32>> = words.iter().enumerate().map(resolve).collect();
        if across_faces && !self.is_integer() {
            cube::fill_corner(
                &mut taps,
                &places.iter().map(|place| outside(place, 0) & outside(place, 1)).collect::<Vec<_>>(),
            );
        }
        (taps, weights)
    }

    fn bordered(&self, texel: [I32<'b>; 4], in_border: Bool<'b>) -> [I32<'b>; 4] {
        let border = |i: usize| self.word(offset_of!(TextureDescriptor, border) + 4 * i);
        std::array::from_fn(|i| {
            if texel[i].v.constant().is_some() { texel[i] } else { in_border.select(border(i), texel[i]) }
        })
    }

    fn compared(&self, mut texel: [I32<'b>; 4], reference: Option<F32<'b>>) -> [I32<'b>; 4] {
        if let (Some(reference), Some(function), Some(depth)) =
            (reference, self.key.compare, self.key.format.layout().depth)
        {
            let reference = if depth.kind == Kind::Unorm { reference.saturate() } else { reference };
            texel[0] = compare(function, reference, texel[0].as_float()).select(self.b.float(1.0), 0.0).bits();
        }
        texel
    }

    pub fn filter(&self, level: &Level<'b>, point: &Point<'b>, linear: Option<Bool<'b>>) -> Vec<I32<'b>> {
        let (taps, weights) = self.taps(level, point, linear, self.is_fixed_point());
        let halve = |taps: Vec<Vec<I32<'b>>>, weight| {
            taps.chunks(2).map(|pair| self.lerp(&pair[0], &pair[1], weight)).collect()
        };
        weights.into_iter().fold(taps, halve).swap_remove(0)
    }
}
