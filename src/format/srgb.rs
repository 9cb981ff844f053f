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

/// The least linear value that rounds to a higher code than each.
static LIMITS: [f32; 256] = {
    let mut limits = table(0.5);
    limits[255] = f32::NAN;
    limits
};

/// Steps so fine that no two limits fall within one.
const STEPS: usize = 4096;

/// The code at the start of each step from 0 to 1.
static CODES: [u8; STEPS] = {
    let (mut codes, mut code, mut step) = ([0; STEPS], 0, 0);
    while step < STEPS {
        if step as f32 / STEPS as f32 >= LIMITS[code] {
            code += 1;
        }
        codes[step] = code as u8;
        step += 1;
    }
    codes
};

/// The 8-bit sRGB code nearest to a linear value.
#[inline]
pub fn linear_to_srgb8(value: f32) -> u8 {
    let code = CODES[((value * STEPS as f32) as i32).clamp(0, STEPS as i32 - 1) as usize];
    code + u8::from(value >= LIMITS[usize::from(code)])
}

/// The scale of linear values in fixed point, at which the darkest codes are still five steps apart.
const LEVELS: usize = 1 << 14;

static CODE_TO_LEVEL: [u16; 256] = {
    let (mut levels, mut code) = ([0; 256], 0);
    while code < 256 {
        levels[code] = (SRGB_TO_LINEAR[code] * (LEVELS - 1) as f32 + 0.5) as u16;
        code += 1;
    }
    levels
};

static LEVEL_TO_CODE: [u8; LEVELS] = {
    let (mut codes, mut code, mut level) = ([0; LEVELS], 0, 0);
    while level < LEVELS {
        if level as f32 / (LEVELS - 1) as f32 >= LIMITS[code] {
            code += 1;
        }
        codes[level] = code as u8;
        level += 1;
    }
    codes
};

/// Averages each 2 × 2 square of two rows of texels, which have three sRGB bytes and then a linear one.
pub fn halve_srgb_rows([below, above]: [&[u8]; 2], halved: &mut [u8]) {
    let squares = below.as_chunks::<8>().0.iter().zip(above.as_chunks::<8>().0);
    for ((below, above), texel) in squares.zip(halved.as_chunks_mut::<4>().0) {
        let mean = |channel: usize, decode: fn(u8) -> usize| {
            (decode(below[channel])
                + decode(below[channel + 4])
                + decode(above[channel])
                + decode(above[channel + 4])
                + 2)
                / 4
        };
        let color = |channel| LEVEL_TO_CODE[mean(channel, |code| CODE_TO_LEVEL[usize::from(code)].into()) % LEVELS];
        *texel = [color(0), color(1), color(2), mean(3, usize::from) as u8];
    }
}
