//! Rows of texels to and from [`Texel`]s, a channel at a time so that each inner loop does one simple thing.

use half::f16;

use super::{Channel, Kind, Layout, SRGB_TO_LINEAR, Texel, float, linear_to_srgb8};

/// The narrowest aligned word that holds a channel: its byte offset, its size, and the channel's shift in it.
fn word_of(channel: Channel) -> (usize, usize, u32) {
    let (first, last) = (usize::from(channel.shift), usize::from(channel.shift + channel.bits - 1));
    let width = [8, 16].into_iter().find(|width| first / width == last / width).unwrap_or(32);
    (first / width * width / 8, width / 8, (first % width) as u32)
}

#[inline(always)]
pub(super) fn load<const N: usize>(bytes: &[u8]) -> u32 {
    let mut word = [0; 4];
    word[..N].copy_from_slice(&bytes[..N]);
    u32::from_le_bytes(word)
}

/// One channel of a row.
struct Field {
    channel: Channel,
    stride: usize,
    slot: usize,
}

impl Field {
    #[inline(always)]
    fn read(&self, row: &[u8], texels: &mut [Texel], decode: impl Fn(u32) -> u32) {
        let (offset, size, shift) = word_of(self.channel);
        let (mask, slot) = (self.channel.mask(), self.slot & 3);
        let pairs = row.chunks_exact(self.stride).zip(texels);
        match size {
            1 => pairs.for_each(|(from, to)| to[slot] = decode(load::<1>(&from[offset..]) >> shift & mask)),
            2 => pairs.for_each(|(from, to)| to[slot] = decode(load::<2>(&from[offset..]) >> shift & mask)),
            _ => pairs.for_each(|(from, to)| to[slot] = decode(load::<4>(&from[offset..]) >> shift & mask)),
        }
    }

    #[inline(always)]
    fn write(&self, texels: &[Texel], row: &mut [u8], encode: impl Fn(u32) -> u32) {
        #[inline(always)]
        fn merge<const N: usize>(bytes: &mut [u8], value: u32, mask: u32) {
            let word = load::<N>(bytes) & !mask | value & mask;
            bytes[..N].copy_from_slice(&word.to_le_bytes()[..N]);
        }
        let (offset, size, shift) = word_of(self.channel);
        let (mask, slot) = (self.channel.mask() << shift, self.slot & 3);
        let pairs = texels.iter().zip(row.chunks_exact_mut(self.stride));
        match size {
            1 => pairs.for_each(|(from, to)| merge::<1>(&mut to[offset..], encode(from[slot]) << shift, mask)),
            2 => pairs.for_each(|(from, to)| merge::<2>(&mut to[offset..], encode(from[slot]) << shift, mask)),
            _ => pairs.for_each(|(from, to)| merge::<4>(&mut to[offset..], encode(from[slot]) << shift, mask)),
        }
    }
}

/// Clamps to `low..=1`, scales by `max` and rounds to even.
#[inline(always)]
pub(super) fn quantize(value: f32, low: f32, max: u32) -> u32 {
    // Adding 1.5 × 2⁵² leaves the rounded integer in the low bits of the mantissa.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let value = if value.is_nan() { 0.0 } else { value.clamp(low, 1.0) };
    (f64::from(value) * f64::from(max) + ROUNDER).to_bits() as u32
}

impl Layout {
    /// Decodes as many texels as both slices hold.
    pub fn unpack_row(&self, row: &[u8], texels: &mut [Texel]) {
        texels.fill([0, 0, 0, self.one()]);
        if self.shared_exponent {
            for (from, to) in row.chunks_exact(4).zip(texels) {
                to[..3].copy_from_slice(&float::from_shared_exponent(load::<4>(from)).map(f32::to_bits));
            }
            return;
        }
        for (slot, channel) in self.components().into_iter().enumerate() {
            let Some(channel) = channel else { continue };
            let field = Field { channel, stride: self.bytes.into(), slot };
            let (max, spare) = (channel.mask(), 32 - u32::from(channel.bits));
            let signed = move |raw: u32| (raw << spare) as i32 >> spare;
            match (channel.kind, channel.bits) {
                (Kind::Unorm, _) if self.srgb && slot < 3 => {
                    field.read(row, texels, |raw| SRGB_TO_LINEAR[raw as usize & 255].to_bits());
                }
                (Kind::Unorm, 32) => {
                    field.read(row, texels, |raw| ((f64::from(raw) / f64::from(max)) as f32).to_bits())
                }
                (Kind::Unorm, _) => field.read(row, texels, |raw| (raw as i32 as f32 / max as f32).to_bits()),
                (Kind::Snorm, _) => {
                    field.read(row, texels, |raw| (signed(raw) as f32 / (max >> 1) as f32).max(-1.0).to_bits());
                }
                (Kind::Uint, _) | (Kind::Float, 32) => field.read(row, texels, |raw| raw),
                (Kind::Sint, _) => field.read(row, texels, |raw| signed(raw) as u32),
                (Kind::Float, 16) => field.read(row, texels, |raw| f16::from_bits(raw as u16).to_f32_const().to_bits()),
                (Kind::Float, bits) => field.read(row, texels, |raw| float::from_small(raw, bits).to_bits()),
            }
        }
    }

    /// Encodes the slots that `write` selects and leaves every other bit of `row` alone.
    /// Colour integers saturate; stencil indices keep their low bits.
    pub fn pack_row(&self, texels: &[Texel], write: [bool; 4], row: &mut [u8]) {
        let real = f32::from_bits;
        if self.shared_exponent {
            for (from, to) in texels.iter().zip(row.chunks_exact_mut(4)) {
                let old = float::from_shared_exponent(load::<4>(to));
                let rgb = [0, 1, 2].map(|slot| if write[slot] { real(from[slot]) } else { old[slot] });
                to.copy_from_slice(&float::to_shared_exponent(rgb).to_le_bytes());
            }
            return;
        }
        for (slot, channel) in self.components().into_iter().enumerate() {
            let Some(channel) = channel.filter(|_| write[slot]) else { continue };
            let field = Field { channel, stride: self.bytes.into(), slot };
            let max = channel.mask();
            let top = (max >> 1) as i32;
            match (channel.kind, channel.bits) {
                (Kind::Unorm, _) if self.srgb && slot < 3 => {
                    field.write(texels, row, |value| linear_to_srgb8(real(value)).into());
                }
                (Kind::Unorm, _) => field.write(texels, row, |value| quantize(real(value), 0.0, max)),
                (Kind::Snorm, _) => field.write(texels, row, |value| quantize(real(value), -1.0, max >> 1)),
                (Kind::Uint, _) if self.is_color() => field.write(texels, row, |value| value.min(max)),
                (Kind::Sint, _) if self.is_color() => {
                    field.write(texels, row, |value| (value as i32).clamp(-top - 1, top) as u32);
                }
                (Kind::Sint, _) => field.write(texels, row, |value| value & top as u32),
                (Kind::Uint, _) | (Kind::Float, 32) => field.write(texels, row, |value| value),
                (Kind::Float, 16) => {
                    field.write(texels, row, |value| f16::from_f32_const(real(value)).to_bits().into())
                }
                (Kind::Float, bits) => field.write(texels, row, |value| float::to_small(real(value), bits)),
            }
        }
    }
}
