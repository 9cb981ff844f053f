//! The bitmaps of a server's font, for glXUseXFont.
#![forbid(unsafe_code)]

use super::link::{Xcb, unheeded};
use super::{Connection, Xid};
use x11rb::connection::Connection as _;
use x11rb::protocol::xproto::ChangeGCAux;
use x11rb::protocol::xproto::{
    Charinfo, ConnectionExt as _, CreateGCAux, ImageFormat, ImageOrder, QueryFontReply, Rectangle,
};

/// The arguments of glBitmap, with rows padded to whole bytes.
#[derive(Default)]
pub struct Glyph {
    pub size: [i32; 2],
    pub origin: [f32; 2],
    pub advance: f32,
    pub bits: Vec<u8>,
}

fn metrics(font: &QueryFontReply, code: u32) -> Option<Charinfo> {
    let [row, column] = u16::try_from(code).ok()?.to_be_bytes();
    let columns = font.min_char_or_byte2..=font.max_char_or_byte2;
    if !(font.min_byte1..=font.max_byte1).contains(&row) || !columns.contains(&column.into()) {
        return None;
    }
    let index = usize::from(row - font.min_byte1) * columns.len() + usize::from(u16::from(column) - columns.start());
    if font.char_infos.is_empty() { Some(font.max_bounds) } else { font.char_infos.get(index).copied() }
}

/// Has the server draw a character with its origin at `pen`, and gives the rows of the bitmap from the top.
fn draw(xcb: &Xcb, font: u32, code: u16, pen: [i16; 2], [width, height]: [u16; 2]) -> Option<Vec<u8>> {
    let pixmap = xcb.generate_id().ok()?;
    let gc = xcb.generate_id().ok()?;
    unheeded(xcb.create_pixmap(1, pixmap, xcb.setup().roots[0].root, width, height));
    unheeded(xcb.create_gc(gc, pixmap, &CreateGCAux::new().foreground(0).font(font)));
    unheeded(xcb.poly_fill_rectangle(pixmap, gc, &[Rectangle { x: 0, y: 0, width, height }]));
    unheeded(xcb.change_gc(gc, &ChangeGCAux::new().foreground(1)));
    // One item of text: its length, no gap before it, and the character.
    unheeded(xcb.poly_text16(pixmap, gc, pen[0], pen[1], &[[1, 0], code.to_be_bytes()].concat()));
    let image = xcb.get_image(ImageFormat::XY_PIXMAP, pixmap, 0, 0, width, height, 1);
    unheeded(xcb.free_gc(gc));
    unheeded(xcb.free_pixmap(pixmap));
    let mut bytes = image.ok()?.reply().ok()?.data;
    // GL wants the leftmost pixel in the highest bit of the first byte.
    let setup = xcb.setup();
    if setup.bitmap_format_bit_order != setup.image_byte_order {
        bytes.chunks_mut(usize::from(setup.bitmap_format_scanline_unit / 8)).for_each(<[u8]>::reverse);
    }
    if setup.bitmap_format_bit_order == ImageOrder::LSB_FIRST {
        bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
    }
    Some(bytes)
}

fn glyph(xcb: &Xcb, font: u32, code: u32, metrics: Charinfo) -> Option<Glyph> {
    let width = metrics.right_side_bearing.saturating_sub(metrics.left_side_bearing).max(0) as u16;
    let height = metrics.ascent.saturating_add(metrics.descent).max(0) as u16;
    let pen = [metrics.left_side_bearing.saturating_neg(), metrics.ascent];
    let mut bits = Vec::new();
    if width > 0 && height > 0 {
        let rows = draw(xcb, font, code as u16, pen, [width, height])?;
        for row in rows.chunks_exact(rows.len() / usize::from(height)).take(height.into()).rev() {
            bits.extend(row.get(..width.div_ceil(8).into())?);
        }
    }
    let origin = [pen[0], metrics.descent].map(f32::from);
    Some(Glyph { size: [width, height].map(i32::from), origin, advance: metrics.character_width.into(), bits })
}

impl Connection {
    /// `None` if there is no such font. A character that the font lacks is empty.
    pub fn glyphs(&self, font: Xid, codes: std::ops::Range<u32>) -> Option<Vec<Glyph>> {
        let xcb = self.xcb()?;
        let font = u32::try_from(font).ok()?;
        let description = xcb.query_font(font).ok()?.reply().ok()?;
        Some(
            codes
                .map(|code| glyph(xcb, font, code, metrics(&description, code)?))
                .map(Option::unwrap_or_default)
                .collect(),
        )
    }
}
