//! Where a surface's frames go, and which parts of a frame have changed.
#![forbid(unsafe_code)]

use crate::pipeline::Image;
use smallvec::SmallVec;
use std::sync::Arc;

/// The window or pixmap, or its server, no longer exists.
#[derive(Clone, Copy, Debug)]
pub struct Gone;

/// A window, a pixmap or a caller's memory.
pub trait Output: Send + Sync {
    /// Cheap enough for every viewport. `None` if the output is gone or has no size of its own.
    fn size(&self) -> Option<[u32; 2]>;

    /// As [`Self::size`], but may wait for the server to make sure.
    fn measure(&self) -> Option<[u32; 2]> {
        self.size()
    }

    /// Shows an image of one sample, which differs from the one before only within `damage`.
    fn present(&self, image: &Image, damage: &Damage) -> Result<(), Gone>;

    /// Who takes the next frame, which has this size, from the background. With `None` it must be presented.
    fn courier(&self, _size: [u32; 2]) -> Option<Arc<dyn Courier>> {
        None
    }

    /// Reads what the output shows into an image of its size, if it can.
    fn recall(&self, _image: &Image) {}

    /// Returns once the window system has everything that was presented.
    fn wait(&self) {}

    /// Zero presents at once. More waits for the screen, where the window system tells of it.
    fn set_swap_interval(&self, _interval: u32) {}

    /// Lets go of the window system's objects now, because the program may close its connection next.
    fn close(&self) {}
}

/// A way to an output that any thread can take at any time, since it needs no lock of the program's.
pub trait Courier: Send + Sync {
    /// As [`Output::present`]. A failure shows when the output is next asked for a courier.
    fn deliver(&self, image: &Image, damage: &Damage);

    /// Returns once the window system has everything that was delivered.
    fn wait(&self);
}

/// In pixels from the top left corner, as window systems count. The right and bottom edges lie outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rect {
    pub left: u32,
    pub top: u32,
    pub right: u32,
    pub bottom: u32,
}

impl Rect {
    pub fn covering(image: &Image) -> Self {
        Self { left: 0, top: 0, right: image.width, bottom: image.height }
    }

    /// The part within an image of GL's `[x, y, width, height]`, which counts from the bottom left corner.
    pub fn from_gl(rect: [i32; 4], image: &Image) -> Self {
        let [x, y, width, height] = rect.map(i64::from);
        let column = |x: i64| x.clamp(0, image.width.into()) as u32;
        let row = |y: i64| image.height - y.clamp(0, image.height.into()) as u32;
        Self { left: column(x), top: row(y + height.max(0)), right: column(x + width.max(0)), bottom: row(y) }
    }

    pub fn width(self) -> u32 {
        self.right - self.left
    }

    pub fn height(self) -> u32 {
        self.bottom - self.top
    }

    /// The view of this part of an image.
    pub fn of(self, image: &Image) -> Image {
        let offset = image.offset_of(self.left, image.height - self.bottom, 0, 0);
        Image { offset, width: self.width(), height: self.height(), ..image.clone() }
    }

    fn area(self) -> u64 {
        u64::from(self.width()) * u64::from(self.height())
    }

    fn hull(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }
}

/// A few rectangles that cover all that has changed. Copying them never costs more than copying their hull.
#[derive(Clone, Debug, Default)]
pub struct Damage(SmallVec<[Rect; 2]>);

impl Damage {
    const MOST_RECTS: usize = 32;

    pub fn whole(image: &Image) -> Self {
        Self::from_iter([Rect::covering(image)])
    }

    pub fn rects(&self) -> &[Rect] {
        &self.0
    }
}

impl Extend<Rect> for Damage {
    fn extend<I: IntoIterator<Item = Rect>>(&mut self, rects: I) {
        self.0.extend(rects.into_iter().filter(|rect| rect.area() > 0));
        let Some(hull) = self.0.iter().copied().reduce(Rect::hull) else { return };
        if self.0.len() > Self::MOST_RECTS || self.0.iter().map(|rect| rect.area()).sum::<u64>() >= hull.area() {
            self.0 = SmallVec::from_slice(&[hull]);
        }
    }
}

impl FromIterator<Rect> for Damage {
    fn from_iter<I: IntoIterator<Item = Rect>>(rects: I) -> Self {
        let mut damage = Self::default();
        damage.extend(rects);
        damage
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Format;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn damage_covers_what_was_named_and_stays_inside(
            named in prop::collection::vec(prop::array::uniform4(prop_oneof![9 => -4..24, 1 => any::<i32>()]), 0..40),
        ) {
            let image = Image::new(Format::Rgba8, [20, 12, 1], 1).unwrap();
            let damage: Damage = named.iter().map(|&rect| Rect::from_gl(rect, &image)).collect();
            prop_assert!(damage.rects().iter().all(|rect| rect.right <= 20 && rect.bottom <= 12));
            prop_assert!(damage.rects().iter().map(|rect| rect.area()).sum::<u64>() <= 20 * 12);
            for (x, y) in (0..20u32).flat_map(|x| (0..12u32).map(move |y| (x, y))) {
                let spans = |start: i32, length: i32, at: u32| (0..length.into()).contains(&(at as i64 - start as i64));
                let is_named = named.iter().any(|rect| spans(rect[0], rect[2], x) && spans(rect[1], rect[3], y));
                let covers = |it: &Rect| (it.left..it.right).contains(&x) && (it.top..it.bottom).contains(&(11 - y));
                prop_assert!(!is_named || damage.rects().iter().any(covers));
            }
        }
    }
}
