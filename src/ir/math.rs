//! Elementary functions as our own polynomials, so that they give the same bits on every machine.

use super::{F32, I32};
use std::f32::consts::{FRAC_1_PI, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI};

/// Adding this rounds a small float to an integer, which then stands in the sum's low bits.
const ROUNDER: f32 = 12_582_912.0;
/// What π exceeds its nearest float by.
const PI_REST: f32 = -8.742_278e-8;

impl<'b> F32<'b> {
    /// Horner's rule; coefficients run from the constant term up.
    pub fn polynomial(self, coefficients: &[f32]) -> Self {
        let mut terms = coefficients.iter().rev().map(|&c| self.b.float(c));
        let leading = terms.next().unwrap_or(self);
        terms.fold(leading, |sum, c| sum.mul_add(self, c))
    }

    fn with_sign_flipped_by(self, sign: I32<'b>) -> Self {
        (self.bits() ^ sign).as_float()
    }

    fn sign_bit(self) -> I32<'b> {
        self.bits() & i32::MIN
    }

    /// `sin(self - turns * π)`, for `turns` that bring the angle within a quarter turn of zero.
    fn reduced_sine(self, turns: Self) -> Self {
        let r = turns.mul_add(-PI_REST, turns.mul_add(-PI, self));
        let square = r * r;
        (r * square).mul_add(square.polynomial(&[-0.166_666_57, 8.333_017e-3, -1.980_661_5e-4, 2.600_054_8e-6]), r)
    }

    pub fn sin(self) -> Self {
        let shifted = self.mul_add(FRAC_1_PI, ROUNDER);
        self.reduced_sine(shifted - ROUNDER).with_sign_flipped_by(shifted.bits() << 31)
    }

    pub fn cos(self) -> Self {
        let shifted = self.mul_add(FRAC_1_PI, 0.5) + ROUNDER;
        let sine = self.reduced_sine(shifted - ROUNDER - 0.5);
        self.eq(0.0).select(self.b.float(1.0), sine.with_sign_flipped_by(shifted.bits() << 31))
    }

    pub fn tan(self) -> Self {
        self.sin() / self.cos()
    }

    pub fn exp2(self) -> Self {
        // With the constant first, NaN passes through. The ends give exactly zero and infinity.
        let x = self.b.float(128.0).min(self.b.float(-127.0).max(self));
        let whole = x.floor();
        let power = (x - whole).polynomial(&[
            1.0,
            LN_2 - 1.8e-7,
            0.240_229_84,
            0.055_483_34,
            9.678_841e-3,
            1.243_968_8e-3,
            2.170_225_5e-4,
        ]);
        power * ((whole + (ROUNDER + 127.0)).bits() << 23).as_float()
    }

    /// The logarithm of a positive, finite number.
    fn log2_of_positive(self) -> Self {
        let exponent = (self.bits() - std::f32::consts::FRAC_1_SQRT_2.to_bits()).sar(23);
        let mantissa = (self.bits() - (exponent << 23)).as_float();
        let s = (mantissa - 1.0) / (mantissa + 1.0);
        s.mul_add((s * s).polynomial(&[2.885_39, 0.961_798_85, 0.576_714_4, 0.431_735_87]), exponent.to_float())
    }

    pub fn log2(self) -> Self {
        let edge =
            self.eq(0.0).select(self.b.float(f32::NEG_INFINITY), self.lt(0.0).select(self.b.float(f32::NAN), self));
        (self.gt(0.0) & self.lt(f32::INFINITY)).select(self.log2_of_positive(), edge)
    }

    pub fn exp(self) -> Self {
        (self * LOG2_E).exp2()
    }

    pub fn ln(self) -> Self {
        self.log2() * LN_2
    }

    pub fn pow(self, exponent: Self) -> Self {
        match exponent.v.constant().map(f32::from_bits) {
            Some(0.5) => self.sqrt(),
            Some(n) if n.fract() == 0.0 && (1.0..=128.0).contains(&n) => self.whole_power(n as u32),
            _ => {
                // Finite at zero, so that a zero exponent gives one.
                let logarithm = self.eq(0.0).select(self.b.float(-1e30), self.abs().log2_of_positive());
                (logarithm * exponent).exp2()
            }
        }
    }

    fn whole_power(self, n: u32) -> Self {
        match n {
            1 => self,
            _ if n % 2 == 1 => self.whole_power(n - 1) * self,
            _ => (self * self).whole_power(n / 2),
        }
    }

    pub fn inverse_sqrt(self) -> Self {
        1.0 / self.sqrt()
    }

    pub fn fract(self) -> Self {
        // Fused with a product in `self`, the difference could leave the range from 0 to 1.
        self.b.unfused(|| self - self.floor())
    }

    /// GLSL's `mod`.
    pub fn modulo(self, divisor: Self) -> Self {
        self - divisor * (self / divisor).floor()
    }

    pub fn atan(self) -> Self {
        self.atan2(self.b.float(1.0))
    }

    /// The angle of the point `(x, self)`.
    pub fn atan2(self, x: Self) -> Self {
        let (across, up) = (x.abs(), self.abs());
        let ratio = across.eq(up).select(up.gt(0.0).select(self.b.float(1.0), 0.0), across.min(up) / across.max(up));
        let high = ratio.gt(0.414_213_57);
        let t = high.select((ratio - 1.0) / (ratio + 1.0), ratio);
        let square = t * t;
        let series = square.polynomial(&[-0.333_329_5, 0.199_777_1, -0.138_776_85, 0.080_537_446]);
        let octant = (t * square).mul_add(series, t) + high.select(self.b.float(FRAC_PI_4), 0.0);
        let quadrant = up.gt(across).select(FRAC_PI_2 - octant, octant);
        x.lt(0.0).select(PI - quadrant, quadrant).with_sign_flipped_by(self.sign_bit())
    }

    fn complement(self) -> Self {
        ((1.0 - self) * (self + 1.0)).sqrt()
    }

    pub fn asin(self) -> Self {
        self.atan2(self.complement())
    }

    pub fn acos(self) -> Self {
        self.complement().atan2(self)
    }

    pub fn sinh(self) -> Self {
        let grown = self.exp();
        let series = self * (self * self).polynomial(&[1.0, 1.0 / 6.0, 1.0 / 120.0]);
        self.abs().lt(0.125).select(series, (grown - 1.0 / grown) * 0.5)
    }

    pub fn cosh(self) -> Self {
        let grown = self.abs().exp();
        (grown + 1.0 / grown) * 0.5
    }

    pub fn tanh(self) -> Self {
        let x = self.clamp(-10.0, 10.0);
        x.sinh() / x.cosh()
    }

    pub fn asinh(self) -> Self {
        (self.abs() + self.mul_add(self, 1.0).sqrt()).ln().with_sign_flipped_by(self.sign_bit())
    }

    pub fn acosh(self) -> Self {
        (self + self.mul_add(self, -1.0).sqrt()).ln()
    }

    pub fn atanh(self) -> Self {
        ((self + 1.0) / (1.0 - self)).ln() * 0.5
    }

    /// Toward zero. A negative number wraps, as if it went through a signed integer; one too large saturates.
    pub fn to_unsigned(self) -> I32<'b> {
        const HALF_RANGE: f32 = 2_147_483_648.0;
        let large = self.b.unfused(|| self - HALF_RANGE).to_int();
        self.ge(HALF_RANGE).select(large.sar(31) | large | i32::MIN, self.to_int())
    }

    /// The change to the next pixel on the right. A coarse one is the same across the quad.
    pub fn ddx(self, fine: bool) -> Self {
        if fine { self.quad(0b11_11_01_01) - self.quad(0b10_10_00_00) } else { self.quad(0x55) - self.quad(0) }
    }

    /// The change to the next pixel above.
    pub fn ddy(self, fine: bool) -> Self {
        if fine { self.quad(0b11_10_11_10) - self.quad(0b01_00_01_00) } else { self.quad(0xAA) - self.quad(0) }
    }
}

