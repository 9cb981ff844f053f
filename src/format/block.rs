//! Block compression. Images are decoded when they are uploaded, so the sampler never sees a block.

use super::{Format, Texel, astc, encode};

/// A family of compressed blocks. Whether the decoded bytes are sRGB codes is up to the caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Compression {
    Bc1,
    Bc1Alpha,
    Bc2,
    Bc3,
    Bc4 {
        signed: bool,
    },
    Bc5 {
        signed: bool,
    },
    Bc6 {
        signed: bool,
    },
    Bc7,
    Etc2,
    Etc2Punchthrough,
    Etc2Alpha,
    EacR {
        signed: bool,
    },
    EacRg {
        signed: bool,
    },
    /// It alone decodes differently for sRGB.
    Astc {
        width: u8,
        height: u8,
        srgb: bool,
    },
}

/// The decoded bytes of the largest block, 12 × 12 texels of 4 bytes.
const LARGEST_BLOCK: usize = 576;

impl Compression {
    /// The width and height of a block, in texels.
    pub const fn block_size(self) -> [usize; 2] {
        match self {
            Compression::Astc { width, height, .. } => [width as usize, height as usize],
            _ => [4, 4],
        }
    }

    pub const fn block_bytes(self) -> usize {
        use Compression::*;
        match self {
            Bc1 | Bc1Alpha | Bc4 { .. } | Etc2 | Etc2Punchthrough | EacR { .. } => 8,
            _ => 16,
        }
    }

    /// The format of decoded texels.
    pub const fn decoded(self) -> Format {
        use Compression::*;
        match self {
            Bc1 | Etc2 => Format::Rgbx8,
            Bc1Alpha | Bc2 | Bc3 | Bc7 | Etc2Punchthrough | Etc2Alpha | Astc { .. } => Format::Rgba8,
            Bc4 { signed: false } | EacR { signed: false } => Format::R16,
            Bc4 { signed: true } | EacR { signed: true } => Format::R16Snorm,
            Bc5 { signed: false } | EacRg { signed: false } => Format::Rg16,
            Bc5 { signed: true } | EacRg { signed: true } => Format::Rg16Snorm,
            Bc6 { .. } => Format::Rgbx16Float,
        }
    }

    /// Whether [`Compression::encode`] supports this family; ETC2 and ASTC only ever arrive compressed.
    pub const fn can_encode(self) -> bool {
        use Compression::*;
        matches!(self, Bc1 | Bc1Alpha | Bc2 | Bc3 | Bc4 { .. } | Bc5 { .. } | Bc6 { .. } | Bc7)
    }

    /// Decodes one block into rows `stride` bytes apart, keeping its first `size[0]` × `size[1]` texels.
    pub fn decode(self, block: &[u8], size: [usize; 2], texels: &mut [u8], stride: usize) {
        let mut whole = [0; LARGEST_BLOCK];
        self.decode_whole(block, &mut whole);
        let bytes = self.decoded().bytes();
        for (y, row) in whole.chunks_exact(self.block_size()[0] * bytes).take(size[1]).enumerate() {
            texels[y * stride..][..size[0] * bytes].copy_from_slice(&row[..size[0] * bytes]);
        }
    }

    fn decode_whole(self, block: &[u8], out: &mut [u8]) {
        use Compression::*;
        match self {
            Bc1 | Bc1Alpha => bcdec_rs::bc1(block, out, 16),
            Bc2 => bcdec_rs::bc2(block, out, 16),
            Bc3 => bcdec_rs::bc3(block, out, 16),
            Bc4 { signed } | Bc5 { signed } => decode_channels(block, out, |half| decode_bc4(half, signed)),
            Bc6 { signed } => {
                let mut halves = [0; 48];
                bcdec_rs::bc6h_half(block, &mut halves, 12, signed);
                for (rgb, to) in halves.chunks_exact(3).zip(out.chunks_exact_mut(8)) {
                    to[..6].copy_from_slice(bytemuck::cast_slice(rgb));
                }
            }
            Bc7 => bcdec_rs::bc7(block, out, 16),
            Etc2 | Etc2Punchthrough | Etc2Alpha => {
                let mut pixels = [0; 16];
                match self {
                    Etc2 => texture2ddecoder::decode_etc2_rgb_block(block, &mut pixels),
                    Etc2Alpha => texture2ddecoder::decode_etc2_rgba8_block(block, &mut pixels),
                    _ => texture2ddecoder::decode_etc2_rgba1_block(block, &mut pixels),
                }
                for (pixel, to) in pixels.iter().zip(out.chunks_exact_mut(4)) {
                    let [b, g, r, a] = pixel.to_le_bytes();
                    // A punched-out texel is black, where the decoder leaves it coloured.
                    to.copy_from_slice(&if self == Etc2Punchthrough && a == 0 { [0; 4] } else { [r, g, b, a] });
                }
            }
            EacR { signed } | EacRg { signed } => decode_channels(block, out, |half| decode_eac(half, signed)),
            Astc { width, height, srgb } => astc::decode(block, [width.into(), height.into()], srgb, out),
        }
    }

