//! Fixed-function texturing, colour sum and fog, as GLSL (GL 4.5 compatibility, chapter 16).

use super::{IMAGE_UNIT, Pass, VERSION};
use crate::gl::compat::environment::{Combiner, PRECEDENCE};
use crate::gl::compat::fragment::clamps_fragments;
use crate::gl::compat::{UNITS, bitmap};
use crate::gl::pixels::internal::Base;
use crate::gl::prelude::*;
use crate::gl::texture::Kind;
use crate::gl::texture::with_sampled;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct UnitKey {
    unit: usize,
    kind: Kind,
    base: Base,
    compares: bool,
    mode: GLenum,
    combiners: Option<[Combiner; 2]>,
}

/// All that the text depends on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    /// The units that have a complete texture enabled.
    units: SmallVec<[UnitKey; 2]>,
    reads_image: bool,
    draws_glyphs: bool,
    sums_colors: bool,
    fog: Option<GLenum>,
    clamps: bool,
}

impl Key {
    pub fn new(ctx: &mut Context) -> Key {
        let mut units = SmallVec::new();
        for (unit, enabled) in ctx.compat.state.texturing.enabled.into_iter().enumerate().filter(|unit| unit.1 != 0) {
            let Some(kind) = PRECEDENCE.into_iter().find(|&kind| enabled >> kind as u8 & 1 != 0) else { continue };
            let traits = with_sampled(ctx, unit, kind, |_, texture| texture.map(|it| (it.base, it.compares)));
            let Some((base, compares)) = traits else { continue };
            let environment = ctx.compat.state.texturing.environment(unit);
            let (mode, combiners) = (
                environment.mode,
                matches!(environment.mode, GL_COMBINE | GL_COMBINE4_NV).then_some(environment.combiners),
            );
            units.push(UnitKey { unit, kind, base, compares, mode, combiners });
        }
        let (lighting, fog) = (&ctx.compat.state.lighting, ctx.compat.state.fragment.fog);
        let sums_colors = fog.color_sum || (lighting.enabled && lighting.color_control == GL_SEPARATE_SPECULAR_COLOR);
        let reads_image = ctx.compat.shaders.reads_image;
        let draws_glyphs = ctx.compat.shaders.pass == Pass::Glyphs;
        let mut key =
            Key { units, reads_image, draws_glyphs, sums_colors, fog: fog.enabled.then_some(fog.mode), clamps: false };
        key.clamps = !key.passes_color_through() && clamps_fragments(ctx);
        key
    }

    pub fn passes_color_through(&self) -> bool {
        self.units.is_empty() && !self.sums_colors && self.fog.is_none()
    }

    fn clamped(&self, value: &str) -> String {
        if self.clamps { format!("clamp({value}, 0.0, 1.0)") } else { value.into() }
    }

    pub fn text(&self) -> String {
        let mut text = String::from(VERSION);
        text.extend(
            self.units
                .iter()
                .map(|key| format!("layout(binding = {0}) uniform {1} texture{0};\n", key.unit, key.sampler())),
        );
        let mut primary = String::from("gl_Color");
        if self.reads_image {
            text += &format!("layout(binding = {IMAGE_UNIT}) uniform sampler2DRect image;\n");
            primary = self.clamped("texelFetch(image, ivec2(gl_FragCoord.xy - gl_Color.xy))");
        }
        let (inputs, coverage) =
            if self.draws_glyphs { (bitmap::FRAGMENT_INPUTS, bitmap::FRAGMENT_CODE) } else { ("", "") };
        text += &format!("{inputs}void main() {{\nvec4 primary = {primary}, color = primary;\n");
        text.extend(self.units.iter().map(|key| format!("vec4 texel{} = {};\n", key.unit, key.lookup())));
        for key in &self.units {
            let constant = self.clamped(&format!("gl_TextureEnvColor[{}]", key.unit));
            match key.combiners {
                Some(combiners) => {
                    let Some(value) = self.combine(key, combiners, &constant) else { continue };
                    text += &format!("color = {};\n", self.clamped(&value));
                }
                // Products of normalised texels stay in range, and programs scale float texels down with them.
                None if key.mode == GL_ADD => text += &format!("color = {};\n", self.clamped(&key.apply(&constant))),
                None => text += &format!("color = {};\n", key.apply(&constant)),
            }
        }
        if self.sums_colors {
            text += &format!("color.rgb = {};\n", self.clamped("color.rgb + gl_SecondaryColor.rgb"));
        }
        if let Some(mode) = self.fog {
            let factor = match mode {
                GL_LINEAR => "(gl_Fog.end - gl_FogFragCoord) * gl_Fog.scale",
                GL_EXP => "exp(-gl_Fog.density * gl_FogFragCoord)",
                _ => "exp(-gl_Fog.density * gl_Fog.density * gl_FogFragCoord * gl_FogFragCoord)",
            };
            text += &format!(
                "color.rgb = mix({}, color.rgb, clamp({factor}, 0.0, 1.0));\n",
                self.clamped("gl_Fog.color.rgb")
            );
        }
        text + coverage + "gl_FragColor = color;\n}\n"
    }

