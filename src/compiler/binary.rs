//! Program binaries. One holds the sources and the state of the link, and loading it builds them again: that takes
//! less time than reading a file, and leaves the compiler as the only judge of what runs.

use super::{Source, Text};
use crate::glsl::{Includes, Options};
use crate::ir::Stage;
use crate::shader::LinkOptions;
use crate::spirv;
use std::sync::Arc;

/// The numbers of entries in the list of sources that are not stages. They come before the source that they belong to.
const SEARCH_PATH: u32 = 16;
const INCLUDED_PATH: u32 = 17;
const INCLUDED_TEXT: u32 = 18;

impl Text {
    fn entries(&self) -> impl Iterator<Item = (&[u8], [u32; 1])> {
        let search_paths = self.includes.search_paths.iter().map(|path| (path.as_bytes(), [SEARCH_PATH]));
        let strings = self.includes.strings.iter();
        let strings = strings.flat_map(|(path, text)| [(path.as_bytes(), [INCLUDED_PATH]), (&**text, [INCLUDED_TEXT])]);
        search_paths.chain(strings).chain([(&*self.text, [self.stage as u32])])
    }

    fn from_entries(entries: Vec<(&[u8], u32)>, options: Options) -> Option<Vec<Self>> {
        let mut sources = Vec::new();
        let mut includes = Includes::default();
        let mut path = None;
        for (text, number) in entries {
            match number {
                SEARCH_PATH => includes.search_paths.push(str::from_utf8(text).ok()?.into()),
                INCLUDED_PATH => path = str::from_utf8(text).ok(),
                INCLUDED_TEXT => _ = Arc::make_mut(&mut includes.strings).insert(path.take()?.into(), text.into()),
                stage => {
                    let stage = *Stage::ALL.get(stage as usize)?;
                    sources.push(Self { stage, text: text.into(), options, includes: std::mem::take(&mut includes) });
                }
            }
        }
        Some(sources)
    }
}

/// The version of the layout follows it.
pub const MAGIC: &[u8; 7] = b"ferrogl";
const GLSL_LAYOUT: u8 = 1;
const SPIRV_LAYOUT: u8 = 2;

/// FNV-1a.
pub fn checksum(bytes: &[u8]) -> [u8; 8] {
    bytes
        .iter()
        .fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
        .to_le_bytes()
}

struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, number: u32) {
        self.0.extend(number.to_le_bytes());
    }

    fn text(&mut self, text: impl AsRef<[u8]>) {
        self.number(text.as_ref().len() as u32);
        self.0.extend(text.as_ref());
    }

    /// Entries, each a text and some numbers.
    fn list<const N: usize>(&mut self, entries: impl ExactSizeIterator<Item = (impl AsRef<[u8]>, [u32; N])>) {
        self.number(entries.len() as u32);
        for (text, numbers) in entries {
            self.text(text);
            numbers.into_iter().for_each(|number| self.number(number));
        }
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn number(&mut self) -> Option<u32> {
        Some(u32::from_le_bytes(self.0.split_off(..4)?.try_into().ok()?))
    }

    fn list<const N: usize, T, C: FromIterator<T>>(
        &mut self,
        entry: impl Fn(&'a [u8], [u32; N]) -> Option<T>,
    ) -> Option<C> {
        let count = self.number()?;
        let mut read = || {
            let length = self.number()? as usize;
            let (text, mut numbers) = (self.0.split_off(..length)?, [0; N]);
            numbers.iter_mut().try_for_each(|number| self.number().map(|value| *number = value))?;
            entry(text, numbers)
        };
        (0..count).map(|_| read()).collect()
    }
}

fn write_modules(out: &mut Writer, modules: &[&spirv::Source]) {
    let pairs = |source: &spirv::Source| -> Vec<u8> {
        source.constants.iter().flat_map(|&(id, bits)| [id, bits]).flat_map(u32::to_le_bytes).collect()
    };
    out.list(modules.iter().map(|source| (&source.module, [source.stage as u32])));
    out.list(modules.iter().map(|source| (&source.entry_point, [])));
    out.list(modules.iter().map(|source| (pairs(source), [])));
}

fn read_modules(input: &mut Reader) -> Option<Vec<Source>> {
    let pairs = |bytes| {
        let mut pairs = Reader(bytes);
        (0..pairs.0.len().div_ceil(8)).map(|_| pairs.number().zip(pairs.number())).collect::<Option<Vec<_>>>()
    };
    let modules: Vec<_> = input.list(|module, [stage]| Some((Arc::from(module), *Stage::ALL.get(stage as usize)?)))?;
    let entry_points: Vec<_> = input.list(|name, []| Some(name.to_vec()))?;
    let constants: Vec<_> = input.list(|bytes, []| pairs(bytes))?;
    let agree = entry_points.len() == modules.len() && constants.len() == modules.len();
    let source = |((module, stage), (entry_point, constants))| {
        Source::Spirv(spirv::Source { stage, module, entry_point, constants })
    };
    agree.then(|| modules.into_iter().zip(entry_points.into_iter().zip(constants)).map(source).collect())
}

/// The sources are all of one language, as those of a linked program are.
pub fn encode(sources: &[Source], options: &LinkOptions) -> Vec<u8> {
    let (mut texts, mut modules) = (Vec::new(), Vec::new());
    for source in sources {
        match source {
            Source::Glsl(text) => texts.extend(text.entries()),
            Source::Spirv(module) => modules.push(module),
        }
    }
    let mut out = Writer(MAGIC.to_vec());
    out.0.push(if modules.is_empty() { GLSL_LAYOUT } else { SPIRV_LAYOUT });
    out.number(u32::from(options.separable) | u32::from(options.separate_feedback) << 1);
    out.list(options.attribute_locations.iter().map(|(name, &location)| (name, [location])));
    out.list(options.output_locations.iter().map(|(name, &(location, index))| (name, [location, index])));
    out.list(options.feedback_varyings.iter().map(|name| (name, [])));
    if modules.is_empty() {
        out.list(texts.into_iter())
    } else {
        write_modules(&mut out, &modules)
    }
    let sum = checksum(&out.0);
    [&out.0[..], &sum].concat()
}

/// `options` are those of the context that loads it.
pub fn decode(binary: &[u8], options: Options) -> Option<(Vec<Source>, LinkOptions)> {
    let (body, sum) = binary.split_last_chunk()?;
    let (&layout, contents) = body.strip_prefix(MAGIC).filter(|_| checksum(body) == *sum)?.split_first()?;
    let mut input = Reader(contents);
    let (flags, name) = (input.number()?, |text: &[u8]| String::from_utf8(text.to_vec()).ok());
    let link = LinkOptions {
        separable: flags & 1 != 0,
        separate_feedback: flags & 2 != 0,
        attribute_locations: input.list(|text, [location]| Some((name(text)?, location)))?,
        output_locations: input.list(|text, [location, index]| Some((name(text)?, (location, index))))?,
        feedback_varyings: input.list(|text, []| name(text))?,
    };
    let sources = match layout {
        GLSL_LAYOUT => {
            let entries = input.list(|text, [number]| Some((text, number)))?;
            Text::from_entries(entries, Options { stored: true, ..options })?.into_iter().map(Source::Glsl).collect()
        }
        SPIRV_LAYOUT => read_modules(&mut input)?,
        _ => return None,
    };
    input.0.is_empty().then_some((sources, link))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Version 1 of the layout: a separable vertex shader whose attribute `p` is bound to location 3.
    fn sample() -> Vec<u8> {
        let body: &[&[u8]] = &[
            b"ferrogl\x01\x01\0\0\0",
            b"\x01\0\0\0\x01\0\0\0p\x03\0\0\0",
            b"\0\0\0\0\0\0\0\0",
            b"\x01\0\0\0\x2c\0\0\0attribute vec4 p;void main(){gl_Position=p;}\0\0\0\0",
            b"\x4a\x0d\xfd\xf5\x37\xb6\xfd\x6f",
        ];
        body.concat()
    }

    #[test]
    fn a_binary_of_the_first_version_loads_and_is_written_the_same() {
        let (sources, options) = decode(&sample(), Options::ALL).unwrap();
        assert!(matches!(sources[..], [Source::Glsl(Text { stage: Stage::Vertex, .. })]));
        assert_eq!((options.attribute_locations["p"], options.separable), (3, true));
        assert_eq!(encode(&sources, &options), sample());
    }

    #[test]
    fn stored_text_may_use_words_that_new_text_may_not() {
        let texts = [
            "#version 450\nattribute vec4 p; varying float v[gl_MaxVaryingFloats / 8]; void main() { gl_Position = p; }",
            "#version 330\nint image2DShadow; void main() {}",
        ];
        for text in texts {
            let source = || {
                let (stage, includes) = (Stage::Vertex, Includes::default());
                Source::Glsl(Text { stage, text: text.as_bytes().into(), options: Options::ALL, includes })
            };
            assert!(source().compile().is_err(), "{text}");
            let (mut loaded, _) = decode(&encode(&[source()], &LinkOptions::default()), Options::ALL).unwrap();
            assert!(loaded.remove(0).compile().is_ok(), "{text}");
        }
    }

    #[test]
    fn every_damaged_or_shortened_binary_is_refused() {
        for at in 0..sample().len() {
            let mut damaged = sample();
            damaged[at] ^= 0x10;
            assert!(decode(&damaged, Options::ALL).is_none() && decode(&sample()[..at], Options::ALL).is_none());
        }
    }
}
