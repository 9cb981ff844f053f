//! The attributes of GLX's configs and visuals, and choosing among them.

use super::visuals::{GlxConfig, Screen};
use super::{Error, Result, connect};
use crate::enums::glx::*;
use crate::gl::client::{In, Out};
use crate::pipeline::MAX_SIZE;
use crate::winsys::config::{Attribute, DONT_CARE, Match::*, Wish, read_pairs};
use crate::winsys::x11::{self, Connection, DisplayPointer};
use std::cmp::Reverse;
use std::sync::Arc;
use x11_dl::xlib::XVisualInfo;

fn accumulation_bits(config: &GlxConfig) -> i32 {
    if config.config.accumulation { 16 } else { 0 }
}

const ATTRIBUTES: &[Attribute<GlxConfig>] = &[
    Attribute(GLX_FBCONFIG_ID, Exact, DONT_CARE, |c| c.id as i32),
    Attribute(GLX_VISUAL_ID, Ignore, 0, |c| c.visual.map_or(0, |visual| visual.id as i32)),
    Attribute(GLX_SCREEN, Ignore, 0, GlxConfig::screen),
    Attribute(GLX_USE_GL, Ignore, 0, |_| 1),
    Attribute(GLX_RGBA, Ignore, 0, |_| 1),
    Attribute(GLX_BUFFER_SIZE, AtLeast, 0, |c| c.config.color_bits()),
    Attribute(GLX_LEVEL, Exact, 0, |_| 0),
    Attribute(GLX_DOUBLEBUFFER, Exact, DONT_CARE, |c| c.config.double_buffered.into()),
    Attribute(GLX_STEREO, Exact, 0, |_| 0),
    Attribute(GLX_AUX_BUFFERS, AtLeast, 0, |_| 0),
    Attribute(GLX_RED_SIZE, AtLeast, 0, |c| c.config.channel_bits(0)),
    Attribute(GLX_GREEN_SIZE, AtLeast, 0, |c| c.config.channel_bits(1)),
    Attribute(GLX_BLUE_SIZE, AtLeast, 0, |c| c.config.channel_bits(2)),
    Attribute(GLX_ALPHA_SIZE, AtLeast, 0, |c| c.config.channel_bits(3)),
    Attribute(GLX_DEPTH_SIZE, AtLeast, 0, |c| c.config.depth_bits()),
    Attribute(GLX_STENCIL_SIZE, AtLeast, 0, |c| c.config.stencil_bits()),
    Attribute(GLX_ACCUM_RED_SIZE, AtLeast, 0, accumulation_bits),
    Attribute(GLX_ACCUM_GREEN_SIZE, AtLeast, 0, accumulation_bits),
    Attribute(GLX_ACCUM_BLUE_SIZE, AtLeast, 0, accumulation_bits),
    Attribute(GLX_ACCUM_ALPHA_SIZE, AtLeast, 0, accumulation_bits),
    Attribute(GLX_SAMPLE_BUFFERS, AtLeast, 0, |c| (c.config.samples > 0).into()),
    Attribute(GLX_SAMPLES, AtLeast, 0, |c| c.config.samples as i32),
    Attribute(GLX_FRAMEBUFFER_SRGB_CAPABLE_ARB, AtLeast, 0, |c| c.config.color.layout().srgb.into()),
    Attribute(GLX_RENDER_TYPE, Mask, GLX_RGBA_BIT, |c| {
        if c.config.is_float() { GLX_RGBA_FLOAT_BIT_ARB } else { GLX_RGBA_BIT }
    }),
    Attribute(GLX_DRAWABLE_TYPE, Mask, GLX_WINDOW_BIT, GlxConfig::drawable_kinds),
    Attribute(GLX_X_RENDERABLE, Exact, DONT_CARE, |c| c.visual.is_some().into()),
    Attribute(GLX_X_VISUAL_TYPE, Exact, DONT_CARE, |c| c.visual.map_or(GLX_NONE, |_| GLX_TRUE_COLOR)),
    Attribute(GLX_CONFIG_CAVEAT, Exact, DONT_CARE, |_| GLX_NONE),
    Attribute(GLX_TRANSPARENT_TYPE, Exact, GLX_NONE, |_| GLX_NONE),
    Attribute(GLX_TRANSPARENT_INDEX_VALUE, Ignore, 0, |_| 0),
    Attribute(GLX_TRANSPARENT_RED_VALUE, Ignore, 0, |_| 0),
    Attribute(GLX_TRANSPARENT_GREEN_VALUE, Ignore, 0, |_| 0),
    Attribute(GLX_TRANSPARENT_BLUE_VALUE, Ignore, 0, |_| 0),
    Attribute(GLX_TRANSPARENT_ALPHA_VALUE, Ignore, 0, |_| 0),
    Attribute(GLX_MAX_PBUFFER_WIDTH, Ignore, 0, |_| MAX_SIZE as i32),
    Attribute(GLX_MAX_PBUFFER_HEIGHT, Ignore, 0, |_| MAX_SIZE as i32),
    Attribute(GLX_MAX_PBUFFER_PIXELS, Ignore, 0, |_| (MAX_SIZE * MAX_SIZE) as i32),
];

