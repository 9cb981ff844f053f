//! glBitmap. A bitmap is cut into cells, and each cell is one instance of a rectangle. Under fixed function a cell
//! carries its bits to the fragment shader, which discards the pixels that are off; a program's fragment shader
//! gets a rectangle for each run of bits. Rectangles wait in a batch, so a page of text is one draw.

use super::fragment::bitmap_format;
use super::image::{draw_image, raster_arrays};
use super::immediate::{self, default_float_mode, watch};
use super::raster_position::RasterPosition;
use super::shader::{Pass, with_pass};
use crate::gl::pixels::source::Source;
use crate::gl::pixels::store::PixelStore;
use crate::gl::pixels::{extent, out_of_memory};
use crate::gl::prelude::*;
use crate::gl::vertex::slot;
use crate::gl::{draw, framebuffer};
use crate::pipeline::{BufferRange, ComponentType, Conversion, Range, VertexArray, VertexFormat};
use bytemuck::{Pod, Zeroable};
use smallvec::SmallVec;
use std::mem::offset_of;

const CELL_WIDTH: u32 = u8::BITS;
const CELL_HEIGHT: u32 = 16;
/// A batch is drawn at this many rectangles, while they are still in the cache.
const BATCH_RECTANGLES: usize = 4096;

/// The generated shaders' side of a [`Rectangle`].
pub(super) const VERTEX_INPUTS: &str = "layout(location = 0) in vec4 edges;\n\
    layout(location = 1) in uvec4 pattern;\nlayout(location = 2) in float depth;\n\
    layout(location = 0) flat out uvec4 bits;\n";
pub(super) const VERTEX_CODE: &str = "bits = pattern;\n\
    gl_Position = vec4((gl_VertexID & 1) == 0 ? edges.x : edges.z, gl_VertexID < 2 ? edges.y : edges.w, depth, 1);\n";
pub(super) const FRAGMENT_INPUTS: &str = "layout(location = 0) flat in uvec4 bits;\n";
pub(super) const FRAGMENT_CODE: &str = "ivec2 pixel = ivec2(gl_FragCoord.xy);\n\
    uvec2 rows = (pixel.y & 8) == 0 ? bits.xy : bits.zw;\n\
    uint word = (pixel.y & 4) == 0 ? rows.x : rows.y;\n\
    if ((word >> ((pixel.y & 3) * 8 + (~pixel.x & 7)) & 1u) == 0u) discard;\n";

/// Part of a bitmap that is not blank.
#[derive(Clone, Copy)]
struct Cell {
    corner: [u32; 2],
    /// From the bottom up. The highest bit of a row is its leftmost pixel.
    rows: [u8; CELL_HEIGHT as usize],
}

impl Cell {
    /// The left, bottom, right and top of the bits that are set.
    fn bounds(self) -> [u32; 4] {
        let (all, columns) = (u128::from_le_bytes(self.rows), self.rows.iter().fold(0, |columns, row| columns | row));
        let (bottom, top) = (all.trailing_zeros() / CELL_WIDTH, CELL_HEIGHT - all.leading_zeros() / CELL_WIDTH);
        [columns.leading_zeros(), bottom, CELL_WIDTH - columns.trailing_zeros(), top]
    }

    /// The bits, turned so that a pixel finds its own by its window position alone, when the corner is at `x`, `y`.
    fn pattern(self, [x, y]: [i64; 2]) -> [u32; 4] {
        let turned = self.rows.map(|row| row.rotate_right(x as u32));
        bytemuck::cast(u128::from_le_bytes(turned).rotate_left(y as u32 % CELL_HEIGHT * CELL_WIDTH))
    }

    /// The bounds of each horizontal run of bits that are set.
    fn runs(self) -> impl Iterator<Item = [u32; 4]> {
        self.rows.into_iter().zip(0..).flat_map(|(mut row, y)| {
            std::iter::from_fn(move || {
                let left = (row != 0).then_some(row.leading_zeros())?;
                let right = left + (row << left).leading_ones();
                row &= u8::MAX.checked_shr(right).unwrap_or(0);
                Some([left, y, right, y + 1])
            })
        })
    }
}

/// One glBitmap call, with its bits read.
pub struct Bitmap {
    origin: [f32; 2],
    advance: [f32; 2],
    cells: SmallVec<[Cell; 4]>,
}

