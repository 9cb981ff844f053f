//! Reads vertex attributes from their arrays.

use super::LANES_AHEAD;
use super::banks::FarAddress;
use super::texel::decode_channel;
use crate::format::{Channel, Kind};
use crate::ir::{Access, Base, I32, Value, WideOp};
use crate::pipeline::codegen::interface::base;
use crate::pipeline::{ComponentType, Conversion, VertexFormat};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ArrayKey {
    pub format: VertexFormat,
    /// 0, 1, or 2 for any more.
    pub divisor: u8,
    /// See [`crate::pipeline::Storage::banks`].
    pub banks: u8,
}

/// The entries that these attributes take in a kernel's table.
pub fn entries(keys: &[Option<ArrayKey>]) -> usize {
    keys.iter().map(|key| key.map_or(1, |key| usize::from(key.banks))).sum()
}

#[derive(Clone, Copy)]
pub struct VertexIds<'b> {
    pub vertex: I32<'b>,
    pub instance: I32<'b>,
    pub base_instance: I32<'b>,
}

/// Asks for the elements that follow the lane's, which are the next to be shaded if indices are close.
pub fn look_ahead(key: Option<ArrayKey>, number: usize, data: Base, vertex: I32) {
    if key.is_some_and(|key| key.divisor == 0) {
        let described = |word: usize| vertex.b.read_at(base::ATTRIBUTES, 32 * number + 4 * word);
        vertex.b.access(
            Access::Prefetch,
            data,
            0,
            &[((vertex + (vertex.b.int(LANES_AHEAD as i32) - described(3))) * described(0)).v],
        );
    }
}

/// One word of the shader's `number`th attribute, whose array is at `data`.
pub fn attribute<'b>(key: Option<ArrayKey>, number: usize, data: Base, ids: VertexIds<'b>, word: u8) -> Value {
    let b = ids.vertex.b;
    let described = |word: u8| b.read_at(base::ATTRIBUTES, 32 * number + 4 * usize::from(word));
    let Some(ArrayKey { format, divisor, banks }) = key else { return described(word).v };
    let element = match divisor {
        0 => ids.vertex,
        1 => ids.instance + ids.base_instance,
        _ => ids.instance.div_unsigned(described(2)) + ids.base_instance,
    };
    let index = (element - described(3)).min_unsigned(described(1));
    let rows = format.bytes().div_ceil(16);
    let read =
        |data: Base, address: I32<'b>| Vec::from_iter((0..rows).flat_map(|row| b.read_row(data, 16 * row, address)));
    let words = if banks == 1 {
        read(data, index * described(0))
    } else {
        let at = FarAddress::of_product(index, described(0));
        at.in_each_bank(data, banks, 4 * rows, |_, data, is_here| read(data, is_here.select(at.within, 0)))
    };
    convert(format, &words, word)
}

fn convert(format: VertexFormat, words: &[I32], word: u8) -> Value {
    use ComponentType::*;
    let (b, raw) = (words[0].b, format.conversion == Conversion::Raw);
    if format.component == F64 && raw {
        let one = Value::double(f64::from(word / 2 == 3));
        return if word < 2 * format.count { words[usize::from(word)].v } else { one[usize::from(word % 2)] };
    }
    if word >= format.count {
        return if raw { Value::Const((word == 3).into()) } else { Value::float(f32::from(word == 3)) };
    }
    let i = if format.bgra && word < 3 { 2 - word } else { word };
    let (kind, shift, bits) = match format.component {
        F64 => return b.wide(WideOp::DToF, &[words[2 * usize::from(i)].v, words[2 * usize::from(i) + 1].v])[0],
        Fixed => return (words[usize::from(i)].to_float() * (1.0 / 65536.0)).v,
        I8 => (Kind::Sint, 8 * i, 8),
        U8 => (Kind::Uint, 8 * i, 8),
        I16 => (Kind::Sint, 16 * i, 16),
        U16 => (Kind::Uint, 16 * i, 16),
        I32 => (Kind::Sint, 32 * i, 32),
        U32 => (Kind::Uint, 32 * i, 32),
        F16 => (Kind::Float, 16 * i, 16),
        F32 => (Kind::Float, 32 * i, 32),
        I2_10_10_10 => (Kind::Sint, 10 * i, if i < 3 { 10 } else { 2 }),
        U2_10_10_10 => (Kind::Uint, 10 * i, if i < 3 { 10 } else { 2 }),
        F10_11_11 => (Kind::Float, 11 * i.min(2), if i < 2 { 11 } else { 10 }),
    };
    let decoded = |kind| decode_channel(Channel { kind, shift, bits }, words);
    match (kind, format.conversion) {
        (Kind::Sint, Conversion::Normalized) => decoded(Kind::Snorm).v,
        (Kind::Uint, Conversion::Normalized) => decoded(Kind::Unorm).v,
        (Kind::Uint, Conversion::Float) if bits == 32 => decoded(kind).unsigned_to_float().v,
        (Kind::Sint | Kind::Uint, Conversion::Float) => decoded(kind).to_float().v,
        _ => decoded(kind).v,
    }
}
