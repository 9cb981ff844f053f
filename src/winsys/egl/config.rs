//! EGL's configs. A config's handle is its id.

use super::platform::{self, Platform};
use super::{Error, Result, platform_of, require, write};
use crate::enums::egl::*;
use crate::format::Format;
use crate::gl::client::{In, Out};
use crate::pipeline::MAX_SIZE;
use crate::winsys::config::{Attribute, Config, DONT_CARE, Match::*, Wish, pairs};
use std::cmp::Reverse;

pub(super) struct EglConfig {
    pub id: i32,
    pub config: Config,
    display: usize,
    /// The bits of EGL_SURFACE_TYPE for the platform's windows and pixmaps.
    native_kinds: i32,
    /// On X11, its visual is one that a compositor blends.
    is_translucent: bool,
}

impl EglConfig {
    fn is_for_x11(&self) -> bool {
        self.native_kinds & EGL_PIXMAP_BIT != 0
    }

    fn visual_id(&self) -> Option<i32> {
        let (connection, screen) = platform::x11(self.display)?;
        let mut visuals = connection.visuals.iter().filter(|visual| visual.screen == screen);
        let translucent = visuals.clone().find(|visual| self.is_translucent && visual.is_translucent());
        translucent.or(visuals.next()).map(|visual| visual.id as i32)
    }
}

const APIS: i32 = EGL_OPENGL_BIT | EGL_OPENGL_ES_BIT | EGL_OPENGL_ES2_BIT | EGL_OPENGL_ES3_BIT;

const FIXED: i32 = EGL_COLOR_COMPONENT_TYPE_FIXED_EXT;
const FLOAT: i32 = EGL_COLOR_COMPONENT_TYPE_FLOAT_EXT;

const ATTRIBUTES: &[Attribute<EglConfig>] = &[
    Attribute(EGL_CONFIG_ID, Exact, DONT_CARE, |c| c.id),
    Attribute(EGL_BUFFER_SIZE, AtLeast, 0, |c| c.config.color_bits()),
    Attribute(EGL_RED_SIZE, AtLeast, 0, |c| c.config.channel_bits(0)),
    Attribute(EGL_GREEN_SIZE, AtLeast, 0, |c| c.config.channel_bits(1)),
    Attribute(EGL_BLUE_SIZE, AtLeast, 0, |c| c.config.channel_bits(2)),
    Attribute(EGL_ALPHA_SIZE, AtLeast, 0, |c| c.config.channel_bits(3)),
    Attribute(EGL_LUMINANCE_SIZE, AtLeast, 0, |_| 0),
    Attribute(EGL_ALPHA_MASK_SIZE, AtLeast, 0, |_| 0),
    Attribute(EGL_DEPTH_SIZE, AtLeast, 0, |c| c.config.depth_bits()),
    Attribute(EGL_STENCIL_SIZE, AtLeast, 0, |c| c.config.stencil_bits()),
    Attribute(EGL_SAMPLE_BUFFERS, AtLeast, 0, |c| (c.config.samples > 0).into()),
    Attribute(EGL_SAMPLES, AtLeast, 0, |c| c.config.samples as i32),
    Attribute(EGL_COLOR_BUFFER_TYPE, Exact, EGL_RGB_BUFFER, |_| EGL_RGB_BUFFER),
    Attribute(EGL_CONFIG_CAVEAT, Exact, DONT_CARE, |_| EGL_NONE),
    Attribute(EGL_CONFORMANT, Mask, 0, |_| APIS),
    Attribute(EGL_RENDERABLE_TYPE, Mask, 0, |_| APIS),
    Attribute(EGL_SURFACE_TYPE, Mask, EGL_WINDOW_BIT, |c| {
        EGL_PBUFFER_BIT | EGL_SWAP_BEHAVIOR_PRESERVED_BIT | c.native_kinds
    }),
    Attribute(EGL_COLOR_COMPONENT_TYPE_EXT, Exact, FIXED, |c| if c.config.is_float() { FLOAT } else { FIXED }),
    Attribute(EGL_BIND_TO_TEXTURE_RGB, Exact, DONT_CARE, |_| 0),
    Attribute(EGL_BIND_TO_TEXTURE_RGBA, Exact, DONT_CARE, |_| 0),
    Attribute(EGL_LEVEL, Exact, 0, |_| 0),
    Attribute(EGL_MAX_PBUFFER_WIDTH, Ignore, 0, |_| MAX_SIZE as i32),
    Attribute(EGL_MAX_PBUFFER_HEIGHT, Ignore, 0, |_| MAX_SIZE as i32),
    Attribute(EGL_MAX_PBUFFER_PIXELS, Ignore, 0, |_| (MAX_SIZE * MAX_SIZE) as i32),
    Attribute(EGL_MIN_SWAP_INTERVAL, Exact, DONT_CARE, |_| 0),
    Attribute(EGL_MAX_SWAP_INTERVAL, Exact, DONT_CARE, |_| 1),
    Attribute(EGL_NATIVE_RENDERABLE, Exact, DONT_CARE, |c| c.is_for_x11().into()),
    Attribute(EGL_NATIVE_VISUAL_ID, Ignore, 0, |c| c.visual_id().unwrap_or(0)),
    Attribute(EGL_NATIVE_VISUAL_TYPE, Exact, DONT_CARE, |c| {
        if c.is_for_x11() { x11_dl::xlib::TrueColor } else { EGL_NONE }
    }),
    Attribute(EGL_MATCH_NATIVE_PIXMAP, Ignore, 0, |_| EGL_NONE),
    Attribute(EGL_TRANSPARENT_TYPE, Exact, EGL_NONE, |_| EGL_NONE),
    Attribute(EGL_TRANSPARENT_RED_VALUE, Ignore, 0, |_| 0),
    Attribute(EGL_TRANSPARENT_GREEN_VALUE, Ignore, 0, |_| 0),
    Attribute(EGL_TRANSPARENT_BLUE_VALUE, Ignore, 0, |_| 0),
];

