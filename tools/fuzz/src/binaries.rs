//! Any bytes as a program binary, as they are and with a valid header and checksum around them.
#![no_main]

use ferrogl_fuzz::glsl::binary::{MAGIC, checksum, decode, encode};
use ferrogl_fuzz::glsl::{Options, compile_including, link};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let body = [MAGIC, bytes].concat();
    for binary in [bytes, &[&body[..], &checksum(&body)].concat()] {
        let Some((sources, options)) = decode(binary, Options::ALL) else { continue };
        assert_eq!(decode(&encode(&sources, &options), Options::ALL).map(|again| again.1).as_ref(), Some(&options));
        let units: Vec<_> = sources.iter().filter_map(|it| compile_including(it.stage, &it.text, &it.options, &it.includes).ok()).collect();
        let linked = link(&units.iter().collect::<Vec<_>>(), &options);
        assert!(linked.map_or(true, |linked| linked.shaders.len() <= units.len()));
    }
});
