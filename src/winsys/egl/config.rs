//! EGL's configs. A config's handle is its id.

use super::{Error, Platform, Result, platform_of, require, write};
use crate::enums::egl::*;
use crate::format::Format;
use crate::gl::client::{In, Out};
use crate::pipeline::MAX_SIZE;
use crate::winsys::config::{Attribute, Config, DONT_CARE, Match::*, Wish, read_pairs};
use std::cmp::Reverse;

pub(super) struct EglConfig {
    pub id: i32,
    pub config: Config,
    platform: Platform,
    has_windows: bool,
}

const APIS: i32 = EGL_OPENGL_BIT | EGL_OPENGL_ES_BIT | EGL_OPENGL_ES2_BIT | EGL_OPENGL_ES3_BIT;

const ATTRIBUTES: &[Attribute<EglConfig>] =
    &[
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
            let native = if c.has_windows { EGL_WINDOW_BIT | EGL_PIXMAP_BIT } else { 0 };
            EGL_PBUFFER_BIT | EGL_SWAP_BEHAVIOR_PRESERVED_BIT | native
        }),
        Attribute(EGL_BIND_TO_TEXTURE_RGB, Exact, DONT_CARE, |_| 0),
        Attribute(EGL_BIND_TO_TEXTURE_RGBA, Exact, DONT_CARE, |_| 0),
        Attribute(EGL_LEVEL, Exact, 0, |_| 0),
        Attribute(EGL_MAX_PBUFFER_WIDTH, Ignore, 0, |_| MAX_SIZE as i32),
        Attribute(EGL_MAX_PBUFFER_HEIGHT, Ignore, 0, |_| MAX_SIZE as i32),
        Attribute(EGL_MAX_PBUFFER_PIXELS, Ignore, 0, |_| (MAX_SIZE * MAX_SIZE) as i32),
        Attribute(EGL_MIN_SWAP_INTERVAL, Exact, DONT_CARE, |_| 0),
        Attribute(EGL_MAX_SWAP_INTERVAL, Exact, DONT_CARE, |_| 1),
        Attribute(EGL_NATIVE_RENDERABLE, Exact, DONT_CARE, |c| c.has_windows.into()),
        Attribute(EGL_NATIVE_VISUAL_ID, Ignore, 0, |c| {
            let first = |(connection, screen): (std::sync::Arc<super::Connection>, i32)| {
                connection.visuals.iter().find(|visual| visual.screen == screen).map(|visual| visual.id as i32)
            };
            c.platform.x11().and_then(first).unwrap_or(0)
        }),
        Attribute(EGL_NATIVE_VISUAL_TYPE, Exact, DONT_CARE, |c| {
            if c.has_windows { x11_dl::xlib::TrueColor } else { EGL_NONE }
        }),
        Attribute(EGL_MATCH_NATIVE_PIXMAP, Ignore, 0, |_| EGL_NONE),
        Attribute(EGL_TRANSPARENT_TYPE, Exact, EGL_NONE, |_| EGL_NONE),
        Attribute(EGL_TRANSPARENT_RED_VALUE, Ignore, 0, |_| 0),
        Attribute(EGL_TRANSPARENT_GREEN_VALUE, Ignore, 0, |_| 0),
        Attribute(EGL_TRANSPARENT_BLUE_VALUE, Ignore, 0, |_| 0),
    ];

fn all(display: usize) -> Result<impl Iterator<Item = EglConfig>> {
    let platform = platform_of(display)?;
    let has_windows = platform.has_windows();
    let configs = Config::combinations(&[Format::Rgba8, Format::Rgbx8, Format::Rgb565]).zip(1..);
    Ok(configs.map(move |(config, id)| EglConfig { id, config, platform: platform.clone(), has_windows }))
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
    let (configs, pairs) = (all(display)?, read_pairs(attributes, EGL_NONE));
    let wish = Wish { table: ATTRIBUTES, pairs: &pairs };
    require(wish.unknown().is_none(), EGL_BAD_ATTRIBUTE, "configs have no such attribute")?;
    let mut configs: Vec<_> = configs.filter(|config| wish.is_met_by(config, EGL_CONFIG_ID)).collect();
    // EGL 1.5, section 3.4.1.2.
    configs.sort_by_key(|EglConfig { config, .. }| {
        let asked = wish.asked_color_bits(config, [EGL_RED_SIZE, EGL_GREEN_SIZE, EGL_BLUE_SIZE, EGL_ALPHA_SIZE]);
        (Reverse(asked), config.color_bits(), config.samples, config.depth_bits(), config.stencil_bits())
    });
    write_list(configs, out, capacity, count)
}

pub fn get_config_attrib(display: usize, config: usize, name: i32, out: Out<i32>) -> Result {
    let config = find(display, config)?;
    let row = ATTRIBUTES.iter().find(|row| row.0 == name && name != EGL_MATCH_NATIVE_PIXMAP);
    write(out, row.ok_or(Error(EGL_BAD_ATTRIBUTE, "configs have no such attribute"))?.3(&config))
}
