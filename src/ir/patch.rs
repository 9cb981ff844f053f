//! The read that textures and images are built on: a few adjacent texels for each lane.
//!
//! Its definition is lane by lane. It is given columns and rows rather than addresses so that a back end can see when
//! the lanes lie close together, load a small window of the image whole, and pick each lane's texels by permutes.

/// The shape of what [`super::Access::ReadPatch`] reads. Its arguments, in order:
///
/// | argument | meaning |
/// | --- | --- |
/// | place | the first texel's column, with its row in the high half |
/// | origin | the byte at which column 0 of row 0 is |
/// | end | uniform: the size of the memory, after which [`Patch::SLACK`] more bytes can be read |
/// | row stride | in bytes; equal in lanes whose origins are equal |
/// | slice, slice stride | only if `sliced` |
///
/// The results are the words of each row in turn, slice after slice. A texel of one or two bytes always comes with its
/// right neighbour, each in a half of one word. Any arguments are safe, but a row that starts past the end gives words
/// that differ between back ends, and must reach no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Patch {
    /// Of a texel: 1, 2, 4, 8, 12 or 16.
    pub bytes: u8,
    /// Columns, rows and slices: one or two of each.
    pub extent: [u8; 3],
    pub sliced: bool,
    /// Whether the memory may change during the kernel.
    pub fresh: bool,
    /// Whether lanes that do not run get any words at all. Lowering gives them [`Patch::IDLE`] for a place and a slice, so
    /// that a ray that has ended does not widen the window of the others.
    pub has_idle_lanes: bool,
}

impl Patch {
    pub const MAX_WORDS: usize = 8;
    pub const SLACK: usize = 64;
    pub const IDLE: u32 = !0;
    /// The positions of two of the arguments.
    pub const PLACE: usize = 0;
    pub const SLICE: usize = 4;

    /// As much of `wanted` as one read can give.
    pub fn covering(bytes: u8, wanted: [u8; 3], sliced: bool, fresh: bool) -> Patch {
        let columns = match bytes {
            ..4 => 2,
            4..=8 => wanted[0],
            _ => 1,
        };
        let mut patch = Patch { bytes, extent: [columns, wanted[1], wanted[2]], sliced, fresh, has_idle_lanes: false };
        if patch.words() > Patch::MAX_WORDS {
            patch.extent[2] = 1;
        }
        patch
    }

    pub fn row_words(self) -> usize {
        usize::from(self.bytes * self.extent[0]).div_ceil(4)
    }

    pub fn words(self) -> usize {
        self.row_words() * usize::from(self.extent[1] * self.extent[2])
    }

    /// How many rows and slices each row of the results lies from the first.
    pub fn rows(self) -> impl Iterator<Item = [usize; 2]> {
        let [_, rows, slices] = self.extent.map(usize::from);
        (0..rows * slices).map(move |number| [number % rows, number / rows])
    }

    /// The definition, for one lane. `read` gives the word at a byte.
    pub fn eval(self, args: [u32; 6], read: impl Fn(usize) -> u32) -> [u32; Patch::MAX_WORDS] {
        let [place, origin, end, row_stride, slice, slice_stride] = args;
        let slice_stride = if self.sliced { slice_stride } else { 0 };
        let mut words = [0; Patch::MAX_WORDS];
        for ([up, behind], row) in self.rows().zip(words.chunks_mut(self.row_words())) {
            let start = origin
                .wrapping_add((place & 0xFFFF) * u32::from(self.bytes))
                .wrapping_add(((place >> 16) + up as u32).wrapping_mul(row_stride))
                .wrapping_add(slice.wrapping_add(behind as u32).wrapping_mul(slice_stride));
            for (i, word) in row.iter_mut().enumerate() {
                let bits = read(start.min(end) as usize + 4 * i);
                *word = if self.bytes == 1 { bits & 0xFF | (bits & 0xFF00) << 8 } else { bits };
            }
        }
        words
    }
}
