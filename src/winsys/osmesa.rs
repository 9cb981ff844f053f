//! OSMesa: a context that draws into its caller's memory, which is brought up to date by glFlush, glFinish and
//! OSMesaGetColorBuffer, and when the thread releases the context or switches to another.
#![forbid(unsafe_code)]

use super::config::{Config, pairs};
use super::context::{Context, Request};
use super::current::{self, Binding, Handles, Interface};
use super::output::{Damage, Gone, Output};
use super::picture::Rows;
use super::registry;
use super::surface::Surface;
use crate::format::{Converter, Format, IDENTITY, Kind, Layout};
use crate::gl::prelude::{Api, GLenum, In, Out};
use crate::gl::surface::Drawable;
use crate::pipeline::{Image, MAX_SIZE, Storage};
use crate::{enums::*, settings::warn};
use parking_lot::Mutex;
use std::sync::Arc;

const BGRA: GLenum = 0x1;
const ARGB: GLenum = 0x2;
const BGR: GLenum = 0x4;
const RGB_565: GLenum = 0x5;
const ROW_LENGTH: i32 = 0x10;
const Y_UP: i32 = 0x11;
const WIDTH: i32 = 0x20;
const HEIGHT: i32 = 0x21;
const FORMAT: i32 = 0x22;
const TYPE: i32 = 0x23;
const MAX_WIDTH: i32 = 0x24;
const MAX_HEIGHT: i32 = 0x25;
const DEPTH_BITS: i32 = 0x30;
const STENCIL_BITS: i32 = 0x31;
const ACCUM_BITS: i32 = 0x32;
const PROFILE: i32 = 0x33;
const CORE_PROFILE: i32 = 0x34;
const COMPAT_PROFILE: i32 = 0x35;
const MAJOR_VERSION: i32 = 0x36;
const MINOR_VERSION: i32 = 0x37;

/// The caller's memory, and how it is laid out.
#[derive(Clone, Copy, Default)]
struct Buffer {
    pixels: Out<u8>,
    format: GLenum,
    ty: GLenum,
    row_length: i32,
    top_first: bool,
}

impl Buffer {
    /// The layout of its pixels, and the format to draw in.
    fn formats(&self) -> Option<(Layout, Format)> {
        let order: &[usize] = match (self.format, self.ty) {
            (RGB_565, GL_UNSIGNED_SHORT_5_6_5) => {
                return Some((Layout::packed(Kind::Unorm, 2, [(11, 5), (5, 6), (0, 5), (0, 0)]), Format::Rgb565));
            }
            (GL_RGBA, _) => &[0, 1, 2, 3],
            (BGRA, _) => &[2, 1, 0, 3],
            (ARGB, _) => &[3, 0, 1, 2],
            (GL_RGB, _) => &[0, 1, 2],
            (BGR, _) => &[2, 1, 0],
            _ => return None,
        };
        let (kind, bits, formats) = match self.ty {
            GL_UNSIGNED_BYTE => (Kind::Unorm, 8, [Format::Rgbx8, Format::Rgba8]),
            GL_UNSIGNED_SHORT => (Kind::Unorm, 16, [Format::Rgbx16, Format::Rgba16]),
            GL_FLOAT => (Kind::Float, 32, [Format::Rgbx32Float, Format::Rgba32Float]),
            _ => return None,
        };
        Some((Layout::array(kind, bits, order), formats[order.len() - 3]))
    }
}

impl Output for Mutex<Buffer> {
    fn size(&self) -> Option<[u32; 2]> {
        None
    }

    fn present(&self, image: &Image, _: &Damage) -> Result<(), Gone> {
        let buffer = *self.lock();
        let (layout, _) = buffer.formats().ok_or(Gone)?;
        let rows =
            Rows { top_first: buffer.top_first, ..Rows::packed(layout, image.width.max(buffer.row_length as u32)) };
        let mut pixels = buffer.pixels;
        pixels.slice(rows.extent(image)).map(|out| rows.export(image, out)).map_err(|_| Gone)
    }
}

#[derive(Clone)]
pub struct Entry {
    context: Arc<Context>,
    depth_stencil: Option<Format>,
    accumulation: bool,
    buffer: Arc<Mutex<Buffer>>,
    surface: Option<Arc<Surface>>,
    /// What OSMesaGetDepthBuffer last handed out.
    depth_copy: Option<Arc<Storage>>,
}

