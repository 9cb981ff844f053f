//! glPixelStore, and where it puts the rows of a caller's image.

use super::client::ClientFormat;
use crate::format::Compression;
use crate::gl::prelude::*;

#[derive(Clone, Copy, Debug)]
pub struct PixelStore {
    pub swap_bytes: u32,
    pub lsb_first: u32,
    pub row_length: u32,
    pub image_height: u32,
    /// Pixels, rows and images.
    pub skip: [u32; 3],
    pub alignment: u32,
    /// The width, height, depth and bytes of a compressed block.
    pub block: [u32; 4],
    /// Whether glReadPixels gives the top row first.
    pub invert: u32,
}

impl Default for PixelStore {
    fn default() -> Self {
        Self {
            swap_bytes: 0,
            lsb_first: 0,
            row_length: 0,
            image_height: 0,
            skip: [0; 3],
            alignment: 4,
            block: [0; 4],
            invert: 0,
        }
    }
}

type Field = fn(&mut PixelStore) -> &mut u32;

/// Makes, from one row for each pair of names, the table of glPixelStore and the rows of glGet.
macro_rules! parameters {
    ($($pack:ident $pack_since:expr, $unpack:ident $unpack_since:expr => $field:ident $([$index:literal])?;)*) => {
        const PARAMETERS: &[(GLenum, Since, bool, Field)] = &[
            (GL_PACK_INVERT_MESA, Since::GL, true, |store| &mut store.invert),
            (GL_PACK_REVERSE_ROW_ORDER_ANGLE, Since::es(20), true, |store| &mut store.invert),
            $(
            ($pack, $pack_since, true, |store| &mut store.$field$([$index])?),
            ($unpack, $unpack_since, false, |store| &mut store.$field$([$index])?),
        )*];
        const ROWS: &[Get] = &[
            Get(GL_PACK_INVERT_MESA, Since::GL, |ctx| ctx.pixels.pack.invert.into()),
            Get(GL_PACK_REVERSE_ROW_ORDER_ANGLE, Since::es(20), |ctx| ctx.pixels.pack.invert.into()),
            $(
            Get($pack, $pack_since, |ctx| ctx.pixels.pack.$field$([$index])?.into()),
            Get($unpack, $unpack_since, |ctx| ctx.pixels.unpack.$field$([$index])?.into()),
        )*];
    };
}

const ES3: Since = Since::both(10, 30);
const SUBIMAGE: Since = ES3.or("GL_EXT_unpack_subimage");
const PACK_SUBIMAGE: Since = ES3.or("GL_NV_pack_subimage");

parameters! {
    GL_PACK_ALIGNMENT Since::ALWAYS, GL_UNPACK_ALIGNMENT Since::ALWAYS => alignment;
    GL_PACK_ROW_LENGTH PACK_SUBIMAGE, GL_UNPACK_ROW_LENGTH SUBIMAGE => row_length;
    GL_PACK_SKIP_PIXELS PACK_SUBIMAGE, GL_UNPACK_SKIP_PIXELS SUBIMAGE => skip[0];
    GL_PACK_SKIP_ROWS PACK_SUBIMAGE, GL_UNPACK_SKIP_ROWS SUBIMAGE => skip[1];
    GL_PACK_SKIP_IMAGES Since::GL, GL_UNPACK_SKIP_IMAGES ES3 => skip[2];
    GL_PACK_IMAGE_HEIGHT Since::GL, GL_UNPACK_IMAGE_HEIGHT ES3 => image_height;
    GL_PACK_SWAP_BYTES Since::GL, GL_UNPACK_SWAP_BYTES Since::GL => swap_bytes;
    GL_PACK_LSB_FIRST Since::GL, GL_UNPACK_LSB_FIRST Since::GL => lsb_first;
    GL_PACK_COMPRESSED_BLOCK_WIDTH Since::GL, GL_UNPACK_COMPRESSED_BLOCK_WIDTH Since::GL => block[0];
    GL_PACK_COMPRESSED_BLOCK_HEIGHT Since::GL, GL_UNPACK_COMPRESSED_BLOCK_HEIGHT Since::GL => block[1];
    GL_PACK_COMPRESSED_BLOCK_DEPTH Since::GL, GL_UNPACK_COMPRESSED_BLOCK_DEPTH Since::GL => block[2];
    GL_PACK_COMPRESSED_BLOCK_SIZE Since::GL, GL_UNPACK_COMPRESSED_BLOCK_SIZE Since::GL => block[3];
}

pub const GETS: &[Get] = ROWS;

