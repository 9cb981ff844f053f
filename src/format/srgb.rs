//! The sRGB transfer function, as tables computed at compile time.

const fn decode(code: f64) -> f32 {
    let value = code / 255.0;
    if value <= 0.04045 {
        return (value / 12.92) as f32;
    }
    // x^2.4 is x² times the fifth root of x², which Newton's method finds without `powf`.
    let base = (value + 0.055) / 1.055;
    let square = base * base;
    let mut root = 1.0;
    let mut step = 0;
    while step < 24 {
        root = (4.0 * root + square / (root * root * root * root)) / 5.0;
        step += 1;
    }
    (square * root) as f32
}

const fn table(offset: f64) -> [f32; 256] {
    let mut table = [0.0; 256];
    let mut code = 0;
    while code < 256 {
        table[code] = decode(code as f64 + offset);
        code += 1;
    }
    table
}

/// The linear value of each 8-bit sRGB code.
pub static SRGB_TO_LINEAR: [f32; 256] = table(0.0);

/// The least linear value that rounds to each code.
static THRESHOLDS: [f32; 256] = table(-0.5);

/// The 8-bit sRGB code nearest to a linear value.
#[inline]
pub fn linear_to_srgb8(value: f32) -> u8 {
    let mut code = 0u8;
    for step in [128, 64, 32, 16, 8, 4, 2, 1] {
        code += step * u8::from(value >= THRESHOLDS[usize::from(code + step)]);
    }
    code
}