fn find(handle: usize) -> Option<Entry> {
    registry::lock().osmesa.get(&handle).cloned()
}

fn create(format: GLenum, [depth, stencil, accumulation]: [i32; 3], request: Request, share: usize) -> Option<usize> {
    let share = if share == 0 { None } else { Some(find(share)?.context) };
    let ty = if format == RGB_565 { GL_UNSIGNED_SHORT_5_6_5 } else { GL_UNSIGNED_BYTE };
    let buffer = Buffer { format, ty, ..Buffer::default() };
    buffer.formats()?;
    let depth_stencil = match (depth, stencil) {
        (0, 0) => None,
        (1..=16, 0) => Some(Format::D16),
        (17..=32, 0) => Some(Format::D24X8),
        (0..=32, 1..) => Some(Format::D24S8),
        _ => return None,
    };
    let (context, buffer) = (Context::new(request, share.as_deref()).ok()?, Arc::new(Mutex::new(buffer)));
    let entry =
        Entry { context, depth_stencil, accumulation: accumulation > 0, buffer, surface: None, depth_copy: None };
    Some(registry::insert(&mut registry::lock().osmesa, entry))
}

pub fn create_context(format: GLenum, share: usize) -> Option<usize> {
    create_context_ext(format, 24, 8, 0, share)
}

pub fn create_context_ext(format: GLenum, depth: i32, stencil: i32, accumulation: i32, share: usize) -> Option<usize> {
    create(format, [depth, stencil, accumulation], Request::new(Api::Compat), share)
}

pub fn create_context_attribs(attributes: In<i32>, share: usize) -> Option<usize> {
    let (mut format, mut bits, mut request) = (GL_RGBA, [0; 3], Request::new(Api::Compat));
    for (name, value) in pairs(attributes, 0) {
        match (name, value) {
            (FORMAT, _) => format = value as GLenum,
            (DEPTH_BITS | STENCIL_BITS | ACCUM_BITS, 0..) => bits[(name - DEPTH_BITS) as usize] = value,
            (PROFILE, CORE_PROFILE) => request.api = Api::Core,
            (PROFILE, COMPAT_PROFILE) => request.api = Api::Compat,
            (MAJOR_VERSION, _) => request.major = value,
            (MINOR_VERSION, _) => request.minor = value,
            _ => return None,
        }
    }
    if request.api == Api::Core {
        (request.major, request.minor) = (request.major, request.minor).max((3, 2));
    }
    create(format, bits, request, share)
}

pub fn destroy_context(handle: usize) -> Option<()> {
    let entry = registry::lock().osmesa.remove(&handle)?;
    // The buffer may have been freed by now, and another thread may have yet to release the context.
    entry.buffer.lock().pixels = Out::default();
    if current::handles(Interface::OsMesa).context == handle {
        current::unbind(Interface::OsMesa);
    }
    Some(())
}

pub fn make_current(handle: usize, pixels: Out<u8>, ty: GLenum, width: i32, height: i32) -> Option<u8> {
    if handle == 0 && pixels.is_null() {
        current::unbind(Interface::OsMesa);
        return Some(1);
    }
    let (entry, size) = (find(handle)?, [width as u32, height as u32]);
    let buffer = Buffer { pixels, ty, ..*entry.buffer.lock() };
    let (_, color) =
        buffer.formats().filter(|_| !pixels.is_null() && size.iter().all(|side| (1..=MAX_SIZE).contains(side)))?;
    let Entry { depth_stencil, accumulation, .. } = entry;
    let config = Config { color, depth_stencil, samples: 0, double_buffered: false, accumulation };
    let kept = entry.surface.filter(|surface| surface.config == config && surface.size() == size);
    let surface = Some(kept.or_else(|| Surface::new(config, size, Some(entry.buffer.clone())))?);
    let (handles, surfaces) = (Handles { context: handle, ..Handles::default() }, [surface.clone(), surface.clone()]);
    current::bind(Binding { interface: Interface::OsMesa, handles, context: entry.context, surfaces }).ok()?;
    *entry.buffer.lock() = buffer;
    registry::lock().osmesa.get_mut(&handle)?.surface = surface;
    Some(1)
}

