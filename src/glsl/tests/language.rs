//! Shaders that must compile, and shaders that must not.

use super::*;

/// Between them they use most of the language. They are also the seeds of the property tests and the fuzzer.
pub const VALID: &[(Stage, &str)] = &[
    (Vertex, include_str!("shaders/fixed_function.vert")),
    (Fragment, include_str!("shaders/es100.frag")),
    (Fragment, include_str!("shaders/macros.frag")),
    (Fragment, include_str!("shaders/control_flow.frag")),
    (Geometry, include_str!("shaders/streams.geom")),
    (TessControl, include_str!("shaders/patch.tesc")),
    (TessEval, include_str!("shaders/subroutines.tese")),
    (Compute, include_str!("shaders/buffers.comp")),
    (Vertex, include_str!("shaders/layouts.vert")),
    (Fragment, include_str!("shaders/library.frag")),
];

/// Each with a part of its log.
const INVALID: &[(Stage, &str, &str)] = &[
    (Vertex, "110|\n  float x = 1;", "0:3(13): error: cannot convert `int` to `float`"),
    (Vertex, "330|#line 7 2\nfloat x = y;", "2:7(11): error: `y` is not declared"),
    (Vertex, "110|#line 7\nfloat x = \\\n y;", "0:9(2)"),
    (Vertex, "115|", "does not support"),
    (Vertex, "110|#if 1\n", "no `#endif`"),
    (Vertex, "110|#define A 1\n#define A 2\n", "redefined"),
    (Vertex, "110|#define S(a) #a\n", "no `#` operator"),
    (Vertex, "110|#extension GL_X: require\n", "not supported"),
    (Vertex, "100|#if UNKNOWN\n#endif\n", "not defined"),
    (Vertex, "110|void main() {\n#pragma debug(on)\n}", "inside a function"),
    (Vertex, "110|/* open", "unterminated"),
    (Vertex, "110|int a = 1 % 2;", "not available in GLSL 1.10"),
    (Vertex, "130|int row_major;", "reserved word"),
    (Vertex, "330|layout(packed) uniform B { int a; }; int packed;", "reserved word"),
    (Vertex, "130|int a = 4294967296;", "too large"),
    (Vertex, "120|float a[(1, 2)];", "constant expression"),
    (Vertex, "120|float a[2]; float b = a[2];", "out of range"),
    (Vertex, "120|vec3 v = vec3(1, 2);", "too few"),
    (Vertex, "110|void main() { vec2 v; v.xx = v; }", "repeats a component"),
    (Vertex, "110|uniform float u; void main() { u = 1.0; }", "read-only"),
    (Vertex, "110|void f(float) {}", "needs a name"),
    (Vertex, "110|void f() {} struct f { int i; };", "already a function"),
    (Vertex, "120|void f(float a, int b); void f(int a, float b); void main() { f(1, 1); }", "more than one"),
    (Vertex, "130|void main() { switch (1) { case 1: case 1: break; } }", "repeated"),
    (Vertex, "130|float gl_ClipDistance[2];", "cannot be redeclared"),
    (Vertex, "150|out float gl_ClipDistance[2]; out gl_PerVertex { vec4 gl_Position; };", "redeclared twice"),
    (Vertex, "150|vec4 f() { return gl_Vertex; }", "not declared"),
    (Vertex, "330|out flat float x;", "out of order"),
    (Vertex, "440|layout(std140) uniform B { layout(offset = 4) vec4 v; };", "misaligned"),
    (Vertex, "440|out B { layout(location = 1) float f; } b[2];", "cannot have locations"),
    (Fragment, "100|float x;", "no default precision"),
    (Fragment, "100|void f(int a) { int a; }", "already declared"),
    (Fragment, "110|struct S { sampler2D t; int i; }; void f(S s) { s.i = 1; }", "read-only"),
    (Fragment, "100|lowp int f(); highp int f() { return 1; }", "differs from its prototype"),
    (Fragment, "300 es|lowp float sin(int x);", "built-in"),
    (Fragment, "130|in int i;", "must be `flat`"),
    (Fragment, "130|uniform sampler2D s[2]; uniform int i; vec4 c = texture(s[i], vec2(0));", "constant index"),
    (Fragment, "130|out vec4 o; void main() { o = vec4(0); gl_FragColor = o; }", "only one of"),
    (
        Fragment,
        "420|layout(rgba8) readonly uniform image2D i; void main() { imageStore(i, ivec2(0), vec4(0)); }",
        "memory qualifier",
    ),
    (Geometry, "150|layout(lines) in; in float a[3];", "must have 2"),
    (TessControl, "400|out float a[]; void main() { a[0] = 1; }", "gl_InvocationID"),
    (TessControl, "400|void main() { if (true) barrier(); }", "outside control flow"),
    (Compute, "430|layout(local_size_x = 64, local_size_y = 64) in;", "too large"),
];

#[test]
fn valid_shaders_compile_and_link() {
    for &(stage, text) in VALID {
        let unit = compile(stage, text.as_bytes(), &Options::ALL).expect(text);
        let result = link(&[&unit], &separable()).expect(text);
        assert!(
            result.shaders[0].function.insts.iter().any(|inst| matches!(inst.op, crate::ir::Op::Intrinsic(_))),
            "{text}"
        );
    }
}

#[test]
fn invalid_shaders_are_refused_with_their_cause() {
    for &(stage, text, cause) in INVALID {
        assert_fails(compiled(stage, text), cause, text);
    }
}

#[test]
fn a_context_offers_only_its_own_versions_and_extensions() {
    let es2 = Options {
        max_version: 0,
        max_es_version: 100,
        compatibility: false,
        extensions: ExtensionSet::NONE,
        stored: false,
    };
    let accepts = |text: &str| compile(Vertex, text.as_bytes(), &es2).is_ok();
    assert!(accepts("#if GL_ES != 1 || __VERSION__ != 100 || defined GL_EXT_frag_depth\n#error\n#endif"));
    assert!(
        !accepts("#version 110") && !accepts("#version 300 es") && !accepts("#extension GL_EXT_frag_depth: require")
    );
    let warned = compile(Vertex, b"#extension GL_EXT_frag_depth: enable", &es2).unwrap();
    assert!(warned.warnings.starts_with("0:1(12): warning"));
}

#[test]
fn source_as_editors_save_it_gives_the_same_code() {
    let clean = "#version 120\n// note\n#define X \\\n 2.0\nvoid main() { /* c */\ngl_Position = gl_Vertex * X; }\n";
    let code = |bytes: &[u8]| {
        let unit = compile(Vertex, bytes, &Options::ALL).unwrap();
        link(&[&unit], &separable()).unwrap().shaders.remove(0).function.insts
    };
    let latin1: Vec<u8> =
        clean.replace("note", "caf\u{e9} \0 \u{ff}").replace(" c ", "\u{80}").chars().map(|c| c as u8).collect();
    let utf16: Vec<u8> = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.trim_end().into(),
        format!("{clean}\0"),
    ];
    for variant in texts.map(String::into_bytes).iter().chain([&latin1, &utf16]) {
        assert_eq!(code(variant), code(clean.as_bytes()));
    }
}
