//! Row conversion from one layout to another, with short paths for the common pairs.

use super::codec::{Field, load, quantize};
use super::wide::with_wide_vectors;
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
    /// The bytes of a source and of a destination texel.
    sizes: [usize; 2],
}

/// A layout of 32-bit floats, with a normalised byte in place of each.
fn as_bytes(layout: &Layout) -> Option<Layout> {
    let is_floats = layout.is_color()
        && layout.channels.iter().flatten().all(|channel| (channel.kind, channel.bits) == (Kind::Float, 32));
    let narrow = |channel: Channel| Channel { kind: Kind::Unorm, shift: channel.shift / 4, bits: 8 };
    is_floats.then(|| Layout {
        channels: layout.channels.map(|channel| channel.map(narrow)),
        ..Layout::empty(layout.bytes / 4)
    })
}

impl Shuffle {
    /// `None` unless all channels are linear, normalised bytes.
    fn between(from: &Layout, to: &Layout, selects: [Select; 4]) -> Option<Shuffle> {
        let is_bytes = |layout: &Layout| {
            let is_byte = |channel: &Channel| (channel.kind, channel.bits) == (Kind::Unorm, 8);
            layout.bytes <= 4 && layout.is_color() && !layout.srgb && layout.channels.iter().flatten().all(is_byte)
        };
        if !is_bytes(from) || !is_bytes(to) || selects.contains(&Select::Keep) {
            return None;
        }
        let mut shuffle = Shuffle { moves: [(0, 0); 4], constant: 0, sizes: [from.bytes.into(), to.bytes.into()] };
        for (to, select) in to.channels.into_iter().zip(selects).filter_map(|(to, select)| Some((to?, select))) {
            match (from.channels.get(select as usize).copied().flatten(), select) {
                (Some(from), _) => shuffle.moves[usize::from(to.shift / 8)] = (from.shift.into(), 255),
                (None, Select::A | Select::One) => shuffle.constant |= 255 << to.shift,
                (None, _) => {}
            }
        }
        Some(shuffle)
    }

    /// Converts as many texels as both slices hold.
    fn run(&self, source: &[u8], destination: &mut [u8]) {
        macro_rules! sizes {
            ($($from:literal),*) => {
                [$([
                    Shuffle::run_sized::<$from, 1>, Shuffle::run_sized::<$from, 2>,
                    Shuffle::run_sized::<$from, 3>, Shuffle::run_sized::<$from, 4>,
                ]),*]
            };
        }
        type Kernel = fn(&Shuffle, &[u8], &mut [u8]);
        const KERNELS: [[Kernel; 4]; 4] = sizes!(1, 2, 3, 4);
        KERNELS[self.sizes[0] - 1][self.sizes[1] - 1](self, source, destination);
    }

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

    fn run_sized<const FROM: usize, const TO: usize>(&self, source: &[u8], destination: &mut [u8]) {
        with_wide_vectors(
            #[inline(always)]
            || match self.in_place() {
                Some(mask) => map_words::<FROM, TO>(source, destination, |word| word & mask | self.constant),
                None => map_words::<FROM, TO>(source, destination, |word| self.apply(word)),
            },
        );
    }
}

#[inline(always)]
fn map_words<const FROM: usize, const TO: usize>(source: &[u8], destination: &mut [u8], map: impl Fn(u32) -> u32) {
    let count = (source.len() / FROM).min(destination.len() / TO);
    // Three-byte texels are moved as overlapping words, eight at a time, which needs a texel after them.
    let wide = if FROM >= 3 && TO >= 3 && FROM + TO < 8 { count.saturating_sub(1) / 8 * 8 } else { 0 };
    for first in (0..wide).step_by(8) {
        let (from, to) = (&source[first * FROM..][..8 * FROM + 1], &mut destination[first * TO..][..8 * TO + 1]);
        let words: [u32; 8] = std::array::from_fn(|i| map(load::<4>(&from[i * FROM..])));
        words.iter().enumerate().for_each(|(i, word)| to[i * TO..][..4].copy_from_slice(&word.to_le_bytes()));
    }
    let rest = source[wide * FROM..].as_chunks::<FROM>().0.iter();
    for (from, to) in rest.zip(destination[wide * TO..].as_chunks_mut::<TO>().0) {
        to.copy_from_slice(&map(load::<FROM>(from)).to_le_bytes()[..TO]);
    }
}

#[derive(Clone, Copy, Debug)]
enum Path {
    Copy,
    /// Only these bits of each 16 bytes are copied, such as depth without its stencil.
    Merge(u128),
    Shuffle(Shuffle),
    /// Both rows are plain lists of numbers, such as floats and halves, or depths without their stencil.
    Elements(Field, Field),
    /// Bytes, put in the order of the floats that they become.
    Widen(Shuffle),
    /// Floats, which become bytes in their own order first.
    Narrow(Shuffle),
    General,
}

fn merge(bits: [u8; 16], source: &[u8], destination: &mut [u8]) {
    let merge_some = |from: &[u8], to: &mut [u8]| {
        to.iter_mut().zip(from).zip(bits).for_each(|((to, from), bits)| *to = *to & !bits | from & bits);
    };
    let (whole, rest) = destination.as_chunks_mut::<16>();
    let (from_whole, from_rest) = source.as_chunks::<16>();
    whole.iter_mut().zip(from_whole).for_each(|(to, from)| merge_some(from, to));
    merge_some(from_rest, rest);
}

