//! Row conversion from one layout to another, with short paths for the common pairs.

use super::codec::{load, quantize};
use super::{Channel, Kind, Layout, Texel};

/// Where a slot of the destination takes its value from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Select {
    R,
    G,
    B,
    A,
    Zero,
    One,
    /// The destination keeps what it has.
    Keep,
}

pub const IDENTITY: [Select; 4] = [Select::R, Select::G, Select::B, Select::A];

/// Rearranges a texel; `one` is the value of [`Select::One`].
#[inline]
pub fn swizzle(texel: Texel, selects: [Select; 4], one: u32) -> Texel {
    let values = [texel[0], texel[1], texel[2], texel[3], 0, one, 0];
    selects.map(|select| values[select as usize])
}

/// Texels decoded at a time: small enough for the stack and the first-level cache.
const CHUNK: usize = 64;

/// Moves the bytes of a texel of at most four to other places, and fills in constants.
#[derive(Clone, Copy, Debug)]
struct Shuffle {
    /// For each destination byte, the source bit offset and a mask that is zero where there is no source.
    moves: [(u32, u32); 4],
    constant: u32,
}

impl Shuffle {
    #[inline(always)]
    fn apply(&self, word: u32) -> u32 {
        let byte = |i: usize| (word >> self.moves[i].0 & self.moves[i].1) << (8 * i);
        byte(0) | byte(1) | byte(2) | byte(3) | self.constant
    }

    /// The mask of the bytes that are taken, if none of them changes place.
    fn in_place(&self) -> Option<u32> {
        let stays = self.moves.iter().zip([0, 8, 16, 24]).all(|(&(from, mask), to)| mask == 0 || from == to);
        stays.then(|| self.apply(u32::MAX) & !self.constant)
    }

    fn run<const FROM: usize, const TO: usize>(&self, source: &[u8], destination: &mut [u8]) {
        match self.in_place() {
            Some(mask) => map_words::<FROM, TO>(source, destination, |word| word & mask | self.constant),
            None => map_words::<FROM, TO>(source, destination, |word| self.apply(word)),
        }
    }
}

#[inline(always)]
fn map_words<const FROM: usize, const TO: usize>(source: &[u8], destination: &mut [u8], map: impl Fn(u32) -> u32) {
    let count = (source.len() / FROM).min(destination.len() / TO);
    // Three-byte texels are moved as overlapping words, which needs a texel after them.
    let wide = if FROM >= 3 && TO >= 3 && FROM + TO < 8 { count.saturating_sub(1) } else { 0 };
    for i in 0..wide {
        let word = map(load::<4>(&source[i * FROM..i * FROM + 4]));
        destination[i * TO..i * TO + 4].copy_from_slice(&word.to_le_bytes());
    }
    let rest = source[wide * FROM..].as_chunks::<FROM>().0.iter();
    for (from, to) in rest.zip(destination[wide * TO..].as_chunks_mut::<TO>().0) {
        to.copy_from_slice(&map(load::<FROM>(from)).to_le_bytes()[..TO]);
    }
}

#[derive(Clone, Copy, Debug)]
enum Path {
    Copy,
    Shuffle(Shuffle),
    /// 24-bit depth to floats.
    Depth24,
    /// Float depth without the stencil word after it.
    Depth32,
    /// Four bytes to four floats, and back.
    Widen,
    Narrow,
    General,
}

/// Converts rows between two layouts.
#[derive(Clone, Copy, Debug)]
pub struct Converter {
    from: Layout,
    to: Layout,
    selects: [Select; 4],
    path: Path,
}

impl Converter {
    /// Slot `i` of each destination texel takes `selects[i]` of the source texel.
    pub fn new(from: &Layout, to: &Layout, selects: [Select; 4]) -> Converter {
        let mut converter = Converter { from: *from, to: *to, selects, path: Path::General };
        converter.path = converter.choose_path();
        converter
    }

    pub fn source(&self) -> &Layout {
        &self.from
    }

    pub fn destination(&self) -> &Layout {
        &self.to
    }

