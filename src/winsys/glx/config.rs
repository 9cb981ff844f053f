//! GLX's configs and visuals. Any TrueColor visual can show any config, so configs are dealt out among the visuals.

use super::{Error, Result, connect};
use crate::enums::glx::*;
use crate::format::Format;
use crate::gl::client::{In, Out};
use crate::pipeline::MAX_SIZE;
use crate::winsys::config::{Attribute, Config, DONT_CARE, Match::*, Wish, read_pairs};
use crate::winsys::registry;
use crate::winsys::x11::{self, Connection, DisplayPointer, Visual};
use std::cmp::Reverse;
use x11_dl::xlib::XVisualInfo;

#[derive(Clone, Copy)]
pub struct GlxConfig {
    /// Also its handle. The screen is in the bits above the lowest eight.
    pub id: usize,
    pub config: Config,
    pub visual: Visual,
}

fn accumulation_bits(config: &GlxConfig) -> i32 {
    if config.config.accumulation { 16 } else { 0 }
}

const ATTRIBUTES: &[Attribute<GlxConfig>] = &[
    Attribute(GLX_FBCONFIG_ID, Exact, DONT_CARE, |c| c.id as i32),
    Attribute(GLX_VISUAL_ID, Ignore, 0, |c| c.visual.id as i32),
    Attribute(GLX_SCREEN, Ignore, 0, |c| c.visual.screen),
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
    Attribute(GLX_RENDER_TYPE, Mask, GLX_RGBA_BIT, |_| GLX_RGBA_BIT),
    Attribute(GLX_DRAWABLE_TYPE, Mask, GLX_WINDOW_BIT, |_| GLX_WINDOW_BIT | GLX_PIXMAP_BIT | GLX_PBUFFER_BIT),
    Attribute(GLX_X_RENDERABLE, Exact, DONT_CARE, |_| 1),
    Attribute(GLX_X_VISUAL_TYPE, Exact, DONT_CARE, |_| GLX_TRUE_COLOR),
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

const COLORS: [Format; 4] = [Format::Rgba8, Format::Rgbx8, Format::Rgba8Srgb, Format::Rgbx8Srgb];

pub(super) fn of_screen(connection: &Connection, screen: i32) -> Vec<GlxConfig> {
    let visuals = connection.visuals.iter().copied().filter(|visual| visual.screen == screen);
    let depth = visuals.clone().next().map(|default| default.depth);
    let visuals = visuals.filter(|visual| Some(visual.depth) == depth).cycle();
    // An accumulation buffer costs nothing until it is used.
    let configs = Config::combinations(&COLORS).flat_map(|config| {
        [true, false].map(|double_buffered| Config { double_buffered, accumulation: config.samples == 0, ..config })
    });
    let ids = (screen.max(0) as usize) << 8 | 1..;
    configs.zip(visuals).zip(ids).map(|((config, visual), id)| GlxConfig { id, config, visual }).collect()
}

pub(super) fn find(connection: &Connection, handle: usize) -> Option<GlxConfig> {
    of_screen(connection, i32::try_from(handle >> 8).ok()?).into_iter().find(|config| config.id == handle)
}

pub(super) fn of_visual(connection: &Connection, id: x11::Xid) -> Option<GlxConfig> {
    let visual = *connection.visuals.iter().find(|visual| visual.id == id)?;
    let chosen = registry::lock().glx.chosen.get(&(connection.address(), id)).copied();
    let configs = of_screen(connection, visual.screen);
    let own = || configs.iter().filter(|config| config.visual.id == id);
    let config = own().find(|config| Some(config.id) == chosen).or_else(|| own().next()).or(configs.first())?;
    Some(GlxConfig { visual, ..*config })
}

pub(super) fn of_visual_info(connection: &Connection, info: In<XVisualInfo>) -> Option<GlxConfig> {
    of_visual(connection, info.read().ok()?.visualid)
}

fn choose(connection: &Connection, screen: i32, pairs: &[(i32, i32)]) -> Vec<GlxConfig> {
    let (wish, mut configs) = (Wish { table: ATTRIBUTES, pairs }, of_screen(connection, screen));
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

fn hand_out_visual(connection: &Connection, config: Option<GlxConfig>) -> Result<usize> {
    let config = config.ok_or(Error::Quiet)?;
    registry::lock().glx.chosen.insert((connection.address(), config.visual.id), config.id);
    connection.visual_info(config.visual).ok_or(Error::Quiet)
}

pub fn get_fb_configs(display: DisplayPointer, screen: i32, count: Out<i32>) -> Result<usize> {
    hand_out(&of_screen(&*connect(display)?, screen), count)
}

pub fn choose_fb_config(display: DisplayPointer, screen: i32, attributes: In<i32>, count: Out<i32>) -> Result<usize> {
    if attributes.is_null() {
        return get_fb_configs(display, screen, count);
    }
    hand_out(&choose(&*connect(display)?, screen, &read_pairs(attributes, 0)), count)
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
    hand_out_visual(&connection, choose(&connection, screen, &pairs).first().copied().filter(|_| is_rgba))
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
