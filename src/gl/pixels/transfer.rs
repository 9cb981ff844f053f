//! The compatibility profile's pixel transfer: scales, biases and maps.

use super::client::{ClientFormat, Content};
use super::copy::combine;
use super::sink::Sink;
use super::source::Source;
use super::store::Placement;
use crate::format::{Converter, Select, Texel};
use crate::gl::number::NumberKind;
use crate::gl::prelude::*;
use crate::pipeline::Image;

const MAX_PIXEL_MAP_TABLE: usize = 256;

/// The positions in [`Transfer::maps`] of the index-to-index, stencil, index-to-colour and colour maps.
const INDEX_MAP: usize = 0;
const STENCIL_MAP: usize = 1;
const INDEX_TO_COLOR: usize = 2;
const COLOR_MAPS: usize = 6;
const DEPTH: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modes {
    /// Red, green, blue, alpha and depth.
    pub scale: [f32; 5],
    pub bias: [f32; 5],
    pub index_shift: i32,
    pub index_offset: i32,
    pub map_color: bool,
    pub map_stencil: bool,
    pub zoom: [f32; 2],
}

impl Default for Modes {
    fn default() -> Self {
        let (scale, bias, zoom) = ([1.0; 5], [0.0; 5], [1.0; 2]);
        Modes { scale, bias, index_shift: 0, index_offset: 0, map_color: false, map_stencil: false, zoom }
    }
}

#[derive(Clone, Default)]
pub struct Transfer {
    pub modes: Modes,
    /// By enum, from GL_PIXEL_MAP_I_TO_I. An empty map stands for the initial one.
    maps: [Vec<f32>; 10],
}

impl Transfer {
    fn map(&self, index: usize) -> &[f32] {
        if self.maps[index].is_empty() { &[0.0] } else { &self.maps[index] }
    }

    /// Whether [`Transfer::apply`] does anything to such pixels.
    pub fn changes(&self, content: Content) -> bool {
        let modes = &self.modes;
        let scales = |i: usize| modes.scale[i] != 1.0 || modes.bias[i] != 0.0;
        let shifts = modes.index_shift != 0 || modes.index_offset != 0 || modes.map_stencil;
        match content {
            Content::Color => modes.map_color || (0..4).any(scales),
            Content::Integer => false,
            Content::Depth => scales(DEPTH),
            Content::Stencil => shifts,
            Content::DepthStencil => shifts || scales(DEPTH),
            Content::Index => true,
        }
    }

    fn look_up(&self, map: usize, index: u32) -> f32 {
        let map = self.map(map);
        map[index as usize & (map.len() - 1)]
    }

    fn shift(&self, index: u32, map: Option<usize>) -> u32 {
        let distance = self.modes.index_shift.unsigned_abs();
        let shifted =
            if self.modes.index_shift < 0 { index.checked_shr(distance) } else { index.checked_shl(distance) };
        let index = shifted.unwrap_or(0).wrapping_add_signed(self.modes.index_offset);
        map.map_or(index, |map| self.look_up(map, index).round() as u32)
    }

    /// Copies one layer between images through the transfer operations, leaving sRGB codes as they are.
    pub fn convert(&self, content: Content, from: &Image, to: &Image, selects: [Select; 4]) -> GlResult {
        let converter = Converter::new(from.format.linear().layout(), to.format.linear().layout(), selects);
        combine(from, to, |rows, _, y, row| {
            if self.changes(content) {
                converter.run_with(rows.row(y, 0, 0), row, &|texels| self.apply(content, texels));
            } else {
                converter.run(rows.row(y, 0, 0), row);
            }
        })
    }

    /// Colour indices become colours.
    pub fn apply(&self, content: Content, texels: &mut [Texel]) {
        if !self.changes(content) {
            return;
        }
        let modes = &self.modes;
        let scaled = |bits: u32, i: usize| f32::from_bits(bits) * modes.scale[i] + modes.bias[i];
        for texel in texels {
            match content {
                Content::Color => {
                    for (i, bits) in texel.iter_mut().enumerate() {
                        let (value, map) = (scaled(*bits, i), self.map(COLOR_MAPS + i));
                        let entry = (value.clamp(0.0, 1.0) * (map.len() - 1) as f32 + 0.5) as usize;
                        *bits = if modes.map_color { map[entry] } else { value }.to_bits();
                    }
                }
                Content::Index => {
                    let index = self.shift(texel[1], None);
                    *texel = std::array::from_fn(|i| self.look_up(INDEX_TO_COLOR + i, index).to_bits());
                }
                _ => {
                    texel[0] = scaled(texel[0], DEPTH).clamp(0.0, 1.0).to_bits();
                    texel[1] = self.shift(texel[1], modes.map_stencil.then_some(STENCIL_MAP));
                }
            }
        }
    }
}

/// Serves `glPixelTransfer{f,i}`.
pub fn pixel_transfer<T: Number>(ctx: &mut Context, name: GLenum, value: T) -> GlResult {
    const SCALES: [GLenum; 5] = [GL_RED_SCALE, GL_GREEN_SCALE, GL_BLUE_SCALE, GL_ALPHA_SCALE, GL_DEPTH_SCALE];
    let modes = &mut ctx.pixels.transfer.modes;
    match name {
        GL_MAP_COLOR => modes.map_color = value.to_f64() != 0.0,
        GL_MAP_STENCIL => modes.map_stencil = value.to_f64() != 0.0,
        GL_INDEX_SHIFT => modes.index_shift = value.to_i32(),
        GL_INDEX_OFFSET => modes.index_offset = value.to_i32(),
        _ => {
            // Each bias follows its scale.
            let i = SCALES.iter().position(|&scale| scale == name & !1);
            let i = i.ok_or_else(|| bad_enum("pixel-transfer parameter", name))?;
            (if name & 1 == 0 { &mut modes.scale } else { &mut modes.bias })[i] = value.to_f32();
        }
    }
    Ok(())
}