/// Serves `glPixelStore{i,f}`.
pub fn pixel_store<T: Number>(ctx: &mut Context, name: GLenum, value: T) -> GlResult {
    let row = PARAMETERS.iter().find(|row| row.0 == name && ctx.supports(row.1));
    let &(_, _, is_pack, field) = row.ok_or_else(|| bad_enum("pixel-store parameter", name))?;
    let value = match name {
        GL_PACK_SWAP_BYTES
        | GL_UNPACK_SWAP_BYTES
        | GL_PACK_LSB_FIRST
        | GL_UNPACK_LSB_FIRST
        | GL_PACK_INVERT_MESA
        | GL_PACK_REVERSE_ROW_ORDER_ANGLE => (value.to_f64() != 0.0).into(),
        _ => non_negative("param", value.to_i32())? as u32,
    };
    if matches!(name, GL_PACK_ALIGNMENT | GL_UNPACK_ALIGNMENT) {
        ensure!([1, 2, 4, 8].contains(&value), GL_INVALID_VALUE, "alignment {value} is not 1, 2, 4 or 8");
    }
    *field(if is_pack { &mut ctx.pixels.pack } else { &mut ctx.pixels.unpack }) = value;
    Ok(())
}

/// Where the pixels or blocks of an image are, in bytes from the caller's pointer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Placement {
    pub offset: usize,
    /// From one pixel, row and image to the next.
    pub strides: [usize; 3],
    /// One past the last byte; zero for an empty image.
    pub end: usize,
}

impl Placement {
    /// Arithmetic saturates, so an image that cannot be in memory ends past anything that it is checked against.
    fn new(strides: [usize; 3], skip: [u32; 3], size: [u32; 3]) -> Placement {
        let reach = |counts: [u32; 3]| {
            (0..3).fold(0usize, |sum, axis| sum.saturating_add(strides[axis].saturating_mul(counts[axis] as usize)))
        };
        let offset = reach(skip);
        let end = if size.contains(&0) { 0 } else { offset.saturating_add(reach([size[0], size[1] - 1, size[2] - 1])) };
        Placement { offset, strides, end }
    }

    pub fn tight(bytes: usize, size: [u32; 3]) -> Placement {
        let row = bytes * size[0] as usize;
        Placement::new([bytes, row, row.saturating_mul(size[1] as usize)], [0; 3], size)
    }

    /// The same pixels, less the first few along each axis.
    pub fn skip(mut self, counts: [u32; 3]) -> Placement {
        for (stride, count) in self.strides.into_iter().zip(counts) {
            self.offset = self.offset.saturating_add(stride.saturating_mul(count as usize));
        }
        self
    }

    pub fn row(&self, y: usize, z: usize) -> usize {
        self.offset + y * self.strides[1] + z * self.strides[2]
    }
}

impl PixelStore {
    /// `dimensions` is that of the call: only three-dimensional ones heed the image parameters.
    /// A bitmap is placed as whole bytes; its first pixel is bit `skip[0] % 8` of them.
    pub fn place(&self, client: &ClientFormat, mut size: [u32; 3], dimensions: u32) -> Placement {
        let mut skip = [self.skip[0], self.skip[1], if dimensions == 3 { self.skip[2] } else { 0 }];
        let mut length = if self.row_length > 0 { self.row_length } else { size[0] };
        if client.ty == GL_BITMAP {
            size[0] = if size[0] == 0 { 0 } else { (skip[0] % 8 + size[0]).div_ceil(8) };
            (skip[0], length) = (skip[0] / 8, length.div_ceil(8));
        }
        let bytes = usize::from(client.layout.bytes);
        let row = (bytes * length as usize).next_multiple_of(self.alignment as usize);
        let height = if self.image_height > 0 && dimensions == 3 { self.image_height } else { size[1] };
        Placement::new([bytes, row, row.saturating_mul(height as usize)], skip, size)
    }

    /// The placement of compressed blocks; `blocks` counts them along each axis.
    pub fn place_blocks(&self, compression: Compression, blocks: [u32; 3], dimensions: u32) -> GlResult<Placement> {
        let bytes = compression.block_bytes();
        let (mut skip, mut lengths) = ([0; 3], blocks);
        for axis in (0..dimensions as usize).filter(|&axis| self.block[3] != 0 && self.block[axis] != 0) {
            let (texels, side) = (self.skip[axis], self.block[axis]);
            ensure!(texels.is_multiple_of(side), GL_INVALID_OPERATION, "a skip of {texels} splits a block of {side}");
            skip[axis] = texels / side;
            let length = [self.row_length, self.image_height, 0][axis];
            if length != 0 {
                lengths[axis] = length.div_ceil(side);
            }
        }
        let row = bytes * lengths[0] as usize;
        Ok(Placement::new([bytes, row, row.saturating_mul(lengths[1] as usize)], skip, blocks))
    }

    pub fn write_bit(&self, row: &mut [u8], x: usize, is_set: bool) {
        let (byte, mask) = self.bit(x);
        row[byte] = if is_set { row[byte] | mask } else { row[byte] & !mask };
    }

    /// The mask of pixel `x` of a bitmap's row, and the byte of the row that it is in.
    pub fn bit(&self, x: usize) -> (usize, u8) {
        let bit = self.skip[0] as usize % 8 + x;
        (bit / 8, if self.lsb_first != 0 { 1 << (bit % 8) } else { 0x80 >> (bit % 8) })
    }
}
