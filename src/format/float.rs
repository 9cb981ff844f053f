//! Unsigned floats of 11 and 10 bits, and RGB with a shared exponent.

use half::f16;

/// These floats are halves without the sign and the low bits of the mantissa.
pub fn from_small(raw: u32, bits: u8) -> f32 {
    f16::from_bits((raw << (15 - bits)) as u16).to_f32_const()
}

pub fn to_small(value: f32, bits: u8) -> u32 {
    let mantissa = u32::from(bits) - 5;
    let infinity = 31 << mantissa;
    if value.is_nan() {
        infinity | 1 << (mantissa - 1)
    } else if value == f32::INFINITY {
        infinity
    } else if value < power_of_two(-14) {
        (value.max(0.0) * power_of_two(14 + mantissa as i32)).round_ties_even() as u32
    } else {
        let dropped = 23 - mantissa;
        let rebiased = value.to_bits() - (112 << 23);
        let rounded = (rebiased + (1 << (dropped - 1)) - 1 + (rebiased >> dropped & 1)) >> dropped;
        rounded.min(infinity - 1)
    }
}

fn power_of_two(exponent: i32) -> f32 {
    f32::from_bits(((exponent + 127) as u32) << 23)
}

pub fn from_shared_exponent(raw: u32) -> [f32; 3] {
    let scale = power_of_two((raw >> 27) as i32 - 24);
    [0, 9, 18].map(|shift| (raw >> shift & 511) as f32 * scale)
}

/// The procedure of OpenGL 4.5, section 8.5.2.
pub fn to_shared_exponent(rgb: [f32; 3]) -> u32 {
    let rgb = rgb.map(|value| if value > 0.0 { value.min(65408.0) } else { 0.0 });
    let largest = rgb[0].max(rgb[1]).max(rgb[2]);
    let mut exponent = ((largest.to_bits() >> 23) as i32 - 127).max(-16) + 16;
    let mantissa = |value: f32, exponent: i32| (f64::from(value * power_of_two(24 - exponent)) + 0.5) as u32;
    if mantissa(largest, exponent) == 512 {
        exponent += 1;
    }
    let [r, g, b] = rgb.map(|value| mantissa(value, exponent));
    r | g << 9 | b << 18 | (exponent as u32) << 27
}