/// The attributes that take one of a few values, or EGL_DONT_CARE.
const CHOICES: &[(i32, &[i32])] = &[
    (EGL_BIND_TO_TEXTURE_RGB, &[0, 1]),
    (EGL_BIND_TO_TEXTURE_RGBA, &[0, 1]),
    (EGL_NATIVE_RENDERABLE, &[0, 1]),
    (EGL_COLOR_BUFFER_TYPE, &[EGL_RGB_BUFFER, EGL_LUMINANCE_BUFFER]),
    (EGL_COLOR_COMPONENT_TYPE_EXT, &[FIXED, FLOAT]),
    (EGL_CONFIG_CAVEAT, &[EGL_NONE, EGL_SLOW_CONFIG, EGL_NON_CONFORMANT_CONFIG]),
    (EGL_TRANSPARENT_TYPE, &[EGL_NONE, EGL_TRANSPARENT_RGB]),
];

fn can_be_asked(&(name, value): &(i32, i32)) -> bool {
    let Some(Attribute(_, rule, ..)) = ATTRIBUTES.iter().find(|row| row.0 == name) else { return false };
    match CHOICES.iter().find(|row| row.0 == name) {
        // EGL 1.5, section 3.4.1.1.
        _ if value == DONT_CARE => !matches!(name, EGL_LEVEL | EGL_MATCH_NATIVE_PIXMAP),
        Some((_, values)) => values.contains(&value),
        None => value >= 0 || !matches!(rule, AtLeast),
    }
}

fn all(display: usize) -> Result<impl Iterator<Item = EglConfig>> {
    let native_kinds = Platform::native_kinds(&platform_of(display)?);
    let opaque = Config::combinations(&[Format::Rgba8, Format::Rgbx8, Format::Rgb565])
        .chain(Config::combinations(&[Format::Rgba16Float, Format::Rgbx16Float]));
    let translucent = Config::combinations(&[Format::Rgba8]).filter(move |_| native_kinds & EGL_PIXMAP_BIT != 0);
    let configs = opaque.map(|config| (config, false)).chain(translucent.map(|config| (config, true)));
    Ok(configs.zip(1..).map(move |((config, is_translucent), id)| EglConfig {
        id,
        config,
        display,
        native_kinds,
        is_translucent,
    }))
}

pub(super) fn find(display: usize, handle: usize) -> Result<EglConfig> {
    all(display)?.find(|config| config.id as usize == handle).ok_or(Error(EGL_BAD_CONFIG, "the config is not valid"))
}

fn write_list(configs: Vec<EglConfig>, out: Out<usize>, capacity: i32, count: Out<i32>) -> Result {
    let written = if out.is_null() { configs.len() } else { configs.len().min(capacity.max(0) as usize) };
    write(count, written as i32)?;
    _ = out.write_each(configs.iter().take(written).map(|config| config.id as usize));
    super::TRUE
}

pub fn get_configs(display: usize, out: Out<usize>, capacity: i32, count: Out<i32>) -> Result {
    write_list(all(display)?.collect(), out, capacity, count)
}

pub fn choose_config(display: usize, attributes: In<i32>, out: Out<usize>, capacity: i32, count: Out<i32>) -> Result {
    let configs = all(display)?;
    let checked =
        |pair| require(can_be_asked(&pair), EGL_BAD_ATTRIBUTE, "configs have no such attribute or value").and(Ok(pair));
    let pairs = pairs(attributes, EGL_NONE).map(checked).collect::<Result<Vec<_>>>()?;
    let wish = Wish { table: ATTRIBUTES, pairs: &pairs };
    let mut configs: Vec<_> = configs.filter(|config| wish.is_met_by(config, EGL_CONFIG_ID)).collect();
    // EGL 1.5, section 3.4.1.2.
    configs.sort_by_key(|EglConfig { config, .. }| {
        let asked = wish.asked_color_bits(config, [EGL_RED_SIZE, EGL_GREEN_SIZE, EGL_BLUE_SIZE, EGL_ALPHA_SIZE]);
        (
            config.is_float(),
            Reverse(asked),
            config.color_bits(),
            config.samples,
            config.depth_bits(),
            config.stencil_bits(),
        )
    });
    write_list(configs, out, capacity, count)
}

pub fn get_config_attrib(display: usize, config: usize, name: i32, out: Out<i32>) -> Result {
    let config = find(display, config)?;
    let row = ATTRIBUTES.iter().find(|row| row.0 == name && name != EGL_MATCH_NATIVE_PIXMAP);
    write(out, row.ok_or(Error(EGL_BAD_ATTRIBUTE, "configs have no such attribute"))?.3(&config))
}