    /// Tables 16.3 and 16.4. `None` if a source is a unit without a texture, which turns this unit off.
    fn combine(
        &self,
        &UnitKey { unit, mode, .. }: &UnitKey,
        [rgb, alpha]: [Combiner; 2],
        constant: &str,
    ) -> Option<String> {
        let function = |combiner: Combiner| {
            let argument = |i: usize| {
                let source = match combiner.sources[i] {
                    GL_TEXTURE => format!("texel{unit}"),
                    GL_CONSTANT => constant.into(),
                    GL_PRIMARY_COLOR => "primary".into(),
                    GL_PREVIOUS => "color".into(),
                    GL_ZERO => "vec4(0.0)".into(),
                    GL_ONE => "vec4(1.0)".into(),
                    other => {
                        let other = (other - GL_TEXTURE0) as usize % UNITS;
                        self.units.iter().any(|key| key.unit == other).then(|| format!("texel{other}"))?
                    }
                };
                Some(match combiner.operands[i] {
                    GL_SRC_COLOR => source,
                    GL_ONE_MINUS_SRC_COLOR => format!("(1.0 - {source})"),
                    GL_SRC_ALPHA => format!("{source}.aaaa"),
                    _ => format!("(1.0 - {source}.aaaa)"),
                })
            };
            let product_and = |sign: char| Some(format!("{} * {} {sign} {}", argument(0)?, argument(2)?, argument(1)?));
            let value = match combiner.function {
                function if mode == GL_COMBINE4_NV => {
                    let bias = if function == GL_ADD_SIGNED { " - 0.5" } else { "" };
                    format!("{} * {} + {} * {}{bias}", argument(0)?, argument(1)?, argument(2)?, argument(3)?)
                }
                GL_MODULATE_ADD_ATI => product_and('+')?,
                GL_MODULATE_SIGNED_ADD_ATI => product_and('+')? + " - 0.5",
                GL_MODULATE_SUBTRACT_ATI => product_and('-')?,
                GL_REPLACE => argument(0)?,
                GL_MODULATE => format!("{} * {}", argument(0)?, argument(1)?),
                GL_ADD => format!("{} + {}", argument(0)?, argument(1)?),
                GL_ADD_SIGNED => format!("{} + {} - 0.5", argument(0)?, argument(1)?),
                GL_SUBTRACT => format!("{} - {}", argument(0)?, argument(1)?),
                GL_INTERPOLATE => format!("mix({}, {}, {})", argument(1)?, argument(0)?, argument(2)?),
                _ => format!("vec4(4.0 * dot({}.rgb - 0.5, {}.rgb - 0.5))", argument(0)?, argument(1)?),
            };
            let ignores_scale = matches!(combiner.function, GL_DOT3_RGB_EXT | GL_DOT3_RGBA_EXT);
            Some(format!("(({value}) * {}.0)", if ignores_scale { 1 } else { combiner.scale }))
        };
        if matches!(rgb.function, GL_DOT3_RGBA | GL_DOT3_RGBA_EXT) {
            function(rgb)
        } else {
            Some(format!("vec4({}.rgb, {}.a)", function(rgb)?, function(alpha)?))
        }
    }
}

impl UnitKey {
    fn shape(&self) -> &'static str {
        match self.kind {
            Kind::D1 => "1D",
            Kind::D3 => "3D",
            Kind::Cube => "Cube",
            Kind::Rectangle => "2DRect",
            _ => "2D",
        }
    }

    fn sampler(&self) -> String {
        format!("sampler{}{}", self.shape(), if self.compares { "Shadow" } else { "" })
    }

    fn lookup(&self) -> String {
        let arguments = format!("texture{0}, gl_TexCoord[{0}]", self.unit);
        match (self.kind, self.compares) {
            (Kind::Cube, false) => format!("texture({arguments}.xyz)"),
            (Kind::Cube, true) => format!("vec4(texture({arguments}))"),
            (_, false) => format!("textureProj({arguments})"),
            (_, true) => format!("shadow{}Proj({arguments})", self.shape()),
        }
    }

    /// Tables 16.1 and 16.2.
    fn apply(&self, constant: &str) -> String {
        let texel = format!("texel{}", self.unit);
        let rgb = match self.mode {
            _ if self.base == Base::Alpha => "color.rgb".into(),
            GL_REPLACE => format!("{texel}.rgb"),
            GL_MODULATE => format!("color.rgb * {texel}.rgb"),
            GL_DECAL => format!("mix(color.rgb, {texel}.rgb, {texel}.a)"),
            GL_BLEND => format!("mix(color.rgb, {constant}.rgb, {texel}.rgb)"),
            _ => format!("color.rgb + {texel}.rgb"),
        };
        let alpha = match (self.mode, self.base) {
            (GL_DECAL, _) | (GL_REPLACE, Base::Red | Base::Rg | Base::Rgb | Base::Luminance) => "color.a".into(),
            (GL_REPLACE, _) => format!("{texel}.a"),
            (GL_BLEND, Base::Intensity) => format!("mix(color.a, {constant}.a, {texel}.a)"),
            (GL_ADD, Base::Intensity) => format!("color.a + {texel}.a"),
            _ => format!("color.a * {texel}.a"),
        };
        format!("vec4({rgb}, {alpha})")
    }
}
