//! The formats that a surface can have, and choosing among them as EGL and GLX do.
#![forbid(unsafe_code)]

use crate::format::{Channel, Format, Kind};
use crate::gl::client::In;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    pub color: Format,
    pub depth_stencil: Option<Format>,
    /// Zero without multisampling.
    pub samples: u32,
    pub double_buffered: bool,
    pub accumulation: bool,
}

fn bits(channel: Option<Channel>) -> i32 {
    channel.map_or(0, |channel| channel.bits.into())
}

impl Config {
    /// Double-buffered configs in each of these colour formats, the most generally useful first.
    pub fn combinations(colors: &[Format]) -> impl Iterator<Item = Config> {
        const DEPTHS: [Option<Format>; 5] =
            [Some(Format::D24S8), None, Some(Format::D16), Some(Format::D24X8), Some(Format::D32F)];
        [0, 4, 8].into_iter().flat_map(move |samples| {
            colors.iter().flat_map(move |&color| {
                DEPTHS.map(|depth_stencil| Config {
                    color,
                    depth_stencil,
                    samples,
                    double_buffered: true,
                    accumulation: false,
                })
            })
        })
    }

    /// Of red, green, blue or alpha.
    pub fn channel_bits(&self, channel: usize) -> i32 {
        bits(self.color.layout().channels[channel])
    }

    pub fn color_bits(&self) -> i32 {
        (0..4).map(|channel| self.channel_bits(channel)).sum()
    }

    pub fn is_float(&self) -> bool {
        self.color.layout().kind() == Kind::Float
    }

    pub fn depth_bits(&self) -> i32 {
        bits(self.depth_stencil.and_then(|format| format.layout().depth))
    }

    pub fn stencil_bits(&self) -> i32 {
        bits(self.depth_stencil.and_then(|format| format.layout().stencil))
    }
}

/// As an attribute's value, matches anything.
pub const DONT_CARE: i32 = -1;

#[derive(Clone, Copy)]
pub enum Match {
    AtLeast,
    Exact,
    Mask,
    Ignore,
}

/// An attribute of configs `C`: its name, how it is matched, what is asked by default, and its value.
pub struct Attribute<C>(pub i32, pub Match, pub i32, pub fn(&C) -> i32);

/// What a program asks of a config.
pub struct Wish<'a, C> {
    pub table: &'a [Attribute<C>],
    pub pairs: &'a [(i32, i32)],
}

impl<C> Wish<'_, C> {
    pub fn given(&self, name: i32) -> Option<i32> {
        self.pairs.iter().rfind(|pair| pair.0 == name).map(|pair| pair.1)
    }

    pub fn asks_for(&self, name: i32) -> bool {
        self.given(name).is_some_and(|value| value > 0)
    }

    /// Where the attribute `id` is given, nothing else counts.
    pub fn is_met_by(&self, config: &C, id: i32) -> bool {
        let by_id = self.given(id).is_some_and(|value| value != DONT_CARE);
        self.table.iter().filter(|row| !by_id || row.0 == id).all(|&Attribute(name, rule, default, value)| {
            match (rule, self.given(name).unwrap_or(default)) {
                (Match::Ignore, _) | (_, DONT_CARE) => true,
                (Match::AtLeast, wanted) => value(config) >= wanted,
                (Match::Exact, wanted) => value(config) == wanted,
                (Match::Mask, wanted) => value(config) & wanted == wanted,
            }
        })
    }

    /// The bits of those channels, named from red to alpha, that were asked for: more sort first.
    pub fn asked_color_bits(&self, config: &Config, names: [i32; 4]) -> i32 {
        (0..4).filter(|&channel| self.asks_for(names[channel])).map(|channel| config.channel_bits(channel)).sum()
    }
}

/// Reads a list of names and values up to the name `end`. A null list is empty.
pub fn read_pairs<T: Copy + TryInto<i64>>(list: In<T>, end: i32) -> Vec<(i32, i32)> {
    pairs(list, end).collect()
}

/// As [`read_pairs`], but reads no further than it is asked to.
pub fn pairs<T: Copy + TryInto<i64>>(list: In<T>, end: i32) -> impl Iterator<Item = (i32, i32)> {
    let item = move |i: usize| Some(list.skip(i).read().ok()?.try_into().ok()? as i32);
    (0..).map_while(move |i| Some((item(2 * i).filter(|&name| name != end)?, item(2 * i + 1)?)))
}
