//! Polygon offset (OpenGL 4.5, section 14.6.5), for kernels and for scalar code alike.

use crate::ir::F32;
use crate::pipeline::codegen::interface::SUBPIXELS;

const EXPONENT_BITS: u32 = 0x7F80_0000;

/// A float, or a kernel's value of one.
pub trait Real: Copy + std::ops::Mul<Output = Self> + std::ops::Mul<f32, Output = Self> {
    fn magnitude(self) -> Self;
    fn larger(self, other: Self) -> Self;
    fn smaller(self, other: Self) -> Self;
    fn times_plus(self, factor: Self, term: Self) -> Self;
    /// The greatest power of two that is no greater.
    fn power_of_two(self) -> Self;
}

macro_rules! real {
    ($($ty:ty: $power_of_two:expr;)*) => {$(
        impl Real for $ty {
            fn magnitude(self) -> Self { self.abs() }
            fn larger(self, other: Self) -> Self { self.max(other) }
            fn smaller(self, other: Self) -> Self { self.min(other) }
            fn times_plus(self, factor: Self, term: Self) -> Self { self.mul_add(factor, term) }
            fn power_of_two(self) -> Self { ($power_of_two)(self) }
        }
    )*};
}
real! {
    f32: |value: Self| f32::from_bits(value.to_bits() & EXPONENT_BITS);
    F32<'_>: |value: Self| (value.bits() & EXPONENT_BITS).as_float();
}

/// `slopes` are the gains in depth with a subpixel. Where depth is stored as a float, its unit depends on the corners'
/// `depths`. The last argument is [`super::interface::Params::polygon_offset`].
pub fn polygon_offset<T: Real>(
    slopes: [T; 2],
    depths: Option<impl Iterator<Item = T>>,
    [factor, units, least, most]: [T; 4],
) -> T {
    let deepest = depths.and_then(|depths| depths.map(T::magnitude).reduce(T::larger));
    let units = deepest.map_or(units, |deepest| units * deepest.power_of_two());
    let slope = slopes[0].magnitude().larger(slopes[1].magnitude());
    slope.times_plus(factor * SUBPIXELS as f32, units).larger(least).smaller(most)
}
