//! A server's TrueColor visuals: how their pixels lie in an image, and what its GLX says of them.
#![forbid(unsafe_code)]

use super::{Connection, Xid};
use crate::enums::glx::{GLX_FRAMEBUFFER_SRGB_CAPABLE_ARB, GLX_SAMPLES};
use crate::format::{Kind, Layout};
use crate::winsys::picture::Rows;
use std::collections::BTreeMap;
use x11rb::protocol::xproto::{ImageOrder, Setup, VisualClass};

#[derive(Clone, Copy)]
pub struct Visual {
    pub id: Xid,
    pub screen: i32,
    pub depth: u8,
    masks: [u32; 3],
    pixel_bytes: u8,
    /// Rows are padded to a multiple of this many bytes.
    row_unit: u8,
    /// The server wants the bytes of a pixel in the other order.
    pub(super) is_big_endian: bool,
}

impl Visual {
    /// The default visual of each screen comes before that screen's others.
    pub(super) fn list(setup: &Setup) -> Vec<Self> {
        let mut visuals = Vec::new();
        for (screen, number) in setup.roots.iter().zip(0..) {
            for depth in &screen.allowed_depths {
                let format = setup.pixmap_formats.iter().find(|format| format.depth == depth.depth);
                let Some(format) = format.filter(|format| format.bits_per_pixel >= 8) else { continue };
                let true_colors = depth.visuals.iter().filter(|visual| visual.class == VisualClass::TRUE_COLOR);
                visuals.extend(true_colors.map(|visual| Self {
                    id: visual.visual_id.into(),
                    screen: number,
                    depth: depth.depth,
                    masks: [visual.red_mask, visual.green_mask, visual.blue_mask],
                    pixel_bytes: format.bits_per_pixel / 8,
                    row_unit: format.scanline_pad / 8,
                    is_big_endian: setup.image_byte_order == ImageOrder::MSB_FIRST,
                }));
            }
        }
        visuals
            .sort_by_key(|visual| (visual.screen, visual.id != setup.roots[visual.screen as usize].root_visual.into()));
        visuals
    }

    /// Whether a compositor blends windows of this visual by their alpha.
    pub fn is_translucent(&self) -> bool {
        self.depth == 32
    }

    /// Of an image for the server. Alpha takes the spare bits of a 32-bit pixel even where the server ignores them, so
    /// that the last frame can be read back whole.
    pub(super) fn rows(&self, width: u32) -> Rows {
        let [red, green, blue] = self.masks;
        let alpha = if self.pixel_bytes == 4 { !(red | green | blue) } else { 0 };
        let field = |mask: u32| (mask.trailing_zeros() as u8 % 32, mask.count_ones() as u8);
        let rows =
            Rows::packed(Layout::packed(Kind::Unorm, self.pixel_bytes, [red, green, blue, alpha].map(field)), width);
        Rows { stride: rows.stride.next_multiple_of(self.row_unit.into()), ..rows }
    }

    /// Between our byte order and the server's, either way.
    pub(super) fn swap_bytes(&self, image: &mut [u8], stride: usize) {
        if self.is_big_endian {
            let pixels = image.chunks_mut(stride).flat_map(|row| row.chunks_exact_mut(self.pixel_bytes.into()));
            pixels.for_each(<[u8]>::reverse);
        }
    }
}

/// The buffers that a visual stands for in the server's GLX, and so in the eyes of programs on another GL.
#[derive(Clone, Copy)]
pub struct GlBuffers {
    pub double_buffered: bool,
    pub has_alpha: bool,
    pub is_srgb: bool,
    pub depth_bits: u32,
    pub stencil_bits: u32,
    pub samples: u32,
}

impl GlBuffers {
    /// From one visual's words in the reply to GetVisualConfigs: eighteen in a fixed order, then names and values.
    fn parse(words: &[u32]) -> Option<(Xid, Self)> {
        let (fixed, pairs) = words.split_first_chunk::<18>()?;
        let [id, _class, _rgba, _, _, _, alpha, _, _, _, _, double_buffered, _, _, depth_bits, stencil_bits, ..] =
            *fixed;
        let named = |name: i32| pairs.chunks_exact(2).find(|pair| pair[0] == name as u32).map_or(0, |pair| pair[1]);
        let buffers = Self {
            double_buffered: double_buffered != 0,
            has_alpha: alpha != 0,
            is_srgb: named(GLX_FRAMEBUFFER_SRGB_CAPABLE_ARB) != 0,
            depth_bits,
            stencil_bits,
            samples: named(GLX_SAMPLES),
        };
        Some((id.into(), buffers))
    }
}

impl Connection {
    /// By visual; empty if the server has no GLX.
    pub fn gl_buffers(&self, screen: i32) -> BTreeMap<Xid, GlBuffers> {
        const GET_VISUAL_CONFIGS: u8 = 14;
        let reply = self.glx.and_then(|glx| self.link.query([glx.major_opcode, GET_VISUAL_CONFIGS], &[screen as u32]));
        match reply.as_deref().and_then(<[u32]>::split_first_chunk) {
            Some((&[_, _, _visuals, each @ 1..=u32::MAX, _, _, _, _], words)) => {
                words.chunks_exact(each as usize).filter_map(GlBuffers::parse).collect()
            }
            _ => BTreeMap::new(),
        }
    }
}
