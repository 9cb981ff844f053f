//! glArrayElement: one vertex of the enabled arrays, read on the CPU.

use super::immediate::{attribute, primitive_restart_nv};
use crate::format::{Format, Kind, Layout};
use crate::gl::number::NumberKind;
use crate::gl::prelude::*;
use crate::gl::vertex::current::{CurrentValue, padded};
use crate::pipeline::{ComponentType, Conversion, Storage, VertexFormat};
use smallvec::SmallVec;
use std::sync::Arc;

fn decode(format: VertexFormat, bytes: &[u8]) -> CurrentValue {
    use ComponentType::*;
    const PACKED: [(u8, u8); 4] = [(0, 10), (10, 10), (20, 10), (30, 2)];
    let count = usize::from(format.count);
    let [unsigned, signed] = match format.conversion {
        Conversion::Normalized => [Kind::Unorm, Kind::Snorm],
        _ => [Kind::Uint, Kind::Sint],
    };
    let array = |kind, bits| Layout::array(kind, bits, &[0, 1, 2, 3][..count]);
    let layout = match format.component {
        F32 => return CurrentValue::floats(padded(bytes.as_chunks().0, f32::from_le_bytes)),
        Fixed => {
            return CurrentValue::floats(padded(bytes.as_chunks().0, |word| i32::from_le_bytes(word) as f32 / 65536.0));
        }
        F64 => {
            let values: [f64; 4] = padded(bytes.as_chunks().0, f64::from_le_bytes);
            let doubles = CurrentValue { words: bytemuck::cast(values), kind: NumberKind::Double };
            return if format.conversion == Conversion::Raw {
                doubles
            } else {
                CurrentValue::floats(values.map(f64::to_f32))
            };
        }
        I8 => array(signed, 8),
        U8 => array(unsigned, 8),
        I16 => array(signed, 16),
        U16 => array(unsigned, 16),
        I32 => array(signed, 32),
        U32 => array(unsigned, 32),
        F16 => array(Kind::Float, 16),
        I2_10_10_10 => Layout::packed(signed, 4, PACKED),
        U2_10_10_10 => Layout::packed(unsigned, 4, PACKED),
        F10_11_11 => *Format::Rg11B10Float.layout(),
    };
    let mut texel = [[0; 4]];
    layout.unpack_row(bytes, &mut texel);
    let [mut words] = texel;
    if format.bgra {
        words.swap(0, 2);
    }
    let raw = |kind| CurrentValue { kind, ..CurrentValue::floats(words.map(f32::from_bits)) };
    match (layout.kind(), format.conversion) {
        (Kind::Uint, Conversion::Raw) => raw(NumberKind::Unsigned),
        (Kind::Sint, Conversion::Raw) => raw(NumberKind::Signed),
        (Kind::Uint, _) => CurrentValue::floats(words.map(|word| word as f32)),
        (Kind::Sint, _) => CurrentValue::floats(words.map(|word| word as i32 as f32)),
        _ => raw(NumberKind::Float),
    }
}

struct Array {
    location: usize,
    format: VertexFormat,
    storage: Option<Arc<Storage>>,
    client: In<u8>,
    offset: usize,
    stride: usize,
}

/// The enabled arrays, with the one that makes the vertex last.
pub struct Elements(SmallVec<[Array; 4]>);

impl Elements {
    pub fn bound(ctx: &Context) -> GlResult<Elements> {
        let (object, mut arrays) = (ctx.arrays.bound(), SmallVec::<[Array; 4]>::new());
        for (slot, location) in object.active() {
            let (attribute, binding) = (&object.attributes[slot], object.binding_of(slot));
            let storage = binding.buffer.as_ref().map(|buffer| buffer.readable()).transpose()?.flatten();
            let offset = attribute.relative_offset as usize + if storage.is_some() { binding.offset } else { 0 };
            let stride = if binding.divisor == 0 { binding.stride as usize } else { 0 };
            if storage.is_some() || !binding.client.is_null() {
                arrays.push(Array {
                    location: location.into(),
                    format: attribute.format,
                    storage,
                    client: binding.client,
                    offset,
                    stride,
                });
            }
        }
        arrays.sort_by_key(|array| array.location == 0);
        Ok(Elements(arrays))
    }

    /// An element past the end of a buffer reads as zeros.
    pub fn emit(&self, ctx: &mut Context, index: u32) -> GlResult {
        for array in &self.0 {
            let (start, size) = (array.offset.saturating_add(index as usize * array.stride), array.format.bytes());
            let mut bytes = [0; 32];
            let bytes = &mut bytes[..size];
            match &array.storage {
                Some(storage) if start.saturating_add(size) > storage.len() => {}
                Some(storage) => bytes.copy_from_slice(&storage.read(start..start + size)),
                None => bytes.copy_from_slice(array.client.skip(start).slice(size)?),
            }
            attribute(ctx, array.location, decode(array.format, bytes))?;
        }
        Ok(())
    }
}

pub fn array_element(ctx: &mut Context, index: GLint) -> GlResult {
    if ctx.arrays.restart.enabled && ctx.arrays.restart.index == index as u32 {
        return primitive_restart_nv(ctx);
    }
    Elements::bound(ctx)?.emit(ctx, non_negative("the index", index)? as u32)
}