pub fn get_current_context() -> Option<usize> {
    Some(current::handles(Interface::OsMesa).context)
}

fn raise(call: &str, code: GLenum, value: i32) {
    current::with_state(|state| state.raise(call, crate::gl::error::error!(code, "{value:#x} is not valid here")));
}

pub fn pixel_store(name: i32, value: i32) -> Option<()> {
    let buffer = find(get_current_context()?)?.buffer;
    match (name, value) {
        (ROW_LENGTH, 0..) => buffer.lock().row_length = value,
        (ROW_LENGTH, _) => raise("OSMesaPixelStore", GL_INVALID_VALUE, value),
        (Y_UP, _) => buffer.lock().top_first = value == 0,
        _ => raise("OSMesaPixelStore", GL_INVALID_ENUM, name),
    }
    Some(())
}

pub fn get_integerv(name: i32, out: Out<i32>) -> Option<()> {
    let entry = find(get_current_context()?);
    let buffer = entry.as_ref().map_or_else(Buffer::default, |entry| *entry.buffer.lock());
    let size = entry.and_then(|entry| entry.surface).map_or([0; 2], |surface| surface.size());
    let value = match name {
        WIDTH | HEIGHT => size[(name - WIDTH) as usize],
        MAX_WIDTH | MAX_HEIGHT => MAX_SIZE,
        FORMAT => buffer.format,
        TYPE => buffer.ty,
        ROW_LENGTH => buffer.row_length as u32,
        Y_UP => (!buffer.top_first).into(),
        _ => {
            raise("OSMesaGetIntegerv", GL_INVALID_ENUM, name);
            return None;
        }
    };
    out.write(value as i32).ok()
}

fn describe(values: Option<([u32; 3], usize)>, numbers: [Out<i32>; 3], pointer: Out<usize>) -> Option<u8> {
    let (fields, address) = values.unwrap_or_default();
    numbers.into_iter().zip(fields).for_each(|(out, field)| out.write_optional(field as i32));
    pointer.write_optional(address);
    values.map(|_| 1)
}

pub fn get_color_buffer(
    handle: usize,
    width: Out<i32>,
    height: Out<i32>,
    format: Out<i32>,
    pixels: Out<usize>,
) -> Option<u8> {
    if get_current_context() == Some(handle) {
        current::finish_and_show();
    }
    let values = find(handle).and_then(|entry| {
        let ([width, height], buffer) = (entry.surface?.size(), *entry.buffer.lock());
        Some(([width, height, buffer.format], buffer.pixels.address()))
    });
    describe(values, [width, height, format], pixels)
}

/// Our rows may be padded, so the caller gets a packed copy: 16-bit depths, or 24-bit ones in the low bits of a word.
fn copy_depth(handle: usize) -> Option<([u32; 3], usize)> {
    let entry = find(handle)?;
    entry.context.with_state(|state| state.finish());
    let image = entry.surface?.surface().depth_stencil?;
    let layout = if image.format == Format::D16 { Format::D16 } else { Format::D24X8 }.layout();
    let row = image.width as usize * usize::from(layout.bytes);
    let len = row * image.height as usize;
    let copy = entry.depth_copy.filter(|copy| copy.len() == len).or_else(|| Storage::new(len))?;
    let converter = Converter::new(image.format.layout(), layout, IDENTITY);
    for (out, y) in copy.write(..).chunks_mut(row).zip(0..) {
        converter.run(&image.read()[image.row(y, 0, 0)], out);
    }
    let address = copy.as_mut_ptr() as usize;
    registry::lock().osmesa.get_mut(&handle)?.depth_copy = Some(copy);
    Some(([image.width, image.height, layout.bytes.into()], address))
}

pub fn get_depth_buffer(
    handle: usize,
    width: Out<i32>,
    height: Out<i32>,
    bytes: Out<i32>,
    depths: Out<usize>,
) -> Option<u8> {
    describe(copy_depth(handle), [width, height, bytes], depths)
}

pub fn postprocess(_context: usize, filter: In<u8>, strength: u32) -> Option<()> {
    if strength != 0 {
        warn(format_args!("OSMesaPostprocess: there is no filter {}", filter.string().ok()?));
    }
    Some(())
}
