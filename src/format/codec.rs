//! Rows of texels to and from [`Texel`]s, a channel at a time so that each inner loop does one simple thing.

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
    /// `None` for all four, where they are elements of one kind in their own order.
    slot: Option<usize>,
}

impl Field {
    #[inline(always)]
    fn read(&self, row: &[u8], texels: &mut [Texel], decode: impl Fn(u32) -> u32) {
        let (offset, size, shift) = word_of(self.channel);
        let Some(slot) = self.slot.map(|slot| slot & 3) else {
            let values = texels.as_flattened_mut().iter_mut();
            return match size {
                1 => values.zip(row).for_each(|(to, &from)| *to = decode(from.into())),
                2 => {
                    values.zip(row.as_chunks().0).for_each(|(to, &from)| *to = decode(u16::from_le_bytes(from).into()))
                }
                _ => values.zip(row.as_chunks().0).for_each(|(to, &from)| *to = decode(u32::from_le_bytes(from))),
            };
        };
        let mask = self.channel.mask();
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
        let Some(slot) = self.slot.map(|slot| slot & 3) else {
            let values = texels.as_flattened().iter();
            return match size {
                1 => values.zip(row).for_each(|(&from, to)| *to = encode(from) as u8),
                2 => {
                    values.zip(row.as_chunks_mut().0).for_each(|(&from, to)| *to = (encode(from) as u16).to_le_bytes())
                }
                _ => values.zip(row.as_chunks_mut().0).for_each(|(&from, to)| *to = encode(from).to_le_bytes()),
            };
        };
        let mask = self.channel.mask() << shift;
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

/// Rounds to nearest even, also without a branch.
#[inline(always)]
fn to_half(bits: u32) -> u32 {
    let magnitude = bits & 0x7FFF_FFFF;
    let subnormal = (f32::from_bits(magnitude) + 0.5).to_bits().wrapping_sub(0.5f32.to_bits());
    let normal = (magnitude + 0xFFF + (magnitude >> 13 & 1)).wrapping_sub(112 << 23) >> 13;
    let finite = if (magnitude as i32) < 113 << 23 { subnormal } else { normal };
    let special = if magnitude as i32 > 255 << 23 { 0x7E00 } else { 0x7C00 };
    (if (magnitude as i32) < 143 << 23 { finite } else { special }) | (bits >> 16 & 0x8000)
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
        slots.filter_map(move |slot| Some(Field { channel: channels[slot]?, stride, slot: (!is_flat).then_some(slot) }))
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
        for field in self.fields([true; 4]) {
            let channel = field.channel;
            let (max, spare) = (channel.mask(), 32 - u32::from(channel.bits));
            let signed = move |raw: u32| (raw << spare) as i32 >> spare;
            match (channel.kind, channel.bits) {
                (Kind::Unorm, _) if self.srgb && field.slot != Some(3) => {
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
                (Kind::Float, 16) => field.read(row, texels, from_half),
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
        for field in self.fields(write) {
            let channel = field.channel;
            let max = channel.mask();
            let top = (max >> 1) as i32;
            match (channel.kind, channel.bits) {
                (Kind::Unorm, _) if self.srgb && field.slot != Some(3) => {
                    field.write(texels, row, |value| linear_to_srgb8(real(value)).into());
                }
                // The widths are apart so that each loop is compiled for one way of rounding.
                (Kind::Unorm, ..=16) => field.write(texels, row, |value| quantize(real(value), 0.0, max & 0xFFFF)),
                (Kind::Unorm, _) => field.write(texels, row, |value| quantize(real(value), 0.0, max)),
                (Kind::Snorm, _) => field.write(texels, row, |value| quantize(real(value), -1.0, max >> 1)),
                (Kind::Uint, _) if self.is_color() => field.write(texels, row, |value| value.min(max)),
                (Kind::Sint, _) if self.is_color() => {
                    field.write(texels, row, |value| (value as i32).clamp(-top - 1, top) as u32);
                }
                (Kind::Sint, _) => field.write(texels, row, |value| value & top as u32),
                (Kind::Uint, _) | (Kind::Float, 32) => field.write(texels, row, |value| value),
                (Kind::Float, 16) => field.write(texels, row, to_half),
                (Kind::Float, bits) => field.write(texels, row, |value| float::to_small(real(value), bits)),
            }
        }
    }
}
