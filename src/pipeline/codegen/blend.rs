//! Blend equations (OpenGL 4.5, section 17.3.6, and KHR_blend_equation_advanced).

use super::dot;
use crate::format::{Channel, Kind, Layout};
use crate::ir::{F32, I32};
use crate::pipeline::{BlendEquation, BlendFactor, BlendFunction};

pub type Color<'b> = [F32<'b>; 4];
type Rgb<'b> = [F32<'b>; 3];

pub struct Colors<'b> {
    pub source: Color<'b>,
    pub second: Color<'b>,
    pub destination: Color<'b>,
    pub constant: Color<'b>,
}

/// Whether it is one of the common blends, into plain bytes.
pub fn blends_bytes(functions: [BlendFunction; 2], layout: &Layout) -> bool {
    use BlendFactor::*;
    let is_byte = |channel: &Channel| channel.kind == Kind::Unorm && channel.bits == 8;
    let is_common = |function: &BlendFunction| {
        let reads_old =
            matches!(function.source, DstColor | OneMinusDstColor | DstAlpha | OneMinusDstAlpha | SrcAlphaSaturate);
        let scales_alike = matches!(function.destination, One | SrcAlpha | OneMinusSrcAlpha);
        function.equation == BlendEquation::Add && !reads_old && scales_alike
    };
    !layout.srgb && layout.channels.iter().flatten().all(is_byte) && functions.iter().all(is_common)
}

impl<'b> Colors<'b> {
    /// `None` stands for zero, whose product is left out.
    fn factor(&self, factor: BlendFactor, i: usize) -> Option<F32<'b>> {
        use BlendFactor::*;
        let one = self.source[0].b.float(1.0);
        let plain = match factor {
            Zero => return None,
            One => one,
            SrcAlphaSaturate if i == 3 => one,
            SrcAlphaSaturate => self.source[3].min(one - self.destination[3]),
            SrcColor | OneMinusSrcColor => self.source[i],
            DstColor | OneMinusDstColor => self.destination[i],
            SrcAlpha | OneMinusSrcAlpha => self.source[3],
            DstAlpha | OneMinusDstAlpha => self.destination[3],
            ConstantColor | OneMinusConstantColor => self.constant[i],
            ConstantAlpha | OneMinusConstantAlpha => self.constant[3],
            Src1Color | OneMinusSrc1Color => self.second[i],
            Src1Alpha | OneMinusSrc1Alpha => self.second[3],
        };
        let inverted = matches!(
            factor,
            OneMinusSrcColor
                | OneMinusDstColor
                | OneMinusSrcAlpha
                | OneMinusDstAlpha
                | OneMinusConstantColor
                | OneMinusConstantAlpha
                | OneMinusSrc1Color
                | OneMinusSrc1Alpha
        );
        Some(if inverted { one - plain } else { plain })
    }

    pub fn blend(&self, functions: [BlendFunction; 2]) -> Color<'b> {
        if functions[0].equation >= BlendEquation::Multiply {
            return self.advanced(functions[0].equation);
        }
        std::array::from_fn(|i| {
            let (function, source, destination) = (functions[i / 3], self.source[i], self.destination[i]);
            let term =
                |color: F32<'b>, factor| self.factor(factor, i).map_or(color.b.float(0.0), |factor| color * factor);
            let (new, old) = (term(source, function.source), term(destination, function.destination));
            match function.equation {
                BlendEquation::Min => source.min(destination),
                BlendEquation::Max => source.max(destination),
                BlendEquation::Subtract => new - old,
                BlendEquation::ReverseSubtract => old - new,
                _ => new + old,
            }
        })
    }

    /// Blends into the texel `old`, where [`blends_bytes`] holds. The source's term is rounded to bytes, and the
    /// destination is scaled and added as it is, two bytes at a time. That saves a third of the work.
    pub fn blend_bytes(&self, functions: [BlendFunction; 2], layout: &Layout, old: I32<'b>) -> I32<'b> {
        let b = old.b;
        let mut new = b.int(0);
        for (i, channel) in layout.channels.iter().enumerate().filter_map(|(i, channel)| Some((i, channel.as_ref()?))) {
            let Some(factor) = self.factor(functions[i / 3].source, i) else { continue };
            new = new | (self.source[i] * (factor * 255.0)).round_to_int() << u32::from(channel.shift);
        }
        if functions.iter().all(|function| function.destination == BlendFactor::One) {
            return new.add_bytes(old);
        }
        // A fraction of 15 bits for the byte at a place in the word. Its greatest value leaves every byte as it is.
        let fraction = |shift: u8| {
            let is_alpha = layout.channels[3].is_some_and(|alpha| alpha.shift == shift);
            let factor = self.factor(functions[usize::from(is_alpha)].destination, 3).unwrap_or(b.float(0.0));
            (factor * f32::from(i16::MAX)).round_to_int()
        };
        let scaled = |shift: u8| {
            let pair = old >> u32::from(shift) & 0x00FF_00FF;
            pair.mul_round16(fraction(shift) | fraction(shift + 16) << 16) << u32::from(shift)
        };
        new.add_bytes(scaled(0) | scaled(8))
    }

    fn advanced(&self, equation: BlendEquation) -> Color<'b> {
        let straight = |color: Color<'b>| [0, 1, 2].map(|i| color[3].eq(0.0).select(color[3], color[i] / color[3]));
        let (source, destination) = (straight(self.source), straight(self.destination));
        let mixed = match equation {
            BlendEquation::HslHue => with_luminosity(with_saturation(source, destination), destination),
            BlendEquation::HslSaturation => with_luminosity(with_saturation(destination, source), destination),
            BlendEquation::HslColor => with_luminosity(source, destination),
            BlendEquation::HslLuminosity => with_luminosity(destination, source),
            _ => [0, 1, 2].map(|i| separable(equation, source[i], destination[i])),
        };
        let (new, old) = (self.source[3], self.destination[3]);
        let shares = [new * old, new * (1.0 - old), old * (1.0 - new)];
        let channel = |i: usize| dot(&[mixed[i], source[i], destination[i]], &shares);
        [channel(0), channel(1), channel(2), shares[0] + shares[1] + shares[2]]
    }
}

