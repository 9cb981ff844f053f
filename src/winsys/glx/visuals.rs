//! Which config each visual of a screen stands for. That is settled once, and never changes.
//!
//! Any TrueColor visual could show any config. But toolkits pass visuals between programs, and GTK 3 even keeps its
//! choice on the root window, so a visual means to us what it means to the server's GLX, as nearly as it can.
//!
//! A server without GLX has too few visuals. A config that is left without one borrows the default visual, through a
//! `Visual` structure of its own: the address of that tells the config when the program hands it back.

use crate::enums::glx::{GLX_PBUFFER_BIT, GLX_PIXMAP_BIT, GLX_WINDOW_BIT};
use crate::format::Format;
use crate::winsys::config::Config;
use crate::winsys::registry;
use crate::winsys::x11::{Connection, GlBuffers, Visual, VisualAlias, Xid};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::sync::Arc;
use x11_dl::xlib::XVisualInfo;

/// A config's id has its screen above this many bits.
const SCREEN_SHIFT: u32 = 16;

#[derive(Clone, Copy)]
pub struct GlxConfig {
    /// Also its handle.
    pub id: usize,
    pub config: Config,
    /// Float configs have none.
    pub visual: Option<Visual>,
    /// The visual stands for another config.
    pub borrows_visual: bool,
    /// It is there only for its visual, and repeats an earlier config.
    pub is_extra: bool,
}

impl GlxConfig {
    pub fn screen_of(id: usize) -> Option<i32> {
        (id >> SCREEN_SHIFT).try_into().ok()
    }

    pub fn screen(&self) -> i32 {
        (self.id >> SCREEN_SHIFT) as i32
    }

    pub fn drawable_kinds(&self) -> i32 {
        self.visual.map_or(0, |_| GLX_WINDOW_BIT | GLX_PIXMAP_BIT) | GLX_PBUFFER_BIT
    }
}

/// The first is the most generally useful.
fn offered(colors: &[Format]) -> impl Iterator<Item = Config> {
    // An accumulation buffer costs nothing until it is used.
    Config::combinations(colors).flat_map(|config| {
        let accumulation = config.samples == 0 && !config.is_float();
        [true, false].map(|double_buffered| Config { double_buffered, accumulation, ..config })
    })
}

fn distance(config: &Config, buffers: &GlBuffers) -> impl Ord + use<> {
    (
        config.double_buffered != buffers.double_buffered,
        (config.channel_bits(3) > 0) != buffers.has_alpha,
        config.samples.abs_diff(buffers.samples),
        (config.stencil_bits() > 0) != (buffers.stencil_bits > 0),
        (config.depth_bits() as u32).abs_diff(buffers.depth_bits),
        config.color.layout().srgb != buffers.is_srgb,
    )
}

/// `visuals` starts with the default one.
fn deal(screen: i32, visuals: &[Visual], described: &BTreeMap<Xid, GlBuffers>) -> Option<Vec<GlxConfig>> {
    let configs = Vec::from_iter(offered(&[Format::Rgba8, Format::Rgbx8, Format::Rgba8Srgb, Format::Rgbx8Srgb]));
    let default = *visuals.first()?;
    let meaning = |visual: &Visual| {
        let buffers = described.get(&visual.id).filter(|_| visual.id != default.id);
        *buffers
            .and_then(|buffers| configs.iter().min_by_key(|config| distance(config, buffers)))
            .unwrap_or(&configs[0])
    };
    let mut left = Vec::from_iter(visuals.iter().map(|visual| (*visual, meaning(visual))));
    let is_usual = |visual: &Visual| visual.depth == default.depth;

    let mut own = Vec::new();
    for config in &configs {
        let first = left.iter().position(|(visual, meant)| is_usual(visual) && meant == config);
        own.push(first.map(|index| left.remove(index).0));
    }
    // Configs that the server lacks get repeats of its own, from the end of the list, where no program looks first.
    for (config, own) in configs.iter().zip(&mut own).filter(|(_, own)| own.is_none()) {
        let is_akin = |(visual, meant): &(Visual, Config)| {
            let outline = |config: &Config| (config.double_buffered, config.channel_bits(3));
            is_usual(visual) && (outline(meant) == outline(config) || !described.contains_key(&visual.id))
        };
        *own = left.iter().rposition(is_akin).map(|index| left.remove(index).0);
    }

    let plain = |config| GlxConfig { id: 0, config, visual: None, borrows_visual: false, is_extra: false };
    let usual = configs.iter().zip(own).map(|(&config, own)| GlxConfig {
        visual: own.or(Some(default)),
        borrows_visual: own.is_none(),
        ..plain(config)
    });
    let extra =
        left.into_iter().map(|(visual, config)| GlxConfig { visual: Some(visual), is_extra: true, ..plain(config) });
    let floats = offered(&[Format::Rgba16Float, Format::Rgba32Float]).map(plain);
    let ids = (screen as usize) << SCREEN_SHIFT | 1..;
    Some(usual.chain(extra).chain(floats).zip(ids).map(|(config, id)| GlxConfig { id, ..config }).collect())
}

pub struct Screen {
    pub connection: Arc<Connection>,
    number: i32,
    pub configs: Vec<GlxConfig>,
    /// By the ids of the configs that borrow a visual.
    aliases: Mutex<BTreeMap<usize, VisualAlias>>,
}

impl Screen {
    /// `None` if there is no such screen, or it has no TrueColor visual.
    pub fn of(connection: &Arc<Connection>, number: i32) -> Option<Arc<Self>> {
        let find = |screens: &[Arc<Self>]| {
            screens
                .iter()
                .find(|screen| Arc::ptr_eq(&screen.connection, connection) && screen.number == number)
                .cloned()
        };
        if let Some(known) = find(&registry::lock().glx.screens) {
            return Some(known);
        }
        let visuals = Vec::from_iter(connection.visuals.iter().copied().filter(|visual| visual.screen == number));
        let configs = deal(number, &visuals, &connection.gl_buffers(number))?;
        let screens = &mut registry::lock().glx.screens;
        // If another thread has been quicker, its screen is the one that is found.
        screens.push(Arc::new(Self { connection: connection.clone(), number, configs, aliases: Mutex::default() }));
        find(screens)
    }

    pub fn config_of_visual(&self, id: Xid) -> Option<GlxConfig> {
        self.configs
            .iter()
            .copied()
            .find(|config| !config.borrows_visual && config.visual.is_some_and(|visual| visual.id == id))
    }

    pub fn config_of_info(&self, info: &XVisualInfo) -> Option<GlxConfig> {
        let borrower = self.aliases.lock().iter().find(|(_, alias)| alias.pointer() == info.visual).map(|(&id, _)| id);
        let borrower = borrower.and_then(|id| self.configs.iter().copied().find(|config| config.id == id));
        borrower.or_else(|| self.config_of_visual(info.visualid))
    }

    pub fn info_of_config(&self, config: &GlxConfig) -> Option<XVisualInfo> {
        let mut info = self.connection.visual_info(config.visual?)?;
        if config.borrows_visual {
            info.visual = self.aliases.lock().entry(config.id).or_insert_with(|| VisualAlias::of(&info)).pointer();
        }
        Some(info)
    }
}
