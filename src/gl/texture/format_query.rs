//! glGetInternalformat: what can be done with a format on a target.

use super::Kind;
use super::upload::check_kind;
use crate::gl::pixels::client::natural;
use crate::gl::pixels::internal::{Base, Component, InternalFormat};
use crate::gl::prelude::*;

const SAMPLE_COUNTS: [i64; 2] = [limits::MAX_SAMPLES as i64, 4];

/// A format that a target supports. A `kind` of `None` is GL_RENDERBUFFER.
struct Pair<'a> {
    ctx: &'a Context,
    kind: Option<Kind>,
    internal: &'static InternalFormat,
}

impl Pair<'_> {
    fn is_supported(&self) -> bool {
        let (ctx, internal) = (self.ctx, self.internal);
        match self.kind {
            None => internal.is_renderable(ctx),
            Some(Kind::Buffer) => internal.buffer_format(ctx).is_some(),
            Some(kind) if kind.is_multisample() => internal.is_renderable(ctx) && internal.is_texturable(),
            Some(kind) => internal.is_texturable() && check_kind(ctx, kind, internal).is_ok(),
        }
    }

    fn is(&self, test: impl Fn(Kind) -> bool) -> bool {
        self.kind.is_some_and(test)
    }

    fn is_multisample(&self) -> bool {
        self.kind.is_none_or(Kind::is_multisample)
    }

    /// The largest width, height and depth; zero along axes that the target lacks.
    fn max_size(&self) -> [i64; 3] {
        let Some(row) = self.kind.map(Kind::row) else {
            return [limits::MAX_RENDERBUFFER_SIZE.into(), limits::MAX_RENDERBUFFER_SIZE.into(), 0];
        };
        [0, 1, 2].map(|axis| match axis {
            _ if axis < row.spatial => row.max_size.into(),
            _ if axis < row.dimensions => limits::MAX_ARRAY_TEXTURE_LAYERS.into(),
            _ => 0,
        })
    }

    /// The class of GL 4.5, table 8.27.
    fn image_class(&self) -> GLenum {
        let channels = self.internal.format.layout().channels;
        // The classes go from 4 × 32 down to 1 × 8.
        let count = 2 - channels.iter().flatten().count().ilog2();
        match channels[0].map_or(0, |channel| channel.bits) {
            32 => GL_IMAGE_CLASS_4_X_32 + count,
            16 => GL_IMAGE_CLASS_4_X_16 + count,
            8 => GL_IMAGE_CLASS_4_X_8 + count,
            11 => GL_IMAGE_CLASS_11_11_10,
            _ => GL_IMAGE_CLASS_10_10_10_2,
        }
    }

    /// The queries whose answer is GL_FULL_SUPPORT or GL_NONE.
    fn support(&self, name: GLenum) -> Option<bool> {
        let (internal, base) = (self.internal, self.internal.base);
        let (is_texture, is_image) = (self.kind.is_some(), self.kind.is_some() && internal.has_image_layout());
        let renders = internal.is_renderable(self.ctx) && self.kind != Some(Kind::Buffer);
        let filters = self.is(Kind::takes_pixels) && !internal.is_integer() && base != Base::Stencil;
        let gathers = self.is(|kind| kind.takes_pixels() && kind.row().spatial == 2);
        let shadows = base.has_depth() && self.is(Kind::takes_pixels);
        let mipmaps = filters && self.is(Kind::has_mipmaps) && !base.has_stencil();
        Some(match name {
            GL_FRAMEBUFFER_RENDERABLE | GL_READ_PIXELS => renders,
            GL_FRAMEBUFFER_RENDERABLE_LAYERED => renders && self.is(Kind::has_layers),
            GL_FRAMEBUFFER_BLEND => renders && base.is_color() && !internal.is_integer(),
            GL_MANUAL_GENERATE_MIPMAP => mipmaps,
            GL_AUTO_GENERATE_MIPMAP => mipmaps && self.ctx.is_compat(),
            GL_SRGB_READ => internal.is_srgb(),
            GL_SRGB_WRITE => internal.is_srgb() && renders,
            GL_SRGB_DECODE_ARB => internal.is_srgb() && is_texture,
            GL_FILTER => filters,
            GL_VERTEX_TEXTURE..=GL_COMPUTE_TEXTURE => is_texture,
            GL_TEXTURE_SHADOW => shadows,
            GL_TEXTURE_GATHER => gathers,
            GL_TEXTURE_GATHER_SHADOW => gathers && shadows,
            GL_SHADER_IMAGE_LOAD | GL_SHADER_IMAGE_STORE => is_image,
            GL_SHADER_IMAGE_ATOMIC => is_image && matches!(internal.name, GL_R32I | GL_R32UI),
            GL_SIMULTANEOUS_TEXTURE_AND_DEPTH_TEST => is_texture && base.has_depth(),
            GL_SIMULTANEOUS_TEXTURE_AND_STENCIL_TEST => is_texture && base.has_stencil(),
            GL_SIMULTANEOUS_TEXTURE_AND_DEPTH_WRITE | GL_SIMULTANEOUS_TEXTURE_AND_STENCIL_WRITE => false,
            GL_CLEAR_BUFFER => self.kind == Some(Kind::Buffer),
            GL_CLEAR_TEXTURE => self.is(|kind| kind != Kind::Buffer) && internal.compression.is_none(),
            GL_TEXTURE_VIEW => self.is(|kind| kind != Kind::Buffer) && internal.is_sized(),
            _ => return None,
        })
    }

    /// The queries whose answer is one number.
    fn number(&self, name: GLenum) -> Option<i64> {
        let (internal, base, size) = (self.internal, self.internal.base, self.max_size());
        let ((format, ty), block) = (natural(internal), internal.compression);
        let only_if = |holds: bool, value: GLenum| if holds { value } else { GL_NONE };
        let (is_image, has_pixels) = (self.kind.is_some() && internal.has_image_layout(), self.is(Kind::takes_pixels));
        let renders = internal.is_renderable(self.ctx);
        let component = |first: GLenum| Component::STORED[(name - first) as usize];
        let small: u32 = match name {
            GL_MAX_WIDTH | GL_MAX_HEIGHT | GL_MAX_DEPTH => return Some(size[(name - GL_MAX_WIDTH) as usize]),
            GL_TEXTURE_REDUCTION_MODE_ARB => (self.support(GL_FILTER) == Some(true)).into(),
            GL_MAX_COMBINED_DIMENSIONS => {
                let samples = if self.is(Kind::is_multisample) { SAMPLE_COUNTS[0] } else { 1 };
                let faces = if self.is(Kind::is_cube) { 6 } else { 1 };
                return Some(size.into_iter().filter(|&side| side > 0).product::<i64>() * samples * i64::from(faces));
            }
            GL_NUM_SAMPLE_COUNTS => only_if(self.is_multisample(), SAMPLE_COUNTS.len() as u32),
            GL_INTERNALFORMAT_SUPPORTED => 1,
            GL_INTERNALFORMAT_PREFERRED => internal.name,
            GL_INTERNALFORMAT_RED_SIZE..=GL_INTERNALFORMAT_STENCIL_SIZE => {
                internal.bits(component(GL_INTERNALFORMAT_RED_SIZE)).into()
            }
            GL_INTERNALFORMAT_SHARED_SIZE => internal.shared_bits(),
            GL_INTERNALFORMAT_RED_TYPE..=GL_INTERNALFORMAT_STENCIL_TYPE => {
                internal.component_type(component(GL_INTERNALFORMAT_RED_TYPE))
            }
            GL_MAX_LAYERS => only_if(self.is(Kind::is_array), limits::MAX_ARRAY_TEXTURE_LAYERS),
            GL_COLOR_COMPONENTS => base.is_color().into(),
            GL_DEPTH_COMPONENTS => base.has_depth().into(),
            GL_STENCIL_COMPONENTS => base.has_stencil().into(),
            GL_COLOR_RENDERABLE => (renders && base.is_color()).into(),
            GL_DEPTH_RENDERABLE => base.has_depth().into(),
            GL_STENCIL_RENDERABLE => base.has_stencil().into(),
            GL_READ_PIXELS_FORMAT => only_if(renders, format),
            GL_READ_PIXELS_TYPE => only_if(renders, ty),
            GL_TEXTURE_IMAGE_FORMAT | GL_GET_TEXTURE_IMAGE_FORMAT => only_if(has_pixels, format),
            GL_TEXTURE_IMAGE_TYPE | GL_GET_TEXTURE_IMAGE_TYPE => only_if(has_pixels, ty),
            GL_MIPMAP => self.is(Kind::has_mipmaps).into(),
            GL_COLOR_ENCODING => only_if(base.is_color(), if internal.is_srgb() { GL_SRGB } else { GL_LINEAR }),
            GL_IMAGE_TEXEL_SIZE => only_if(is_image, 8 * internal.format.bytes() as u32),
            GL_IMAGE_COMPATIBILITY_CLASS => {
                if is_image {
                    self.image_class()
                } else {
                    GL_NONE
                }
            }
            GL_IMAGE_PIXEL_FORMAT => only_if(is_image, format),
            GL_IMAGE_PIXEL_TYPE => only_if(is_image, ty),
            GL_IMAGE_FORMAT_COMPATIBILITY_TYPE => {
                only_if(self.is(|kind| kind != Kind::Buffer), GL_IMAGE_FORMAT_COMPATIBILITY_BY_SIZE)
            }
            GL_TEXTURE_COMPRESSED => block.is_some().into(),
            GL_TEXTURE_COMPRESSED_BLOCK_WIDTH => block.map_or(0, |block| block.block_size()[0] as u32),
            GL_TEXTURE_COMPRESSED_BLOCK_HEIGHT => block.map_or(0, |block| block.block_size()[1] as u32),
            GL_TEXTURE_COMPRESSED_BLOCK_SIZE => block.map_or(0, |block| block.block_bytes() as u32),
            GL_VIEW_COMPATIBILITY_CLASS => only_if(self.support(GL_TEXTURE_VIEW)?, internal.view_class),
            _ => only_if(self.support(name)?, GL_FULL_SUPPORT),
        };
        Some(small.into())
    }
}