/// Eight pixels of a caller's row from `x` on, without those past `width`.
#[inline]
fn eight_pixels(row: &[u8], x: u32, width: u32, store: &PixelStore) -> u8 {
    let byte = |index: u32| {
        let byte = row.get(index as usize).copied().unwrap_or(0);
        if store.lsb_first != 0 { byte.reverse_bits() } else { byte }
    };
    let (first, skipped) = (x / CELL_WIDTH, store.skip[0] % CELL_WIDTH);
    let pixels = match skipped {
        0 => byte(first),
        _ => byte(first) << skipped | byte(first + 1) >> (CELL_WIDTH - skipped),
    };
    pixels & !u8::MAX.checked_shr(width - x).unwrap_or(0)
}

impl Bitmap {
    /// `metrics` are the origin's x and y, and the advance's.
    pub(super) fn read(ctx: &mut Context, size: [GLsizei; 2], metrics: [f32; 4], at: In<u8>) -> GlResult<Bitmap> {
        let [width, height] = extent(size)?;
        let (store, mut cells) = (ctx.pixels.unpack, SmallVec::new());
        let placement = store.place(&bitmap_format(ctx)?, [width, height, 1], 2);
        if let Some(source) = Source::open(ctx, placement, 1, at)?.filter(|_| placement.end > 0) {
            let bytes = source.read();
            for y in (0..height).step_by(CELL_HEIGHT as usize) {
                for x in (0..width).step_by(CELL_WIDTH as usize) {
                    let mut rows = [0; CELL_HEIGHT as usize];
                    for (row, y) in rows.iter_mut().zip(y..height) {
                        *row = eight_pixels(&bytes[placement.row(y as usize, 0)..], x, width, &store);
                    }
                    if rows != [0; CELL_HEIGHT as usize] {
                        cells.try_reserve(1).map_err(|_| out_of_memory())?;
                        cells.push(Cell { corner: [x, y], rows });
                    }
                }
            }
        }
        Ok(Bitmap { origin: [metrics[0], metrics[1]], advance: [metrics[2], metrics[3]], cells })
    }

    pub(super) fn draw(&self, ctx: &mut Context) -> GlResult {
        immediate::flush_vertices(ctx);
        let is_valid = ctx.compat.state.raster.is_valid;
        if is_valid && ctx.compat.render_mode.mode == GL_RENDER && !ctx.raster.discard {
            self.add_rectangles(ctx)?;
        } else {
            draw_image(ctx, GL_BITMAP_TOKEN, |_, _| Ok(()))?;
        }
        if is_valid {
            let position = &mut ctx.compat.state.raster.position;
            (position[0], position[1]) = (position[0] + self.advance[0], position[1] + self.advance[1]);
        }
        Ok(())
    }