    fn choose_path(&self) -> Path {
        const BYTES: Layout = Layout::array(Kind::Unorm, 8, &[0, 1, 2, 3]);
        const FLOATS: Layout = Layout::array(Kind::Float, 32, &[0, 1, 2, 3]);
        let (from, to) = (&self.from, &self.to);
        if from.srgb != to.srgb || from.shared_exponent != to.shared_exponent {
            return Path::General;
        }
        let sources = from.components();
        let source = |select: Select| sources.get(select as usize).copied().flatten();
        let fields = || to.components().into_iter().zip(self.selects).filter_map(|(to, select)| Some((to?, select)));
        if from.bytes == to.bytes && fields().all(|(to, select)| source(select) == Some(to)) {
            return Path::Copy;
        }
        let float = Some(Channel { kind: Kind::Float, shift: 0, bits: 32 });
        if to.bytes == 4 && to.depth == float && self.selects[0] == Select::R {
            match (from.bytes, from.depth) {
                (4, Some(Channel { kind: Kind::Unorm, shift: 0, bits: 24 })) => return Path::Depth24,
                (8, depth) if depth == float => return Path::Depth32,
                _ => {}
            }
        }
        if self.selects == IDENTITY && (from, to) == (&BYTES, &FLOATS) {
            return Path::Widen;
        }
        if self.selects == IDENTITY && (from, to) == (&FLOATS, &BYTES) {
            return Path::Narrow;
        }
        if from.bytes > 4 || to.bytes > 4 || from.srgb || from.kind() != Kind::Unorm {
            return Path::General;
        }
        let is_byte = |channel: Channel| channel.kind == Kind::Unorm && channel.bits == 8;
        let mut shuffle = Shuffle { moves: [(0, 0); 4], constant: 0 };
        for (to, select) in fields() {
            match (source(select), select) {
                _ if !is_byte(to) => return Path::General,
                (Some(from), _) if is_byte(from) => shuffle.moves[usize::from(to.shift / 8)] = (from.shift.into(), 255),
                (Some(_), _) | (_, Select::Keep) => return Path::General,
                (None, Select::A | Select::One) => shuffle.constant |= 255 << to.shift,
                (None, _) => {}
            }
        }
        Path::Shuffle(shuffle)
    }

    /// Converts a row; both slices hold the same number of texels.
    pub fn run(&self, source: &[u8], destination: &mut [u8]) {
        match self.path {
            Path::Copy => destination.copy_from_slice(source),
            Path::Shuffle(shuffle) => {
                macro_rules! sizes {
                    ($($from:literal),*) => {
                        [$([
                            Shuffle::run::<$from, 1>, Shuffle::run::<$from, 2>,
                            Shuffle::run::<$from, 3>, Shuffle::run::<$from, 4>,
                        ]),*]
                    };
                }
                type Kernel = fn(&Shuffle, &[u8], &mut [u8]);
                const KERNELS: [[Kernel; 4]; 4] = sizes!(1, 2, 3, 4);
                KERNELS[usize::from(self.from.bytes - 1)][usize::from(self.to.bytes - 1)](
                    &shuffle,
                    source,
                    destination,
                );
            }
            Path::Depth24 => {
                map_words::<4, 4>(source, destination, |word| {
                    ((word & 0xFF_FFFF) as i32 as f32 / 16_777_215.0).to_bits()
                });
            }
            Path::Depth32 => {
                for (from, to) in source.as_chunks::<8>().0.iter().zip(destination.as_chunks_mut::<4>().0) {
                    *to = (u64::from_le_bytes(*from) as u32).to_le_bytes();
                }
            }
            Path::Widen => map_words::<1, 4>(source, destination, |byte| (byte as i32 as f32 / 255.0).to_bits()),
            Path::Narrow => map_words::<4, 1>(source, destination, |word| quantize(f32::from_bits(word), 0.0, 255)),
            Path::General => self.run_with(source, destination, &|_| {}),
        }
    }

    /// Converts a row, and lets `edit` change the texels between selection and encoding.
    pub fn run_with(&self, source: &[u8], destination: &mut [u8], edit: &dyn Fn(&mut [Texel])) {
        let (from_size, to_size) = (usize::from(self.from.bytes), usize::from(self.to.bytes));
        let mut buffer = [[0; 4]; CHUNK];
        for (from, to) in source.chunks(CHUNK * from_size).zip(destination.chunks_mut(CHUNK * to_size)) {
            let texels = &mut buffer[..from.len() / from_size];
            self.decode(from, texels);
            edit(texels);
            self.encode(texels, to);
        }
    }

    /// The first half of a conversion: texels in the destination's order and signedness.
    pub fn decode(&self, source: &[u8], texels: &mut [Texel]) {
        self.from.unpack_row(source, texels);
        if self.selects != IDENTITY {
            let one = self.from.one();
            texels.iter_mut().for_each(|texel| *texel = swizzle(*texel, self.selects, one));
        }
        let values = texels.as_flattened_mut().iter_mut();
        match (self.from.kind(), self.to.kind()) {
            _ if !self.to.is_color() => {}
            (Kind::Sint, Kind::Uint) => values.for_each(|value| *value = (*value as i32).max(0) as u32),
            (Kind::Uint, Kind::Sint) => values.for_each(|value| *value = (*value).min(i32::MAX as u32)),
            _ => {}
        }
    }

    /// The second half of a conversion.
    pub fn encode(&self, texels: &[Texel], destination: &mut [u8]) {
        self.to.pack_row(texels, self.selects.map(|select| select != Select::Keep), destination);
    }
}
