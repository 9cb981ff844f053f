//! Any bytes as a shader of each stage, linked alone and with all the others that compile.
#![no_main]

use ferrogl_fuzz::glsl::{LinkOptions, Options, compile, link};
use ferrogl_fuzz::ir::Stage;

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let units: Vec<_> = Stage::ALL.iter().filter_map(|&stage| compile(stage, source, &Options::ALL).ok()).collect();
    let options = LinkOptions { separable: true, ..LinkOptions::default() };
    for unit in &units {
        assert!(link(&[unit], &options).map_or(true, |linked| linked.shaders[0].stage == unit.stage));
        assert!(link(&[unit, unit], &options).is_err(), "`main` is missing or defined twice");
    }
    let graphics: Vec<_> = units.iter().filter(|unit| matches!(unit.stage, Stage::Vertex | Stage::Fragment)).collect();
    assert!(link(&graphics, &LinkOptions::default()).map_or(true, |linked| linked.shaders.len() == graphics.len()));
});
