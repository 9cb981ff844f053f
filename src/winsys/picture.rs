//! Getting an image out: into a caller's rows, or into a PNG file.
#![forbid(unsafe_code)]

use super::output::{Damage, Rect};
use crate::format::wide::with_wide_vectors;
use crate::format::{Converter, Format, IDENTITY, Kind, Layout};
use crate::gl::pixels::copy::for_rows;
use crate::pipeline::Image;
use crate::settings::{variable, warn};
use once_cell::sync::Lazy;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{fs, io};

/// How rows lie in memory outside the library.
#[derive(Clone, Copy)]
pub struct Rows {
    pub layout: Layout,
    pub stride: usize,
    pub top_first: bool,
}

impl Rows {
    pub fn packed(layout: Layout, width: u32) -> Self {
        Self { layout, stride: width as usize * usize::from(layout.bytes), top_first: true }
    }

    /// The bytes from the first texel of an image to past its last.
    pub fn extent(&self, image: &Image) -> usize {
        let row = image.width as usize * usize::from(self.layout.bytes);
        (image.height as usize).checked_sub(1).map_or(0, |above| above * self.stride + row)
    }

    fn place(&self, image: &Image, y: usize) -> u32 {
        if self.top_first { image.height - 1 - y as u32 } else { y as u32 }
    }

    /// Where a pixel is, with rows counted as they lie in memory.
    pub fn offset_of(&self, x: u32, y: u32) -> usize {
        y as usize * self.stride + x as usize * usize::from(self.layout.bytes)
    }

    /// sRGB codes go out as they are: that is what a screen or a file wants.
    pub fn export(&self, image: &Image, out: &mut [u8]) {
        let format = image.format.linear();
        let converter = Converter::new(format.layout(), &self.layout, IDENTITY);
        let is_for_screen = self.layout == *Format::Bgra8.layout();
        let width = image.width as usize;
        let bytes = image.read();
        for_rows(out, self.stride, width * usize::from(self.layout.bytes), image.height, |y, row| {
            let source = &bytes[image.row(self.place(image, y), 0, 0)];
            match format {
                Format::Rgba8 if is_for_screen => swap_red_and_blue(source, row, 0),
                Format::Rgbx8 if is_for_screen => swap_red_and_blue(source, row, u8::MAX),
                _ => converter.run(source, row),
            }
        });
    }

    /// Brings rows that hold a whole image, top first, up to date within `damage`.
    pub fn export_parts(&self, image: &Image, damage: &Damage, out: &mut [u8]) {
        for &rect @ Rect { left, top, .. } in damage.rects() {
            self.export(&rect.of(image), &mut out[self.offset_of(left, top)..]);
        }
    }

    pub fn import(&self, bytes: &[u8], image: &Image) {
        let converter = Converter::new(&self.layout, image.format.linear().layout(), IDENTITY);
        let (width, mut out) = (image.width as usize, image.write());
        for (y, sample) in (0..image.height as usize).flat_map(|y| (0..image.samples).map(move |sample| (y, sample))) {
            let row = &mut out[image.row(self.place(image, y), 0, sample)];
            converter.run(&bytes[y * self.stride..][..width * usize::from(self.layout.bytes)], row);
        }
    }
}

/// What nearly every frame needs on its way to a window. With constant shifts it runs at the speed of a copy.
fn swap_red_and_blue(source: &[u8], out: &mut [u8], least_alpha: u8) {
    const RED_AND_BLUE: u32 = 0x00FF_00FF;
    with_wide_vectors(
        #[inline(always)]
        || {
            for (from, to) in source.as_chunks::<4>().0.iter().zip(out.as_chunks_mut::<4>().0) {
                let pixel = u32::from_le_bytes(*from) | u32::from(least_alpha) << 24;
                *to = ((pixel & RED_AND_BLUE).rotate_left(16) | (pixel & !RED_AND_BLUE)).to_le_bytes();
            }
        },
    );
}

pub fn rgba_rows(width: u32) -> Rows {
    Rows::packed(*Format::Rgba8.layout(), width)
}

/// Writes the colour without alpha, as a screen would show it.
pub fn save_png(image: &Image, path: &Path) -> io::Result<()> {
    let rows = Rows::packed(Layout::array(Kind::Unorm, 8, &[0, 1, 2]), image.width);
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(rows.extent(image))?;
    bytes.resize(rows.extent(image), 0);
    rows.export(image, &mut bytes);
    let mut encoder = png::Encoder::new(fs::File::create(path)?, image.width, image.height);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&bytes)?;
    Ok(writer.finish()?)
}

/// Saves a presented frame where FERROGL_SAVE_FRAMES asks for that.
pub fn record_frame(image: &Image) {
    static PLAN: Lazy<Option<(PathBuf, u64)>> = Lazy::new(|| {
        let folder = std::env::var_os("FERROGL_SAVE_FRAMES").filter(|folder| !folder.is_empty())?;
        Some((folder.into(), variable("FERROGL_MAX_FRAMES", "a number", |text| text.parse().ok()).unwrap_or(100)))
    });
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let Some((folder, most)) = &*PLAN else { return };
    let number = COUNT.fetch_add(1, Relaxed);
    if number >= *most {
        return;
    }
    // A program that is stopped leaves no half-written frame.
    let path = folder.join(format!("frame-{number:05}.png"));
    let partial = path.with_extension("part");
    let saved =
        fs::create_dir_all(folder).and_then(|()| save_png(image, &partial)).and_then(|()| fs::rename(partial, &path));
    if let Err(error) = saved {
        warn(format_args!("cannot save {}: {error}; no more frames will be saved", path.display()));
        COUNT.store(*most, Relaxed);
    }
}