pub fn pixel_zoom(ctx: &mut Context, x: f32, y: f32) -> GlResult {
    ctx.pixels.transfer.modes.zoom = [x, y];
    Ok(())
}

fn map_index(map: GLenum) -> GlResult<usize> {
    let index = map.wrapping_sub(GL_PIXEL_MAP_I_TO_I) as usize;
    if index < 10 { Ok(index) } else { Err(bad_enum("pixel map", map)) }
}

/// A map's place in the state, and its size.
pub fn check_map(map: GLenum, size: GLsizei) -> GlResult<(usize, usize)> {
    let (index, count) = (map_index(map)?, non_negative("mapsize", size)?);
    let is_valid = (1..=MAX_PIXEL_MAP_TABLE).contains(&count) && (index >= COLOR_MAPS || count.is_power_of_two());
    ensure!(is_valid, GL_INVALID_VALUE, "{count} is not a valid size of {}", Named(map));
    Ok((index, count))
}

/// Serves `glPixelMap{f,ui,us}v`.
pub fn pixel_map<T: Number>(ctx: &mut Context, map: GLenum, size: GLsizei, values: In<T>) -> GlResult {
    let (index, count) = check_map(map, size)?;
    let placement = Placement::tight(size_of::<T>(), [count as u32, 1, 1]);
    let Some(source) = Source::open(ctx, placement, size_of::<T>(), values.cast())? else { return Ok(()) };
    let bytes = source.read();
    let values = bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned::<T>);
    let holds_indices = matches!(index, INDEX_MAP | STENCIL_MAP);
    let entry = |value: T| if holds_indices { value.to_f32() } else { value.to_normalized().clamp(0.0, 1.0) };
    ctx.pixels.transfer.maps[index] = values.map(entry).collect();
    Ok(())
}

/// Serves `glGet{,n}PixelMap{f,ui,us}v`.
pub fn get_pixel_map<T: Number>(ctx: &mut Context, map: GLenum, buf_size: Option<GLsizei>, values: Out<T>) -> GlResult {
    let index = map_index(map)?;
    let scale = if matches!(index, INDEX_MAP | STENCIL_MAP) || T::KIND == NumberKind::Float { 1.0 } else { T::ONE };
    let entries = ctx.pixels.transfer.map(index).iter().map(|&entry| T::from_f64(f64::from(entry) * scale));
    let entries = Vec::from_iter(entries);
    let placement = Placement::tight(size_of::<T>(), [entries.len() as u32, 1, 1]);
    let sink = Sink::open(ctx, placement, size_of::<T>(), values.cast(), buf_size)?;
    sink.write(|bytes| bytes.copy_from_slice(bytemuck::cast_slice(&entries)))
}

impl ClientFormat {
    /// Whether these are indices given as floats, which converters take for integers.
    pub(super) fn has_float_indices(&self) -> bool {
        self.layout.stencil.is_some_and(|channel| !channel.kind.is_integer())
    }
}

macro_rules! mode {
    ($name:expr, $($field:tt)+) => { Get($name, Since::COMPAT, |ctx| ctx.pixels.transfer.modes.$($field)+.into()) };
}

macro_rules! map_size {
    ($index:expr) => {
        Get(GL_PIXEL_MAP_I_TO_I_SIZE + $index, Since::COMPAT, |ctx| ctx.pixels.transfer.map($index).len().into())
    };
}

pub const GETS: &[Get] = &[
    mode!(GL_RED_SCALE, scale[0]),
    mode!(GL_GREEN_SCALE, scale[1]),
    mode!(GL_BLUE_SCALE, scale[2]),
    mode!(GL_ALPHA_SCALE, scale[3]),
    mode!(GL_DEPTH_SCALE, scale[DEPTH]),
    mode!(GL_RED_BIAS, bias[0]),
    mode!(GL_GREEN_BIAS, bias[1]),
    mode!(GL_BLUE_BIAS, bias[2]),
    mode!(GL_ALPHA_BIAS, bias[3]),
    mode!(GL_DEPTH_BIAS, bias[DEPTH]),
    mode!(GL_INDEX_SHIFT, index_shift),
    mode!(GL_INDEX_OFFSET, index_offset),
    mode!(GL_MAP_COLOR, map_color),
    mode!(GL_MAP_STENCIL, map_stencil),
    mode!(GL_ZOOM_X, zoom[0]),
    mode!(GL_ZOOM_Y, zoom[1]),
    Get(GL_MAX_PIXEL_MAP_TABLE, Since::COMPAT, |_| MAX_PIXEL_MAP_TABLE.into()),
    map_size!(0),
    map_size!(1),
    map_size!(2),
    map_size!(3),
    map_size!(4),
    map_size!(5),
    map_size!(6),
    map_size!(7),
    map_size!(8),
    map_size!(9),
];