impl<'b> I32<'b> {
    pub fn unsigned_to_float(self) -> F32<'b> {
        (self >> 16).to_float().mul_add(65536.0, (self & 0xFFFF).to_float())
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Builder, F32};

    fn worst_error(ours: fn(F32) -> F32, exact: fn(f64) -> f64, low: f32, high: f32) -> f64 {
        let b = Builder::new();
        let error = |i: i32| {
            let x = low + (high - low) * i as f32 / 5000.0;
            let got = f32::from_bits(ours(b.float(x)).v.constant().unwrap());
            (f64::from(got) - exact(x.into())).abs() / exact(x.into()).abs().max(1.0)
        };
        (0..=5000).map(error).fold(0.0, |worst, e| if e.is_nan() { f64::INFINITY } else { e.max(worst) })
    }

    #[test]
    fn functions_are_within_a_few_units_of_the_last_place() {
        type Case = (&'static str, fn(F32) -> F32, fn(f64) -> f64, f32, f32);
        let cases: [Case; 9] = [
            ("sin", |x| x.sin(), f64::sin, -100.0, 100.0),
            ("cos", |x| x.cos(), f64::cos, -100.0, 100.0),
            ("exp2", |x| x.exp2(), f64::exp2, -20.0, 100.0),
            ("log2", |x| x.log2(), f64::log2, 0.001, 9.0),
            ("atan", |x| x.atan(), f64::atan, -30.0, 30.0),
            ("asin", |x| x.asin(), f64::asin, -1.0, 1.0),
            ("acos", |x| x.acos(), f64::acos, -1.0, 1.0),
            ("tanh", |x| x.tanh(), f64::tanh, -30.0, 30.0),
            ("asinh", |x| x.asinh(), f64::asinh, -30.0, 30.0),
        ];
        for (name, ours, exact, low, high) in cases {
            let error = worst_error(ours, exact, low, high);
            assert!(error < 4e-7, "{name} is off by {error}");
        }
    }
}
