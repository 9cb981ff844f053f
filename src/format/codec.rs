//! Rows of texels to and from [`Texel`]s, a channel at a time so that each inner loop does one simple thing.

use super::wide::with_wide_vectors;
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
#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    pub channel: Channel,
    pub stride: usize,
    /// Its place in a [`Texel`]; `None` where each `stride` bytes are one element, and values lie side by side.
    pub slot: Option<usize>,
    pub is_srgb: bool,
    /// Integers saturate rather than keep their low bits.
    pub saturates: bool,
}

impl Field {
    #[inline(always)]
    fn read(&self, row: &[u8], values: &mut [u32], decode: impl Fn(u32) -> u32) {
        let (offset, size, shift) = word_of(self.channel);
        let Some(slot) = self.slot.map(|slot| slot & 3) else {
            let (shift, mask) = (self.channel.shift, self.channel.mask());
            let decode = |word: u32| decode(word >> shift & mask);
            return match self.stride {
                1 => read_elements::<1>(row, values, decode),
                2 => read_elements::<2>(row, values, decode),
                4 => read_elements::<4>(row, values, decode),
                _ => read_elements::<8>(row, values, decode),
            };
        };
        let texels = values.as_chunks_mut::<4>().0;
        let mask = self.channel.mask();
        let pairs = row.chunks_exact(self.stride).zip(texels);
        match size {
            1 => pairs.for_each(|(from, to)| to[slot] = decode(load::<1>(&from[offset..]) >> shift & mask)),
            2 => pairs.for_each(|(from, to)| to[slot] = decode(load::<2>(&from[offset..]) >> shift & mask)),
            _ => pairs.for_each(|(from, to)| to[slot] = decode(load::<4>(&from[offset..]) >> shift & mask)),
        }
    }

    #[inline(always)]
    fn write(&self, values: &[u32], row: &mut [u8], encode: impl Fn(u32) -> u32) {
        #[inline(always)]
        fn merge<const N: usize>(bytes: &mut [u8], value: u32, mask: u32) {
            let word = load::<N>(bytes) & !mask | value & mask;
            bytes[..N].copy_from_slice(&word.to_le_bytes()[..N]);
        }
        let (offset, size, shift) = word_of(self.channel);
        let Some(slot) = self.slot.map(|slot| slot & 3) else {
            return match self.stride {
                1 => write_elements::<1>(values, row, encode),
                2 => write_elements::<2>(values, row, encode),
                _ => write_elements::<4>(values, row, encode),
            };
        };
        let texels = values.as_chunks::<4>().0;
        let mask = self.channel.mask() << shift;
        let pairs = texels.iter().zip(row.chunks_exact_mut(self.stride));
        match size {
            1 => pairs.for_each(|(from, to)| merge::<1>(&mut to[offset..], encode(from[slot]) << shift, mask)),
            2 => pairs.for_each(|(from, to)| merge::<2>(&mut to[offset..], encode(from[slot]) << shift, mask)),
            _ => pairs.for_each(|(from, to)| merge::<4>(&mut to[offset..], encode(from[slot]) << shift, mask)),
        }
    }
}

/// Elements longer than a word give their first one.
#[inline(always)]
fn read_elements<const N: usize>(row: &[u8], values: &mut [u32], decode: impl Fn(u32) -> u32) {
    for (to, from) in values.iter_mut().zip(row.as_chunks::<N>().0) {
        *to = decode(if N > 4 { load::<4>(from) } else { load::<N>(from) });
    }
}

#[inline(always)]
fn write_elements<const N: usize>(values: &[u32], row: &mut [u8], encode: impl Fn(u32) -> u32) {
    for (&from, to) in values.iter().zip(row.as_chunks_mut::<N>().0) {
        to.copy_from_slice(&encode(from).to_le_bytes()[..N]);
    }
}

/// Clamps to `low..=1`, scales by `max` and rounds to even.
#[inline(always)]
pub(super) fn quantize(value: f32, low: f32, max: u32) -> u32 {
    // Adding 1.5 times the mantissa's range leaves the rounded integer in its low bits.
    const NARROW: f32 = 12_582_912.0;
    const WIDE: f64 = 6_755_399_441_055_744.0;
    let value = if value > low {
        value
    } else if value <= low {
        low
    } else {
        0.0
    };
    let value = if value < 1.0 { value } else { 1.0 };
    if max <= 0xFFFF {
        (value * max as f32 + NARROW).to_bits().wrapping_sub(NARROW.to_bits())
    } else {
        (f64::from(value) * f64::from(max) + WIDE).to_bits() as u32
    }
}

/// Without a branch, so that rows of halves become vector code. Scaling moves the exponent, subnormals included.
#[inline(always)]
fn from_half(raw: u32) -> u32 {
    let magnitude = (f32::from_bits((raw & 0x7FFF) << 13) * f32::from_bits(239 << 23)).to_bits();
    let special = if raw & 0x7C00 == 0x7C00 { 255 << 23 } else { 0 };
    magnitude | special | (raw & 0x8000) << 16
}

