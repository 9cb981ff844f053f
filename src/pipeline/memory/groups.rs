//! Which parts of a tile are meant. Texels move between an image and a tile in groups of 16×4, so that a small draw costs
//! its own pixels and not the tile's.
#![forbid(unsafe_code)]

/// The first and the last pixel within a tile, as x, y, x, y.
pub type Bounds = [u8; 4];

pub const GROUP_WIDTH: usize = 16;
pub const GROUP_HEIGHT: usize = 4;
const ACROSS: usize = 4;

/// A bit for each group: four to a row, from the bottom left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Groups(pub(super) u64);

impl Groups {
    pub const NONE: Groups = Groups(0);
    const LEFT_COLUMN: u64 = 0x1111_1111_1111_1111;

    /// Those that have a pixel within the bounds.
    #[inline]
    pub fn around(bounds: Bounds) -> Groups {
        let [left, bottom, right, top] = bounds.map(usize::from);
        let columns = (2 << (right / GROUP_WIDTH)) - (1 << (left / GROUP_WIDTH));
        let from_bottom = u64::MAX << (bottom / GROUP_HEIGHT * ACROSS);
        let up_to_top = u64::MAX >> (64 - ACROSS - top / GROUP_HEIGHT * ACROSS);
        Groups((Groups::LEFT_COLUMN * columns) & from_bottom & up_to_top)
    }

    pub fn from_bits(bits: u64) -> Groups {
        Groups(bits)
    }

    /// The one that a pixel is in.
    #[inline(always)]
    pub fn at([x, y]: [usize; 2]) -> Groups {
        Groups(1 << (y / GROUP_HEIGHT * ACROSS + x / GROUP_WIDTH))
    }

    /// The four bits of a row of groups.
    #[inline(always)]
    pub fn in_row(self, row: usize) -> u8 {
        (self.0 >> (row * ACROSS)) as u8 & 15
    }

    pub fn is_empty(self) -> bool {
        self == Groups::NONE
    }

    pub fn are_most(self) -> bool {
        self.0.count_ones() > u64::BITS / 2
    }

    pub fn with(self, other: Groups) -> Groups {
        Groups(self.0 | other.0)
    }

    pub fn within(self, other: Groups) -> Groups {
        Groups(self.0 & other.0)
    }

    pub fn without(self, other: Groups) -> Groups {
        Groups(self.0 & !other.0)
    }

    /// The first pixel of each, row by row.
    #[inline(always)]
    pub fn corners(mut self) -> impl Iterator<Item = [usize; 2]> {
        std::iter::from_fn(move || {
            let group = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some([group % ACROSS * GROUP_WIDTH, group / ACROSS * GROUP_HEIGHT])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_exactly_the_groups_that_the_bounds_touch() {
        let edges = || (0..64u8).step_by(3).flat_map(|first| (first..64).step_by(5).map(move |last| (first, last)));
        for ((left, right), (bottom, top)) in edges().flat_map(|across| edges().map(move |up| (across, up))) {
            let columns = || (usize::from(left) / 16..=usize::from(right) / 16).map(|column| 16 * column);
            let rows = (usize::from(bottom) / 4..=usize::from(top) / 4).map(|row| 4 * row);
            let expected = rows.flat_map(|y| columns().map(move |x| [x, y]));
            assert!(Groups::around([left, bottom, right, top]).corners().eq(expected));
        }
    }
}