    /// Encodes 4 × 4 texels, given as floats, into `block`. Families that cannot be encoded leave it alone.
    pub fn encode(self, texels: &[Texel; 16], block: &mut [u8]) {
        use Compression::*;
        let floats = texels.map(|texel| texel.map(f32::from_bits));
        let bytes = floats.map(|texel| texel.map(|value| (value * 255.0 + 0.5) as u8));
        let channel = |slot: usize, signed| encode::channel(floats.map(|texel| texel[slot]), signed);
        let halves = match self {
            Bc1 | Bc1Alpha => [encode::colors(&bytes, self == Bc1Alpha); 2],
            Bc2 => [encode::explicit_alpha(&bytes), encode::colors(&bytes, false)],
            Bc3 => [channel(3, false), encode::colors(&bytes, false)],
            Bc4 { signed } | Bc5 { signed } => [channel(0, signed), channel(1, signed)],
            Bc6 { signed } => return block.copy_from_slice(&encode::bptc_float(&floats, signed)),
            Bc7 => return block.copy_from_slice(&encode::bptc_unorm(&bytes)),
            _ => return,
        };
        block.copy_from_slice(&halves.as_flattened()[..self.block_bytes()]);
    }
}

/// Interleaves the 16-bit channels that each 8-byte half of a block holds.
fn decode_channels(block: &[u8], out: &mut [u8], decode: impl Fn(&[u8; 8]) -> [u16; 16]) {
    let halves = block.as_chunks::<8>().0;
    for (slot, half) in halves.iter().enumerate() {
        for (value, texel) in decode(half).iter().zip(out.chunks_exact_mut(2 * halves.len())) {
            texel[2 * slot..][..2].copy_from_slice(&value.to_le_bytes());
        }
    }
}

fn decode_bc4(block: &[u8; 8], signed: bool) -> [u16; 16] {
    let mut values = [0.0; 16];
    bcdec_rs::bc4_float(block, &mut values, 4, signed);
    values.map(|value| super::codec::quantize(value, -1.0, if signed { 32767 } else { 65535 }) as u16)
}

/// The 11-bit EAC formats (OpenGL 4.5, appendix C.3), which the decoding crates cut to 8 bits.
fn decode_eac(block: &[u8; 8], signed: bool) -> [u16; 16] {
    // Each row's last four modifiers are its first four, negated and less one.
    #[rustfmt::skip]
    const MODIFIERS: [[i32; 4]; 16] = [
        [3, 6, 9, 15], [3, 7, 10, 13], [2, 5, 8, 13], [2, 4, 6, 13], [3, 6, 8, 12], [3, 7, 9, 11], [4, 7, 8, 11],
        [3, 5, 8, 11], [2, 6, 8, 10], [2, 5, 8, 10], [2, 4, 8, 10], [2, 5, 7, 10], [3, 4, 7, 10], [1, 2, 3, 10],
        [4, 6, 8, 9], [3, 5, 7, 9],
    ];
    let indices = u64::from_be_bytes(*block);
    let multiplier = (i32::from(block[1] >> 4) * 8).max(1);
    std::array::from_fn(|texel| {
        let index = (indices >> (45 - 3 * (texel % 4 * 4 + texel / 4)) & 7) as usize;
        let magnitude = MODIFIERS[usize::from(block[1] & 15)][index & 3];
        let offset = multiplier * if index < 4 { -magnitude } else { magnitude - 1 };
        if signed {
            let value = (i32::from(block[0] as i8).max(-127) * 8 + offset).clamp(-1023, 1023);
            ((value.abs() << 5 | value.abs() >> 5) * value.signum()) as u16
        } else {
            let value = (i32::from(block[0]) * 8 + 4 + offset).clamp(0, 2047);
            (value << 5 | value >> 6) as u16
        }
    })
}
