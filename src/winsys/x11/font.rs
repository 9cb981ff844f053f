//! The bitmaps of a server's font, for glXUseXFont.

use super::{Connection, Xid};
use std::ptr::null_mut;
use x11_dl::xlib::{self, Display, XChar2b, XCharStruct, XFontStruct, Xlib};

/// The arguments of glBitmap, with rows padded to whole bytes.
#[derive(Default)]
pub struct Glyph {
    pub size: [i32; 2],
    pub origin: [f32; 2],
    pub advance: f32,
    pub bits: Vec<u8>,
}

/// # Safety
/// `font` came from XQueryFont.
unsafe fn metrics(font: &XFontStruct, code: u32) -> Option<XCharStruct> {
    let (row, column) =
        (code.checked_shr(8)?.checked_sub(font.min_byte1)?, (code & 0xFF).checked_sub(font.min_char_or_byte2)?);
    let columns = font.max_char_or_byte2 - font.min_char_or_byte2 + 1;
    if code >> 8 > font.max_byte1 || column >= columns {
        return None;
    }
    // SAFETY: the table has an entry for each row and column.
    Some(if font.per_char.is_null() {
        font.max_bounds
    } else {
        unsafe { *font.per_char.add((row * columns + column) as usize) }
    })
}

/// # Safety
/// The display is open.
unsafe fn draw(x: &Xlib, display: *mut Display, font: Xid, code: u32, metrics: XCharStruct) -> Glyph {
    let [left, right, ascent, descent] =
        [metrics.lbearing, metrics.rbearing, metrics.ascent, metrics.descent].map(i32::from);
    let (width, height) = ((right - left).max(0), (ascent + descent).max(0));
    let stride = (width as usize).div_ceil(8);
    let mut bits = vec![0; stride * height as usize];
    if !bits.is_empty() {
        // SAFETY: the caller's promise; each resource is freed once, and pixels are read inside the image.
        unsafe {
            let pixmap = (x.XCreatePixmap)(display, (x.XDefaultRootWindow)(display), width as u32, height as u32, 1);
            let gc = (x.XCreateGC)(display, pixmap, 0, null_mut());
            (x.XSetForeground)(display, gc, 0);
            (x.XFillRectangle)(display, pixmap, gc, 0, 0, width as u32, height as u32);
            (x.XSetForeground)(display, gc, 1);
            (x.XSetFont)(display, gc, font);
            (x.XDrawString16)(
                display,
                pixmap,
                gc,
                -left,
                ascent,
                &XChar2b { byte1: (code >> 8) as u8, byte2: code as u8 },
                1,
            );
            let image = (x.XGetImage)(display, pixmap, 0, 0, width as u32, height as u32, 1, xlib::XYPixmap);
            if !image.is_null() {
                for (y, column) in (0..height).flat_map(|y| (0..width).map(move |column| (y, column))) {
                    let is_set = (x.XGetPixel)(image, column, height - 1 - y) != 0;
                    bits[y as usize * stride + column as usize / 8] |= u8::from(is_set) << (7 - column % 8);
                }
                (x.XDestroyImage)(image);
            }
            (x.XFreeGC)(display, gc);
            (x.XFreePixmap)(display, pixmap);
        }
    }
    Glyph { size: [width, height], origin: [-left as f32, descent as f32], advance: metrics.width.into(), bits }
}

impl Connection {
    /// `None` if there is no such font. A character that the font lacks is empty.
    pub fn glyphs(&self, font: Xid, codes: std::ops::Range<u32>) -> Option<Vec<Glyph>> {
        // SAFETY: the display is open, and the description is freed after its last use.
        self.checked(|x, display| unsafe {
            let description = (x.XQueryFont)(display, font).as_mut()?;
            let glyph = |code| {
                metrics(description, code).map_or_else(Glyph::default, |size| draw(x, display, font, code, size))
            };
            let glyphs = codes.map(glyph).collect();
            (x.XFreeFontInfo)(null_mut(), description, 1);
            Some(glyphs)
        })?
    }
}