fn convert_elements(from: Field, to: Field, source: &[u8], destination: &mut [u8]) {
    // Aligned floats are already decoded values, so they need no copy.
    let is_floats = |field: Field| (field.channel.kind, field.channel.bits, field.stride) == (Kind::Float, 32, 4);
    if let (true, Ok(values)) = (is_floats(from), bytemuck::try_cast_slice(source)) {
        return to.encode(values, destination);
    }
    if let (true, Ok(values)) = (is_floats(to), bytemuck::try_cast_slice_mut(destination)) {
        return from.decode(source, values);
    }
    let mut buffer = [0; 8 * CHUNK];
    for (source, destination) in
        source.chunks(8 * CHUNK * from.stride).zip(destination.chunks_mut(8 * CHUNK * to.stride))
    {
        let values = &mut buffer[..source.len() / from.stride];
        from.decode(source, values);
        to.encode(values, destination);
    }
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

    /// Whether the bytes stay as they are.
    pub fn is_copy(&self) -> bool {
        matches!(self.path, Path::Copy)
    }

    fn choose_path(&self) -> Path {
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
        let taken = || fields().filter(|&(_, select)| select != Select::Keep);
        if from.bytes == to.bytes
            && to.bytes.is_power_of_two()
            && taken().all(|(to, select)| source(select) == Some(to))
        {
            let texel = taken().fold(0, |bits, (channel, _)| bits | u128::from(channel.mask()) << channel.shift);
            return Path::Merge(
                (0..128).step_by(8 * usize::from(to.bytes)).fold(0, |bits, shift| bits | texel << shift),
            );
        }
        let shuffle = |from: Option<Layout>, to: Option<Layout>| Shuffle::between(&from?, &to?, self.selects);
        let path = shuffle(Some(*from), Some(*to)).map(Path::Shuffle);
        let path = path.or_else(|| shuffle(Some(*from), as_bytes(to)).map(Path::Widen));
        let path = path.or_else(|| shuffle(as_bytes(from), Some(*to)).map(Path::Narrow));
        path.or_else(|| self.elements()).unwrap_or(Path::General)
    }

    /// The path for layouts whose every element comes from the one at the same place in the source.
    fn elements(&self) -> Option<Path> {
        let (from, to) = (&self.from, &self.to);
        let pairs = || {
            let taken = to.components().into_iter().zip(self.selects);
            taken.filter_map(|(to, select)| Some((from.components().get(select as usize).copied().flatten(), to?)))
        };
        let count = pairs().count();
        let (source, destination) = pairs().min_by_key(|pair| pair.1.shift)?;
        let source = source?;
        let strides = [from.bytes, to.bytes].map(|bytes| usize::from(bytes) / count);
        let is_element = |channel: Channel, stride: usize| usize::from(channel.bits) == 8 * stride;
        let is_list = pairs().all(|(from, to)| {
            let place = to.shift / to.bits;
            let is_alike = |from: Channel| from == Channel { shift: place * source.bits, ..source };
            let is_lone = |from: Channel| {
                count == 1 && from.shift + from.bits <= 32 && strides[0].is_power_of_two() && strides[0] <= 8
            };
            to == Channel { shift: place * destination.bits, ..destination }
                && from.is_some_and(|from| is_lone(from) || is_alike(from) && is_element(from, strides[0]))
        });
        let is_whole = strides[0] * count == from.bytes.into() && strides[1] * count == to.bytes.into();
        let are_reals =
            !source.kind.is_integer() && !destination.kind.is_integer() && !from.srgb && !from.shared_exponent;
        let field = |channel, stride| Field { channel, stride, slot: None, is_srgb: false, saturates: true };
        (is_list && is_whole && are_reals && is_element(destination, strides[1]))
            .then(|| Path::Elements(field(source, strides[0]), field(destination, strides[1])))
    }

    /// Converts a row; both slices hold the same number of texels.
    pub fn run(&self, source: &[u8], destination: &mut [u8]) {
        match self.path {
            Path::Copy => destination.copy_from_slice(source),
            Path::Merge(bits) => merge(bits.to_le_bytes(), source, destination),
            Path::Shuffle(shuffle) => shuffle.run(source, destination),
            Path::Elements(from, to) => convert_elements(from, to, source, destination),
            Path::Widen(shuffle) => {
                let (mut bytes, [from_size, to_size]) = ([0; 4 * CHUNK], shuffle.sizes);
                for (from, to) in source.chunks(CHUNK * from_size).zip(destination.chunks_mut(4 * CHUNK * to_size)) {
                    shuffle.run(from, &mut bytes);
                    with_wide_vectors(
                        #[inline(always)]
                        || map_words::<1, 4>(&bytes, to, |byte| (byte as i32 as f32 / 255.0).to_bits()),
                    );
                }
            }
            Path::Narrow(shuffle) => {
                let (mut bytes, [from_size, to_size]) = ([0; 4 * CHUNK], shuffle.sizes);
                for (from, to) in source.chunks(4 * CHUNK * from_size).zip(destination.chunks_mut(CHUNK * to_size)) {
                    with_wide_vectors(
                        #[inline(always)]
                        || map_words::<4, 1>(from, &mut bytes, |word| quantize(f32::from_bits(word), 0.0, 255)),
                    );
                    shuffle.run(&bytes, to);
                }
            }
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