pub(super) fn find(connection: &Arc<Connection>, handle: usize) -> Option<GlxConfig> {
    Screen::of(connection, GlxConfig::screen_of(handle)?)?.configs.iter().copied().find(|config| config.id == handle)
}

pub(super) fn of_visual_info(connection: &Arc<Connection>, info: In<XVisualInfo>) -> Option<GlxConfig> {
    let info = info.read().ok()?;
    let visual = connection.visuals.iter().find(|visual| visual.id == info.visualid)?;
    Screen::of(connection, visual.screen)?.config_of_info(&info)
}

fn of_screen(connection: &Arc<Connection>, screen: i32) -> Vec<GlxConfig> {
    Screen::of(connection, screen).map(|screen| screen.configs.clone()).unwrap_or_default()
}

fn choose(connection: &Arc<Connection>, screen: i32, pairs: &[(i32, i32)]) -> Vec<GlxConfig> {
    let wish = Wish { table: ATTRIBUTES, pairs };
    let mut configs = of_screen(connection, screen);
    configs.retain(|config| wish.is_met_by(config, GLX_FBCONFIG_ID));
    // GLX 1.4, section 3.3.3. It prefers deep depth buffers; 32-bit floats go last all the same, being seldom meant.
    configs.sort_by_key(|GlxConfig { config, .. }| {
        let asked = wish.asked_color_bits(config, [GLX_RED_SIZE, GLX_GREEN_SIZE, GLX_BLUE_SIZE, GLX_ALPHA_SIZE]);
        let depth = if wish.asks_for(GLX_DEPTH_SIZE) { -(config.depth_bits() % 32) } else { config.depth_bits() };
        (Reverse(asked), config.color_bits(), config.double_buffered, config.samples, depth, config.stencil_bits())
    });
    configs
}

fn hand_out(configs: &[GlxConfig], count: Out<i32>) -> Result<usize> {
    let list = x11::malloc_copy(&Vec::from_iter(configs.iter().map(|config| config.id)));
    count.write_optional(if list == 0 { 0 } else { configs.len() as i32 });
    Ok(list)
}

fn hand_out_visual(connection: &Arc<Connection>, config: Option<GlxConfig>) -> Result<usize> {
    let info = config.and_then(|config| Screen::of(connection, config.screen())?.info_of_config(&config));
    Ok(x11::malloc_copy(info.as_slice()))
}

pub fn get_fb_configs(display: DisplayPointer, screen: i32, count: Out<i32>) -> Result<usize> {
    hand_out(&of_screen(&connect(display)?, screen), count)
}

pub fn choose_fb_config(display: DisplayPointer, screen: i32, attributes: In<i32>, count: Out<i32>) -> Result<usize> {
    if attributes.is_null() {
        return get_fb_configs(display, screen, count);
    }
    hand_out(&choose(&connect(display)?, screen, &read_pairs(attributes, 0)), count)
}

pub fn choose_visual(display: DisplayPointer, screen: i32, attributes: In<i32>) -> Result<usize> {
    let mut items = (0..).map_while(|i| attributes.skip(i).read().ok());
    let mut pairs = vec![(GLX_DOUBLEBUFFER, 0), (GLX_RED_SIZE, 1)];
    while let Some(name) = items.next().filter(|&name| name != 0) {
        let is_flag = matches!(name, GLX_USE_GL | GLX_RGBA | GLX_DOUBLEBUFFER | GLX_STEREO);
        pairs.push((name, if is_flag { 1 } else { items.next().ok_or(Error::Quiet)? }));
    }
    let connection = connect(display)?;
    let is_rgba = pairs.contains(&(GLX_RGBA, 1));
    // Nobody expects a translucent window from this call, and a visual that means the config by itself is the best.
    let opaque = choose(&connection, screen, &pairs).into_iter().filter(|config| !config.is_extra && is_rgba);
    hand_out_visual(&connection, opaque.min_by_key(|config| config.borrows_visual))
}

pub fn get_visual_from_fb_config(display: DisplayPointer, config: usize) -> Result<usize> {
    let connection = connect(display)?;
    hand_out_visual(&connection, find(&connection, config))
}

fn query(config: Option<GlxConfig>, name: i32, out: Out<i32>) -> Result {
    let Some(config) = config else { return Ok(GLX_BAD_VISUAL) };
    let Some(row) = ATTRIBUTES.iter().find(|row| row.0 == name) else { return Ok(GLX_BAD_ATTRIBUTE) };
    Ok(out.write(row.3(&config)).map_or(GLX_BAD_VALUE, |()| 0))
}

pub fn get_fb_config_attrib(display: DisplayPointer, config: usize, name: i32, out: Out<i32>) -> Result {
    connect(display).map_or(Ok(GLX_NO_EXTENSION), |connection| query(find(&connection, config), name, out))
}

pub fn get_config(display: DisplayPointer, visual: In<XVisualInfo>, name: i32, out: Out<i32>) -> Result {
    match connect(display).map(|connection| of_visual_info(&connection, visual)) {
        Ok(None) if name == GLX_USE_GL => Ok(out.write(0).map_or(GLX_BAD_VALUE, |()| 0)),
        Ok(config) => query(config, name, out),
        Err(_) => Ok(GLX_NO_EXTENSION),
    }
}
