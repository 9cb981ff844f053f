//! A block's grid of weights (C.2.10), and its stretching over the texels (C.2.18).

use super::field;
use super::sequence::Range;

const MOST_WEIGHTS: usize = 64;

pub struct Grid {
    size: [u32; 2],
    pub is_dual: bool,
    range: Range,
    /// From 0 to 64, row by row. Two planes are interleaved.
    weights: [u32; MOST_WEIGHTS],
}

impl Grid {
    /// `None` for a reserved mode, and for a grid that does not suit a block of `footprint`.
    pub fn parse(bits: u128, footprint: [u32; 2]) -> Option<Grid> {
        let of = |first, count| field(bits, first, count);
        let (a, b) = (of(5, 2), of(7, 2));
        let mut is_precise = of(9, 1) != 0;
        let mut is_dual = of(10, 1) != 0;
        // Table C.2.8.
        let size = match (of(0, 2), of(2, 2), b) {
            (0, _, 0) => [12, a + 2],
            (0, _, 1) => [a + 2, 12],
            (0, _, 2) => {
                (is_precise, is_dual) = (false, false);
                [a + 6, of(9, 2) + 6]
            }
            (0, ..) => *[[6, 10], [10, 6]].get(a as usize)?,
            (_, 0, _) => [b + 4, a + 2],
            (_, 1, _) => [b + 8, a + 2],
            (_, 2, _) => [a + 2, b + 8],
            (_, _, 0 | 1) => [a + 2, b + 6],
            _ => [b, a + 2],
        };
        let upper = if of(0, 2) == 0 { of(2, 2) } else { of(0, 2) };
        let choice = (upper << 1 | of(4, 1)).checked_sub(2)?;
        let range = Range::OF_WEIGHTS[choice as usize + 6 * usize::from(is_precise)];

        let mut grid = Grid { size, is_dual, range, weights: [0; MOST_WEIGHTS] };
        let fits = size[0] <= footprint[0] && size[1] <= footprint[1] && (24..=96).contains(&grid.bits());
        let count = grid.count() as usize;
        let weights = grid.weights.get_mut(..count).filter(|_| fits)?;
        range.read(bits.reverse_bits(), weights);
        weights.iter_mut().for_each(|weight| *weight = range.unquantize_weight(*weight));
        Some(grid)
    }

    fn planes(&self) -> u32 {
        1 + u32::from(self.is_dual)
    }

    fn count(&self) -> u32 {
        self.size[0] * self.size[1] * self.planes()
    }

    /// How much of the block the weights take.
    pub fn bits(&self) -> u32 {
        self.range.bits_for(self.count())
    }

    /// A texel's weight in each plane.
    pub fn at(&self, texel: [u32; 2], footprint: [u32; 2]) -> [u32; 2] {
        // In sixteenths of the grid's cells.
        let [x, y] = [0, 1].map(|axis| {
            let scale = (1024 + footprint[axis] / 2) / (footprint[axis] - 1);
            (scale * texel[axis] * (self.size[axis] - 1) + 32) >> 6
        });
        let (across, up) = (x & 15, y & 15);
        let both = (across * up + 8) >> 4;
        let first = (x >> 4) + (y >> 4) * self.size[0];
        let corners = [
            (first, 16 + both - across - up),
            (first + 1, across - both),
            (first + self.size[0], up - both),
            (first + self.size[0] + 1, both),
        ];
        [0, 1].map(|plane| {
            // A corner beyond the grid has no share.
            let weight = |cell: u32| self.weights.get((cell * self.planes() + plane) as usize).copied().unwrap_or(0);
            (corners.iter().map(|&(cell, share)| weight(cell) * share).sum::<u32>() + 8) >> 4
        })
    }
}