/// Serves `glGetInternalformat{i,i64}v`.
pub fn get_internalformat<T: Number>(
    ctx: &mut Context,
    target: GLenum,
    format: GLenum,
    name: GLenum,
    capacity: GLsizei,
    out: Out<T>,
) -> GlResult {
    let kind = if target == GL_RENDERBUFFER { None } else { Some(Kind::bindable(ctx, target)?) };
    // These two are the only unsized formats that OpenGL ES calls colour-renderable.
    let is_unsized = ctx.is_es() && matches!(format, GL_RGB | GL_RGBA);
    let internal = if is_unsized {
        InternalFormat::effective(format, GL_UNSIGNED_BYTE)
    } else {
        InternalFormat::find(ctx, format)
    };
    let pair = internal.map(|internal| Pair { ctx, kind, internal }).filter(Pair::is_supported);
    let is_multisample = pair.as_ref().is_some_and(Pair::is_multisample);
    let suits_es = is_multisample && matches!(name, GL_SAMPLES | GL_NUM_SAMPLE_COUNTS);
    ensure!(suits_es || !ctx.is_es(), GL_INVALID_ENUM, "only the samples of renderable formats can be queried");
    let values = if name == GL_SAMPLES {
        if is_multisample { SAMPLE_COUNTS.to_vec() } else { Vec::new() }
    } else {
        let any = Pair { ctx, kind, internal: InternalFormat::of(crate::format::Format::Rgba8) };
        any.number(name).ok_or_else(|| bad_enum("property of formats", name))?;
        vec![pair.and_then(|pair| pair.number(name)).unwrap_or(0)]
    };
    let capacity = non_negative("bufSize", capacity)?;
    if name == GL_MAX_COMBINED_DIMENSIONS && size_of::<T>() == 4 {
        // The 32-bit query gives this one value as two words.
        let words = [values[0] as i32, (values[0] >> 32) as i32];
        return Value::from(&words[..capacity.min(2)]).write(out);
    }
    Value::from(&values[..capacity.min(values.len())]).write(out)
}
