//! Between a texel's words and its four components, for any row of the format table.

use crate::format::{Channel, Kind, Layout, Select};
use crate::ir::{Builder, F32, I32, Value};

pub fn word_count(layout: &Layout) -> usize {
    usize::from(layout.bytes).div_ceil(4)
}

/// A channel's bits, sign-extended if it is signed.
pub fn field<'b>(channel: Channel, words: &[I32<'b>]) -> I32<'b> {
    let (word, shift, bits) =
        (words[usize::from(channel.shift / 32)], u32::from(channel.shift % 32), u32::from(channel.bits));
    match channel.kind {
        Kind::Snorm | Kind::Sint => (word << (32 - shift - bits)).sar(32 - bits),
        _ if shift + bits == 32 => word >> shift,
        _ => word >> shift & channel.mask(),
    }
}

/// `value / max`, exact at both ends.
pub fn normalize(value: F32, max: u32) -> F32 {
    let max = max as f32;
    if max < 65536.0 && max * (1.0 / max) == 1.0 { value * (1.0 / max) } else { value / max }
}

pub fn decode_channel<'b>(channel: Channel, words: &[I32<'b>]) -> I32<'b> {
    let raw = field(channel, words);
    match (channel.kind, channel.bits) {
        (Kind::Uint | Kind::Sint, _) | (Kind::Float, 32) => raw,
        (Kind::Float, 16) => raw.half_to_float().bits(),
        (Kind::Float, bits) => (raw << u32::from(15 - bits)).half_to_float().bits(),
        (Kind::Unorm, 32) => normalize(raw.unsigned_to_float(), u32::MAX).bits(),
        (Kind::Unorm, 8) => {
            let (code, scale) = scaled_field(channel, words);
            (code * (1.0 / 255.0 / scale)).bits()
        }
        (Kind::Unorm, _) => normalize(raw.to_float(), channel.mask()).bits(),
        (Kind::Snorm, _) => normalize(raw.to_float(), channel.mask() >> 1).max(-1.0).bits(),
    }
}

/// An unsigned channel times a power of two, and that power. Leaving the bits where they are saves a shift.
fn scaled_field<'b>(channel: Channel, words: &[I32<'b>]) -> (F32<'b>, f32) {
    let shift = channel.shift % 32;
    if shift + channel.bits == 32 {
        return (field(channel, words).to_float(), 1.0);
    }
    ((words[usize::from(channel.shift / 32)] & channel.mask() << shift).to_float(), (1u32 << shift) as f32)
}

/// Within 0.0002 and a two-hundredth of the value, and exact at both ends.
fn decode_srgb<'b>(channel: Channel, words: &[I32<'b>]) -> F32<'b> {
    /// From the first power of the code up.
    const CURVE: [f32; 4] = [0.027_146_46, 0.572_046_6, 0.500_391_8, -0.100_669_41];
    let (code, scale) = scaled_field(channel, words);
    let max = channel.mask() as f32 * scale;
    let coefficients: Vec<f32> = (1..).zip(CURVE).map(|(power, c)| (0..power).fold(c, |c, _| c / max)).collect();
    // The constant term is whatever makes the largest code give one.
    let constant = code.b.float(max).polynomial(&coefficients).mul_add(-max, 1.0);
    let curve = code.polynomial(&coefficients).mul_add(code, constant);
    code.le(0.04045 * max).select(code * (1.0 / 12.92 / max), curve)
}

/// Within a twenty-fifth of a code of 8 bits.
fn linear_to_srgb(linear: F32) -> F32 {
    let coefficients = [-0.042_232_733, 1.575_275_5, -1.899_430_1, 3.898_053_7, -5.002_175_4, 3.417_621, -0.947_258_1];
    linear.le(0.003_130_8).select(linear * 12.92, linear.sqrt().polynomial(&coefficients))
}

/// Floats, or integers for an integer format. Words may have other texels' bytes above their own.
pub fn decode<'b>(layout: &Layout, words: &[I32<'b>]) -> [I32<'b>; 4] {
    let b = words[0].b;
    std::array::from_fn(|i| match layout.channels[i] {
        None => b.i32(Value::Const(if i == 3 { layout.one() } else { 0 })),
        Some(channel) if layout.shared_exponent => {
            let scale = (((words[0] >> 27) + (127 - 24)) << 23).as_float();
            (field(channel, words).to_float() * scale).bits()
        }
        Some(channel) if layout.srgb && i < 3 => decode_srgb(channel, words).bits(),
        Some(channel) => decode_channel(channel, words),
    })
}

/// An unsigned float of 11 or 10 bits.
fn small_float(value: F32, bits: u8) -> I32 {
    let dropped = u32::from(15 - bits);
    let infinity = 0x7C00u32 >> dropped;
    let finite = ((value.clamp(0.0, 65504.0).to_half() + (1u32 << (dropped - 1))) >> dropped).min(infinity - 1);
    let special = value.ne(value).select(value.b.int(infinity as i32 + 1), infinity);
    value.lt(f32::INFINITY).select(finite, special)
}

fn encode_channel(channel: Channel, value: I32) -> I32 {
    let (mask, float) = (channel.mask(), value.as_float());
    match (channel.kind, channel.bits) {
        (Kind::Uint | Kind::Sint | Kind::Float, 32) => value,
        // As llvmpipe and most GPUs round, which programs have come to rely on.
        (Kind::Float, 16) => float.trunc_to_half(),
        (Kind::Float, bits) => small_float(float, bits),
        (Kind::Uint, _) => value.min_unsigned(mask),
        (Kind::Sint, _) => value.clamp(!(mask >> 1), mask >> 1) & mask,
        (Kind::Unorm, _) => (float.saturate() * mask as f32).round_to_int(),
        (Kind::Snorm, _) => (float.clamp(-1.0, 1.0) * (mask >> 1) as f32).round_to_int() & mask,
    }
}

/// The texel's words, with zeros for padding.
pub fn encode<'b>(layout: &Layout, components: [I32<'b>; 4]) -> Vec<I32<'b>> {
    let mut words = vec![components[0].b.int(0); word_count(layout)];
    for (i, (channel, value)) in layout.channels.into_iter().zip(components).enumerate() {
        let Some(channel) = channel else { continue };
        let value = if layout.srgb && i < 3 { linear_to_srgb(value.as_float().saturate()).bits() } else { value };
        let word = &mut words[usize::from(channel.shift / 32)];
        *word = *word | encode_channel(channel, value) << u32::from(channel.shift % 32);
    }
    words
}

pub fn swizzle(b: &Builder, components: [I32; 4], selects: [Select; 4], one: u32) -> [Value; 4] {
    selects.map(|select| match select {
        Select::Zero | Select::Keep => b.int(0).v,
        Select::One => Value::Const(one),
        component => components[component as usize].v,
    })
}
