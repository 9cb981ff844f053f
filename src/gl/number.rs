//! The number types of GL calls, and the conversions of GL 4.5 section 2.2 between them and state.
#![forbid(unsafe_code)]

use super::{client::Out, error::GlResult};
use bytemuck::{Pod, Zeroable};
use smallvec::SmallVec;

/// A `GLboolean` in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Boolean(pub u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberKind {
    Boolean,
    Signed,
    Unsigned,
    Float,
    Double,
}

pub trait Number: Pod + Default + PartialEq {
    const KIND: NumberKind;
    /// The value that stands for 1.0 when normalized.
    const ONE: f64;

    fn to_f64(self) -> f64;
    /// Rounds to nearest and saturates.
    fn from_f64(value: f64) -> Self;
    /// Saturates.
    fn from_i64(value: i64) -> Self;

    fn from_enum(value: u32) -> Self {
        Self::from_i64(value.into())
    }

    #[inline]
    fn to_f32(self) -> f32 {
        self.to_f64() as f32
    }

    /// Rounds a float to nearest, and keeps the bits of an unsigned number.
    #[inline]
    fn to_i32(self) -> i32 {
        if Self::KIND == NumberKind::Unsigned { self.to_f64() as u32 as i32 } else { i32::from_f64(self.to_f64()) }
    }

    /// For enums and bit patterns.
    #[inline]
    fn to_u32(self) -> u32 {
        self.to_i32() as u32
    }

    /// Maps an integer's range to [-1, 1] or [0, 1], and leaves a float alone.
    #[inline]
    fn to_normalized(self) -> f32 {
        if Self::KIND == NumberKind::Signed {
            (self.to_f64() / Self::ONE).max(-1.0) as f32
        } else {
            (self.to_f64() / Self::ONE) as f32
        }
    }
}

macro_rules! integers {
    ($($ty:ty: $kind:ident),*) => {$(
        impl Number for $ty {
            const KIND: NumberKind = NumberKind::$kind;
            const ONE: f64 = <$ty>::MAX as f64;
            #[inline]
            fn to_f64(self) -> f64 { self as f64 }
            #[inline]
            fn from_f64(value: f64) -> Self {
                // Rounding is a library call on the baseline instruction set, and most values are whole.
                let whole = value as Self;
                if whole as f64 == value { whole } else { value.round() as Self }
            }
            fn from_i64(value: i64) -> Self {
                Self::try_from(value).unwrap_or(if value < 0 { Self::MIN } else { Self::MAX })
            }
        }
    )*};
}
integers!(i8: Signed, i16: Signed, i32: Signed, i64: Signed, u8: Unsigned, u16: Unsigned, u32: Unsigned, u64: Unsigned);

macro_rules! floats {
    ($($ty:ty: $kind:ident),*) => {$(
        impl Number for $ty {
            const KIND: NumberKind = NumberKind::$kind;
            const ONE: f64 = 1.0;
            #[inline]
            fn to_f64(self) -> f64 { self.into() }
            fn from_f64(value: f64) -> Self { value as Self }
            fn from_i64(value: i64) -> Self { value as Self }
        }
    )*};
}
floats!(f32: Float, f64: Double);

/// A `GLhalfNV`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Half(pub u16);

impl Number for Half {
    const KIND: NumberKind = NumberKind::Float;
    const ONE: f64 = 1.0;

    fn to_f64(self) -> f64 {
        half::f16::from_bits(self.0).to_f64()
    }

    fn from_f64(value: f64) -> Self {
        Self(half::f16::from_f64(value).to_bits())
    }

    fn from_i64(value: i64) -> Self {
        Self::from_f64(value as f64)
    }
}

impl Number for Boolean {
    const KIND: NumberKind = NumberKind::Boolean;
    const ONE: f64 = 1.0;

    #[inline]
    fn to_f64(self) -> f64 {
        (self.0 != 0).into()
    }

    fn from_f64(value: f64) -> Self {
        Self((value != 0.0).into())
    }

    fn from_i64(value: i64) -> Self {
        Self((value != 0).into())
    }
}

/// The answer to a query, before conversion to the caller's type. Numbers and arrays of them convert with `into`.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Integers(SmallVec<[i64; 4]>),
    /// Names, enums and masks: a 32-bit query gets the same bits.
    Unsigned(SmallVec<[u32; 4]>),
    Floats(SmallVec<[f64; 4]>),
    /// Colours, normals and depths: an integer query maps [-1, 1] to the range of a GLint.
    Normalized(SmallVec<[f64; 4]>),
    /// Floats too, with no allocation.
    Matrix([f32; 16]),
}

impl Value {
    pub fn normalized<T: Into<f64>>(values: impl IntoIterator<Item = T>) -> Self {
        Self::Normalized(values.into_iter().map(Into::into).collect())
    }

    pub fn write<T: Number>(&self, out: Out<T>) -> GlResult {
        let is_signed = T::KIND == NumberKind::Signed;
        match self {
            Self::Integers(values) => out.write_each(values.iter().map(|&value| T::from_i64(value))),
            Self::Unsigned(values) if is_signed && size_of::<T>() == 4 => {
                out.write_each(values.iter().map(|&value| T::from_i64((value as i32).into())))
            }
            Self::Unsigned(values) => out.write_each(values.iter().map(|&value| T::from_enum(value))),
            Self::Normalized(values) if is_signed || T::KIND == NumberKind::Unsigned => {
                out.write_each(values.iter().map(|&value| T::from_f64(value.clamp(-1.0, 1.0) * i32::ONE)))
            }
            Self::Floats(values) | Self::Normalized(values) => {
                out.write_each(values.iter().map(|&value| T::from_f64(value)))
            }
            Self::Matrix(values) => out.write_each(values.iter().map(|&value| T::from_f64(value.into()))),
        }
    }
}

macro_rules! values_from {
    ($($ty:ty => $variant:ident),*) => {$(
        impl From<&[$ty]> for Value {
            fn from(values: &[$ty]) -> Self { Self::$variant(values.iter().map(|&value| value as _).collect()) }
        }
        impl<const N: usize> From<[$ty; N]> for Value {
            #[inline]
            fn from(values: [$ty; N]) -> Self {
                if N > 4 {
                    return values[..].into();
                }
                let padded = std::array::from_fn(|i| values.get(i).map_or_else(Default::default, |&value| value as _));
                Self::$variant(SmallVec::from_buf_and_len(padded, N))
            }
        }
        impl From<$ty> for Value {
            #[inline]
            fn from(value: $ty) -> Self { [value].into() }
        }
    )*};
}
values_from!(bool => Integers, u8 => Integers, u16 => Integers, i32 => Integers, i64 => Integers, isize => Integers);
values_from!(usize => Integers, u64 => Integers, u32 => Unsigned, f32 => Floats, f64 => Floats);
