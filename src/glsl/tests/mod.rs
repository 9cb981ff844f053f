//! Tests of the compiler on its own. Those that run shaders are in `capi-tests`.

mod constants;
mod language;
mod linking;
mod robustness;

use super::*;
use crate::ir::Stage::{self, *};
use crate::shader::*;

/// Sources start with their version and any extensions on one line, as in `"330 ARB_gpu_shader5|void main() {}"`.
fn source(short: &str) -> String {
    let (header, body) = short.split_once('|').expect("a header");
    let (extensions, version): (Vec<_>, Vec<_>) = header.split(' ').partition(|word| word.contains('_'));
    let extensions: String = extensions.iter().map(|name| format!("#extension GL_{name}: require\n")).collect();
    format!("#version {}\n{extensions}{body}", version.join(" "))
}

fn compiled(stage: Stage, short: &str) -> Result<Unit, String> {
    compile(stage, source(short).as_bytes(), &Options::ALL).map_err(|error| error.to_string())
}

/// Links shaders that must compile.
fn linked(shaders: &[(Stage, &str)], options: &LinkOptions) -> Result<Linked, String> {
    let units: Vec<Unit> = shaders.iter().map(|(stage, short)| compiled(*stage, short).expect(short)).collect();
    link(&units.iter().collect::<Vec<_>>(), options).map_err(|error| error.to_string())
}

fn separable() -> LinkOptions {
    LinkOptions { separable: true, ..LinkOptions::default() }
}

#[track_caller]
fn assert_fails<T>(result: Result<T, String>, cause: &str, what: &str) {
    let log = result.err().unwrap_or_else(|| panic!("accepted: {what}"));
    assert!(log.contains(cause), "{what}: expected `{cause}` in {log}");
}