fn separable<'b>(equation: BlendEquation, s: F32<'b>, d: F32<'b>) -> F32<'b> {
    let (zero, one) = (s.b.float(0.0), s.b.float(1.0));
    let hard_light = |decider: F32<'b>| decider.le(0.5).select(s * d * 2.0, one - (one - s) * (one - d) * 2.0);
    match equation {
        BlendEquation::Screen => s + d - s * d,
        BlendEquation::Overlay => hard_light(d),
        BlendEquation::HardLight => hard_light(s),
        BlendEquation::Darken => s.min(d),
        BlendEquation::Lighten => s.max(d),
        BlendEquation::ColorDodge => d.le(0.0).select(zero, s.lt(1.0).select((d / (one - s)).min(1.0), one)),
        BlendEquation::ColorBurn => d.ge(1.0).select(one, s.gt(0.0).select(one - ((one - d) / s).min(1.0), zero)),
        BlendEquation::SoftLight => {
            let lighter = d.le(0.25).select(d * d.polynomial(&[3.0, -12.0, 16.0]), d.sqrt() - d);
            d + s.mul_add(2.0, -1.0) * s.le(0.5).select(d * (one - d), lighter)
        }
        BlendEquation::Difference => (d - s).abs(),
        BlendEquation::Exclusion => s + d - s * d * 2.0,
        _ => s * d,
    }
}

fn extremes([r, g, b]: Rgb) -> (F32, F32) {
    (r.min(g).min(b), r.max(g).max(b))
}

fn luminosity(color: Rgb) -> F32 {
    dot(&color, &[0.30, 0.59, 0.11].map(|weight| color[0].b.float(weight)))
}

fn with_luminosity<'b>(color: Rgb<'b>, model: Rgb<'b>) -> Rgb<'b> {
    let wanted = luminosity(model);
    let shifted = color.map(|channel| channel + (wanted - luminosity(color)));
    let (low, high) = extremes(shifted);
    let raised =
        shifted.map(|channel| low.lt(0.0).select(wanted + (channel - wanted) * wanted / (wanted - low), channel));
    raised.map(|channel| high.gt(1.0).select(wanted + (channel - wanted) * (1.0 - wanted) / (high - wanted), channel))
}

fn with_saturation<'b>(color: Rgb<'b>, model: Rgb<'b>) -> Rgb<'b> {
    let ((low, high), (model_low, model_high)) = (extremes(color), extremes(model));
    color.map(|channel| high.gt(low).select((channel - low) * (model_high - model_low) / (high - low), 0.0))
}