/// Rounds toward zero, as render targets do, so that what is finite stays finite. Also without a branch.
#[inline(always)]
fn to_half(bits: u32) -> u32 {
    const INFINITY: i32 = 255 << 23;
    const LEAST_NORMAL: i32 = 113 << 23;
    const LARGEST: i32 = 65504f32.to_bits() as i32;
    let magnitude = (bits & 0x7FFF_FFFF) as i32;
    let normal = (magnitude.min(LARGEST) - (112 << 23)) >> 13;
    // A subnormal half is the mantissa with its leading one, moved down by what the exponent lacks.
    let subnormal = (magnitude & 0x7F_FFFF | 1 << 23) >> (126 - (magnitude >> 23)).clamp(0, 31);
    let finite = if magnitude < LEAST_NORMAL { subnormal } else { normal };
    let special = if magnitude > INFINITY { 0x7E00 } else { 0x7C00 };
    (if magnitude < INFINITY { finite } else { special }) as u32 | (bits >> 16 & 0x8000)
}

impl Field {
    /// Decodes as many values as both slices hold.
    pub fn decode(&self, row: &[u8], values: &mut [u32]) {
        let channel = self.channel;
        let (max, spare) = (channel.mask(), 32 - u32::from(channel.bits));
        let signed = move |raw: u32| (raw << spare) as i32 >> spare;
        with_wide_vectors(
            #[inline(always)]
            || match (channel.kind, channel.bits) {
                (Kind::Unorm, _) if self.is_srgb => {
                    self.read(row, values, |raw| SRGB_TO_LINEAR[raw as usize & 255].to_bits())
                }
                (Kind::Unorm, 32) => self.read(row, values, |raw| ((f64::from(raw) / f64::from(max)) as f32).to_bits()),
                (Kind::Unorm, _) => self.read(row, values, |raw| (raw as i32 as f32 / max as f32).to_bits()),
                (Kind::Snorm, _) => {
                    self.read(row, values, |raw| (signed(raw) as f32 / (max >> 1) as f32).max(-1.0).to_bits())
                }
                (Kind::Uint, _) | (Kind::Float, 32) => self.read(row, values, |raw| raw),
                (Kind::Sint, _) => self.read(row, values, |raw| signed(raw) as u32),
                (Kind::Float, 16) => self.read(row, values, from_half),
                (Kind::Float, bits) => self.read(row, values, |raw| float::from_small(raw, bits).to_bits()),
            },
        );
    }

    pub fn encode(&self, values: &[u32], row: &mut [u8]) {
        let (channel, real) = (self.channel, f32::from_bits);
        let max = channel.mask();
        let top = (max >> 1) as i32;
        with_wide_vectors(
            #[inline(always)]
            || match (channel.kind, channel.bits) {
                (Kind::Unorm, _) if self.is_srgb => {
                    self.write(values, row, |value| linear_to_srgb8(real(value)).into())
                }
                // The widths are apart so that each loop is compiled for one way of rounding.
                (Kind::Unorm, ..=16) => self.write(values, row, |value| quantize(real(value), 0.0, max & 0xFFFF)),
                (Kind::Unorm, _) => self.write(values, row, |value| quantize(real(value), 0.0, max | 1 << 16)),
                (Kind::Snorm, _) => self.write(values, row, |value| quantize(real(value), -1.0, max >> 1)),
                (Kind::Uint, _) if self.saturates => self.write(values, row, |value| value.min(max)),
                (Kind::Sint, _) if self.saturates => {
                    self.write(values, row, |value| (value as i32).clamp(-top - 1, top) as u32)
                }
                (Kind::Sint, _) => self.write(values, row, |value| value & top as u32),
                (Kind::Uint, _) | (Kind::Float, 32) => self.write(values, row, |value| value),
                (Kind::Float, 16) => self.write(values, row, to_half),
                (Kind::Float, bits) => self.write(values, row, |value| float::to_small(real(value), bits)),
            },
        );
    }
}

impl Layout {
    /// The fields of the slots that `wanted` selects.
    fn fields(&self, wanted: [bool; 4]) -> impl Iterator<Item = Field> + use<> {
        let (channels, stride) = (self.components(), usize::from(self.bytes));
        let is_element = |slot: usize| {
            channels[slot].is_some_and(|channel| {
                (usize::from(channel.bits), usize::from(channel.shift)) == (2 * stride, 2 * stride * slot)
            })
        };
        let is_flat = stride >= 4 && !self.srgb && wanted == [true; 4] && (0..4).all(is_element);
        let slots = (0..if is_flat { 1 } else { 4 }).filter(move |&slot| wanted[slot]);
        let (srgb, saturates) = (self.srgb, self.is_color());
        slots.filter_map(move |slot| {
            let (channel, is_srgb) = (channels[slot]?, srgb && slot != 3);
            let (stride, slot) = if is_flat { (stride / 4, None) } else { (stride, Some(slot)) };
            Some(Field { channel, stride, slot, is_srgb, saturates })
        })
    }

    /// Decodes as many texels as both slices hold.
    pub fn unpack_row(&self, row: &[u8], texels: &mut [Texel]) {
        if self.channels.contains(&None) {
            texels.fill([0, 0, 0, self.one()]);
        }
        if self.shared_exponent {
            for (from, to) in row.chunks_exact(4).zip(texels) {
                to[..3].copy_from_slice(&float::from_shared_exponent(load::<4>(from)).map(f32::to_bits));
            }
            return;
        }
        let count = texels.len().min(row.len() / usize::from(self.bytes));
        self.fields([true; 4]).for_each(|field| field.decode(row, texels[..count].as_flattened_mut()));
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
        self.fields(write).for_each(|field| field.encode(texels.as_flattened(), row));
    }
}
