//! Sources made to exhaust the compiler, and sources damaged at random.

use super::language::VALID;
use super::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Compiles, links and drops a vertex shader on a small stack.
fn build(body: String) -> Result<usize, String> {
    let work = move || {
        let unit = compiled(Vertex, &format!("430|{body}"))?;
        link(&[&unit], &separable())
            .map(|linked| linked.shaders[0].function.insts.len())
            .map_err(|error| error.to_string())
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap()
}

fn main_with(statements: String) -> String {
    format!("uniform float u; void main() {{ float x = u; {statements} gl_PointSize = x; }}")
}

/// `count` lines, each made from its own number and the one before.
fn chain(count: usize, line: impl Fn(usize, usize) -> String) -> String {
    (1..=count).map(|i| line(i, i - 1)).collect()
}

#[test]
fn each_limit_is_refused_by_name() {
    let cases = [
        (" ".repeat(limits::SOURCE_BYTES), "longer than"),
        (main_with(format!("x = {}x;", "(".repeat(100_000))), "nested"),
        (main_with(format!("x = {}x;", "- ".repeat(100_000))), "nested"),
        (main_with("{".repeat(100_000)), "nested"),
        (main_with("if (x > 0) x++; else ".repeat(10_000)), "nested"),
        (format!("#if {}\n", "(".repeat(100_000)), "nested"),
        (format!("#define F(x) x\n{}1{}", "F(".repeat(600), ")".repeat(600)), "nested"),
        (chain(40, |i, j| format!("#define M{i} M{j} M{j}\n")) + "M40", "macros expand"),
        ("struct S0 { int a; };".to_string() + &chain(40, |i, j| format!("struct S{i} {{ S{j} a, b; }};")), "members"),
        (format!("int a{};", "[1]".repeat(100)), "nested"),
        ("vec4 a[2000000000];".into(), "larger than"),
        ("float a[100000][2];  void main() {".to_string() + &"a = a;".repeat(100) + "}", "inlined"),
        (
            "void f0() {}".to_string()
                + &chain(40, |i, j| format!("void f{i}() {{ f{j}(); f{j}(); }}"))
                + "void main() { f40(); }",
            "inlined",
        ),
        (
            "void f0() {}".to_string()
                + &chain(2000, |i, j| format!("void f{i}() {{ f{j}(); }}"))
                + "void main() { f2000(); }",
            "nested",
        ),
    ];
    for (body, cause) in cases {
        assert_fails(build(body), cause, cause);
    }
}

#[test]
fn long_and_deep_shaders_within_the_limits_build_on_a_small_stack() {
    assert!(build(main_with(format!("x = x{};", " + u".repeat(20_000)))).unwrap() > 20_000);
    assert!(build(main_with("if (x > 0) x++; else ".repeat(400) + ";")).unwrap() > 400);
    assert!(build(main_with(format!("x = x{};", ".x".repeat(20_000)))).is_ok());
}

/// Words and single characters.
fn pieces(text: &str) -> Vec<&str> {
    text.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_')
        .flat_map(|piece| <[&str; 2]>::from(piece.split_at(piece.len() - 1)))
        .collect()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_damaged_shader_links_or_has_a_log(seed in 0..VALID.len(), edits in prop::collection::vec(any::<(usize, usize, bool)>(), 1..3)) {
        let (stage, text) = VALID[seed];
        let mut pieces = pieces(text);
        for (to, from, keep) in edits {
            let count = pieces.len();
            pieces[to % count] = if keep { pieces[from % count] } else { "" };
        }
        match compile(stage, pieces.concat().as_bytes(), &Options::ALL) {
            Ok(unit) => prop_assert!(link(&[&unit], &separable()).map_or_else(|error| !error.message.is_empty(), |linked| linked.shaders.len() == 1)),
            Err(error) => prop_assert!(error.position.is_some()),
        }
    }
}
