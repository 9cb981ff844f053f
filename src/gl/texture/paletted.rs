//! Paletted textures of OpenGL ES 1, which are expanded as they are given.

use super::level::Shape;
use super::select;
use super::upload::{check_shape, size_of_call};
use crate::format::Format;
use crate::gl::pixels::internal::InternalFormat;
use crate::gl::prelude::*;

/// Five with 4-bit indices, then the same five with 8-bit ones.
pub const FORMATS: std::ops::RangeInclusive<GLenum> = GL_PALETTE4_RGB8_OES..=GL_PALETTE8_RGB5_A1_OES;

/// The bytes and the format of a palette's entry, and what it is stored as.
const ENTRIES: [(usize, Format, GLenum); 5] = [
    (3, Format::Rgbx8, GL_RGB8),
    (4, Format::Rgba8, GL_RGBA8),
    (2, Format::Rgb565, GL_RGB8),
    (2, Format::Rgba4, GL_RGBA8),
    (2, Format::Rgb5A1, GL_RGBA8),
];

/// A `level` of -n gives levels 0 to n, whose indices follow the one palette.
pub fn define(
    ctx: &mut Context,
    target: GLenum,
    level: GLint,
    name: GLenum,
    size: [GLsizei; 2],
    border: GLint,
    data: &[u8],
) -> GlResult {
    let (texture, target) = select(ctx, Some(target), None, |target| target.takes_pixels(2))?;
    let number = (name - FORMATS.start()) as usize;
    let ((entry_bytes, format, stored), bits) = (ENTRIES[number % 5], if number < 5 { 4 } else { 8 });
    let internal = InternalFormat::find(ctx, stored).ok_or_else(|| bad_enum("compressed format", name))?;
    let [width, height, _] = size_of_call(size[0], Some(size[1]), None)?;
    let last = level.unsigned_abs();
    ensure!(
        level <= 0 && last <= width.max(height).max(1).ilog2(),
        GL_INVALID_VALUE,
        "level {level} does not fit the size"
    );
    let sides = |level: u32| [width, height].map(|side| (side >> level).max(side.min(1)));
    let shape =
        |level: u32| check_shape(ctx, target.kind, Shape::new(internal, [sides(level)[0], sides(level)[1], 1]), border);
    let shapes = (0..=last).map(shape).collect::<GlResult<Vec<_>>>()?;
    let index_bytes = |level: u32| (sides(level)[0] as usize * sides(level)[1] as usize * bits).div_ceil(8);
    let needed = (entry_bytes << bits) + (0..=last).map(index_bytes).sum::<usize>();
    ensure!(data.len() == needed, GL_INVALID_VALUE, "the image has {needed} bytes, not {}", data.len());

    let ((palette, mut indices), mut state) = (data.split_at(entry_bytes << bits), texture.lock());
    for (level, shape) in (0..).zip(shapes) {
        let image = state.define(ctx, level as _, target.face.unwrap_or(0), shape)?.image;
        let expand = |entry: &[u8]| image.format.pack(format.unpack(&[entry, &[0]].concat()));
        let (texels, size): (Vec<_>, _) = (palette.chunks(entry_bytes).map(expand).collect(), image.format.bytes());
        ctx.renderer.settle(&image.part(), true);
        let mut bytes = image.write();
        for (i, (x, y)) in (0..image.height).flat_map(|y| (0..image.width).map(move |x| (x, y))).enumerate() {
            let index = if bits == 8 { indices[i] } else { indices[i / 2] >> (4 - i % 2 * 4) & 15 };
            bytes[image.row(y, 0, 0)][x as usize * size..][..size].copy_from_slice(&texels[usize::from(index)][..size]);
        }
        indices = &indices[index_bytes(level)..];
    }
    state.written(ctx, target.kind, 0)
}
