//! Any bytes as a program binary, as they are and with a valid header and checksum around them.
#![no_main]

use ferrogl_fuzz::compiler::binary::{MAGIC, checksum, decode, encode};
use ferrogl_fuzz::compiler::link;
use ferrogl_fuzz::glsl::Options;
use std::sync::Arc;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let body = [&MAGIC[..], bytes].concat();
    for binary in [bytes, &[&body[..], &checksum(&body)].concat()] {
        let Some((sources, options)) = decode(binary, Options::ALL) else { continue };
        assert_eq!(decode(&encode(&sources, &options), Options::ALL).map(|again| again.1).as_ref(), Some(&options));
        let units: Vec<_> = sources.into_iter().filter_map(|source| source.compile().ok().map(Arc::new)).collect();
        let linked = link(&units, &options);
        assert!(linked.map_or(true, |linked| linked.shaders.len() <= units.len()));
    }
});