    fn add_rectangles(&self, ctx: &mut Context) -> GlResult {
        // A position that went through the matrices may have come out a hair below the integer that was meant.
        let position = ctx.compat.state.raster.position;
        let [left, bottom] = [0, 1].map(|i| i64::from((position[i] + 1e-4 - self.origin[i]).floor() as i32));
        ctx.notice_shared_changes();
        if !can_continue(ctx) {
            open(ctx)?;
        }
        let (glyphs, raster) = (&mut ctx.compat.glyphs, &ctx.compat.state.raster);
        let Some(&Batch { scale, has_patterns, .. }) = glyphs.batch.as_ref() else { return Ok(()) };
        for cell in &self.cells {
            let [x, y] = [left + i64::from(cell.corner[0]), bottom + i64::from(cell.corner[1])];
            let rectangle = |bounds: [u32; 4]| Rectangle {
                edges: [0, 1, 2, 3].map(|i| ([x, y][i % 2] + i64::from(bounds[i])) as f32 * scale[i % 2] - 1.0),
                pattern: cell.pattern([x, y]),
                color: raster.colors[0],
                depth: position[2],
            };
            if has_patterns {
                glyphs.rectangles.try_reserve(1)?;
                glyphs.rectangles.push(rectangle(cell.bounds()));
            } else {
                glyphs.rectangles.try_reserve((CELL_HEIGHT * CELL_WIDTH / 2) as usize)?;
                glyphs.rectangles.extend(cell.runs().map(rectangle));
            }
        }
        if glyphs.rectangles.len() >= BATCH_RECTANGLES {
            flush(ctx);
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Rectangle {
    /// Left, bottom, right and top, in clip space.
    edges: [f32; 4],
    pattern: [u32; 4],
    color: [f32; 4],
    depth: f32,
}

/// What the rectangles that wait have in common. The renderer has their state.
struct Batch {
    /// From window coordinates to the range from 0 to 2.
    scale: [f32; 2],
    has_patterns: bool,
    /// The raster position, if the fragment stage may read more than its colour.
    raster: Option<RasterPosition>,
}

#[derive(Default)]
pub struct Glyphs {
    batch: Option<Batch>,
    rectangles: Vec<Rectangle>,
}

impl Glyphs {
    #[inline]
    pub fn is_open(&self) -> bool {
        self.batch.is_some()
    }
}

/// Whether a glyph that came now would be drawn as those that wait.
#[inline]
fn can_continue(ctx: &Context) -> bool {
    let Some(batch) = &ctx.compat.glyphs.batch else { return false };
    let Some(old) = &batch.raster else {
        return ctx.dirty.without(Dirty::CURRENT_VALUES | Dirty::ARRAYS | Dirty::BUILT_INS) == Dirty::NONE;
    };
    let new = &ctx.compat.state.raster;
    ctx.dirty == Dirty::NONE
        && (old.colors[1], old.distance, old.tex_coords) == (new.colors[1], new.distance, new.tex_coords)
}

/// Hands the state for glyphs to the renderer. Until [`flush`], the dirty flags tell what has changed since.
fn open(ctx: &mut Context) -> GlResult {
    flush(ctx);
    let size = framebuffer::draw_buffers(ctx)?.size;
    with_pass(ctx, Pass::Glyphs, |ctx| draw::prepare(ctx, GL_TRIANGLE_STRIP).map(drop))?;
    let shaders = &ctx.compat.shaders;
    ctx.compat.glyphs.batch = Some(Batch {
        scale: size.map(|side| 2.0 / side as f32),
        has_patterns: shaders.has_fixed_fragment_stage(),
        raster: (!shaders.passes_color_through()).then_some(ctx.compat.state.raster),
    });
    ctx.dirty = Dirty::NONE;
    watch(ctx);
    Ok(())
}

/// Draws the glyphs that wait.
#[inline]
pub(super) fn flush(ctx: &mut Context) {
    if ctx.compat.glyphs.is_open() {
        if let Err(error) = draw_batch(ctx) {
            ctx.raise("glBitmap", error);
        }
        ctx.compat.glyphs.rectangles.clear();
        ctx.touch(Dirty::PROGRAM);
        watch(ctx);
    }
}

fn draw_batch(ctx: &mut Context) -> GlResult {
    let _mode = default_float_mode();
    let Glyphs { batch, rectangles } = &mut ctx.compat.glyphs;
    let Some(batch) = batch.take().filter(|_| !rectangles.is_empty()) else { return Ok(()) };
    let range = Range { count: 4, instances: rectangles.len() as u32, ..Range::default() };
    let all = ctx.renderer.upload(bytemuck::cast_slice(rectangles)).ok_or_else(out_of_memory)?;
    let fields = [
        (0, offset_of!(Rectangle, edges), 4, ComponentType::F32, Conversion::Float),
        (1, offset_of!(Rectangle, pattern), 4, ComponentType::U32, Conversion::Raw),
        (2, offset_of!(Rectangle, depth), 1, ComponentType::F32, Conversion::Float),
        (slot::COLOR as u8, offset_of!(Rectangle, color), 4, ComponentType::F32, Conversion::Float),
    ];
    let arrays = fields.map(|(location, offset, count, component, conversion)| VertexArray {
        location,
        format: VertexFormat { component, count, conversion, bgra: false },
        buffer: BufferRange { storage: all.storage.clone(), offset: all.offset + offset, len: all.len - offset },
        stride: size_of::<Rectangle>() as u32,
        divisor: 1,
        first_element: 0,
    });
    let shared = batch.raster.map(|raster| raster_arrays(ctx, &raster)).transpose()?;
    draw::draw_as_prepared(ctx, GL_TRIANGLE_STRIP, arrays.into_iter().chain(shared.unwrap_or_default()), None, &[range])
}

pub fn bitmap(ctx: &mut Context, width: GLsizei, height: GLsizei, metrics: Values<f32>, at: In<u8>) -> GlResult {
    Bitmap::read(ctx, [width, height], metrics.array()?, at)?.draw(ctx)
}
