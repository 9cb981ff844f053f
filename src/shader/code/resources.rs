//! Samplers, images and the lengths of arrays in buffers.

use super::{Coder, Place, Values, bind};
use crate::ir::{AtomicOp, Dim, Value};
use crate::shader::diagnostic::Result;
use crate::shader::limits;
use crate::shader::types::{Scalar, Shape, TextureType};
use smallvec::smallvec;

pub fn dim(shape: Shape) -> Dim {
    match shape {
        Shape::D1 => Dim::D1,
        Shape::D2 | Shape::External => Dim::D2,
        Shape::D3 => Dim::D3,
        Shape::Cube => Dim::Cube,
        Shape::Rectangle => Dim::Rect,
        Shape::Buffer => Dim::Buffer,
        Shape::Multisample => Dim::Multisample,
    }
}

pub fn padded<const N: usize>(values: &[Value]) -> [Value; N] {
    std::array::from_fn(|i| values.get(i).copied().unwrap_or_default())
}

pub fn for_scalar(op: AtomicOp, scalar: Scalar) -> AtomicOp {
    match (op, scalar) {
        (AtomicOp::Add, Scalar::Float) => AtomicOp::FAdd,
        (AtomicOp::SMin, Scalar::Uint) => AtomicOp::UMin,
        (AtomicOp::SMax, Scalar::Uint) => AtomicOp::UMax,
        _ => op,
    }
}

impl Coder<'_> {
    /// Runs `access` with the binding of the sampler or image at a place, and gives its first `words` results.
    pub fn with_binding(
        &mut self,
        place: &Place,
        ty: TextureType,
        words: u32,
        access: impl Fn(u8) -> [Value; 4],
    ) -> Result<Values> {
        self.choose(place.offset.total(self.b), &place.offset.candidates(), words, |this, word| {
            let index = match ty.image {
                true => bind(&mut this.bindings.images, (word, ty), limits::STAGE_IMAGES, "images")?,
                false => bind(&mut this.bindings.textures, (word, ty), limits::STAGE_TEXTURE_UNITS, "samplers")?,
            };
            this.spend(limits::LOOKUP_SIZE)?;
            Ok(access(index)[..words as usize].into())
        })
    }

    /// The length of an array, which may come from the size of the bound buffer.
    pub fn array_length(&mut self, place: &Place) -> Result<Values> {
        if !place.ty.is_unsized() {
            return Ok(smallvec![Value::Const(place.ty.length().unwrap_or(0))]);
        }
        let b = self.b;
        let stride = 4 * place.array_stride();
        self.in_memory(place, 1, |space, start| {
            smallvec![(b.i32(b.buffer_size(space)) - start).max(0).div_unsigned(stride).v]
        })
    }
}
