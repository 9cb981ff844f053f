//! The linker's rules, and what it reports.

use super::*;
use crate::ir::{Intrinsic, Op, Slot};

const POSITION: &str = "150|void main() { gl_Position = vec4(0); }";

#[test]
fn mismatched_shaders_are_refused_with_their_cause() {
    let geometry = "150|layout(points) in; layout(points, max_vertices = 1) out; void main() { gl_Position = gl_in[0].gl_Position; }";
    let cases: &[(&[(Stage, &str)], &str)] = &[
        (&[(Vertex, "150|void f() {}")], "no `main`"),
        (&[(Vertex, "150|void f(); void main() { f(); }")], "not defined"),
        (&[(Vertex, POSITION), (Vertex, POSITION)], "two shaders"),
        (&[(Vertex, "150|void f(); void main() { f(); }"), (Vertex, "150|void g() { g(); } void f() {}")], "recursion"),
        (
            &[(
                Vertex,
                "400|subroutine void T(); subroutine uniform T t; subroutine(T) void f() { t(); } void main() {}",
            )],
            "recursion",
        ),
        (&[(Vertex, "110|void main() {}")], "gl_Position"),
        (
            &[(
                Vertex,
                "430|layout(binding = 0) uniform atomic_uint a[4097]; void main() { atomicCounterIncrement(a[4096]); }",
            )],
            "too many atomic counters",
        ),
        (&[(Vertex, "450|layout(location = 16) in vec2 a; void main() {}")], "does not fit"),
        (
            &[(Vertex, "450|out float gl_ClipDistance[5]; out float gl_CullDistance[5]; void main() {}")],
            "clip and cull",
        ),
        (&[(Vertex, POSITION), (Fragment, "150|in float a; void main() { gl_FragDepth = a; }")], "not an output"),
        (
            &[(Vertex, "150|out int a; void main() {}"), (Fragment, "150|in float a; void main() {}")],
            "`int` as an output",
        ),
        (
            &[(Vertex, "150|flat out float a; void main() {}"), (Fragment, "150|in float a; void main() {}")],
            "different qualifiers",
        ),
        (
            &[(Vertex, "150|uniform int u = 1; void main() {}"), (Fragment, "150|uniform int u = 2; void main() {}")],
            "initializers",
        ),
        (
            &[(Vertex, "300 es|uniform int u; void main() {}"), (Fragment, "300 es|uniform int u; void main() {}")],
            "different qualifiers",
        ),
        (
            &[
                (Vertex, "150|uniform B { int a; }; void main() {}"),
                (Fragment, "150|uniform B { int b; }; void main() {}"),
            ],
            "differently",
        ),
        (&[(Vertex, "430|buffer B { int a[]; int b; }; void main() { b = a[b]; }")], "unknown size"),
        (
            &[(
                Vertex,
                "430|layout(location = 1) uniform int a[2]; layout(location = 2) uniform int b; void main() {}",
            )],
            "shares location",
        ),
        (
            &[(
                Vertex,
                "440|layout(location = 0) out vec2 a; layout(location = 0, component = 1) out float b; void main() {}",
            )],
            "share location",
        ),
        (
            &[(Vertex, "150|out gl_PerVertex { vec4 gl_Position; }; void main() {}"), (Geometry, geometry)],
            "gl_PerVertex",
        ),
        (
            &[
                (Vertex, "130|flat out vec4 gl_FrontColor; void main() { gl_Position = gl_FrontColor = vec4(0); }"),
                (Fragment, "130|void main() { gl_FragColor = gl_Color; }"),
            ],
            "interpolated differently",
        ),
        (&[(Vertex, POSITION), (Geometry, "150|void main() {}")], "layout qualifier"),
        (&[(Vertex, POSITION), (Fragment, "300 es|void main() {}")], "cannot be linked together"),
    ];
    for (shaders, cause) in cases {
        assert_fails(linked(shaders, &LinkOptions::default()), cause, shaders[shaders.len() - 1].1);
    }
}

#[test]
fn blocks_follow_the_standard_layouts() {
    let members = "{ float a; vec3 b; float c[2]; layout(row_major) mat2x3 m; S s[2]; dvec3 d; }";
    let text = format!(
        "430|struct S {{ int i; vec2 v; }}; layout(std140) uniform U {members} u; layout(std430) buffer B {members} b; void main() {{}}"
    );
    let program = linked(&[(Vertex, &text)], &separable()).unwrap().program;
    let offsets = |interface| program.list(interface).iter().map(|member| member.offset.unwrap()).collect::<Vec<_>>();
    assert_eq!(offsets(Interface::Uniform), [0, 16, 32, 64, 112, 120, 128, 136, 160]);
    assert_eq!(offsets(Interface::BufferVariable), [0, 16, 28, 40, 64, 72, 96]);
    assert_eq!(program.list(Interface::Uniform)[7].name, "U.s[1].v");
    assert_eq!(program.list(Interface::BufferVariable)[4].top_level_stride, 16);
    assert_eq!(program.list(Interface::UniformBlock)[0].size, 192);
}

#[test]
fn locations_keep_clear_of_explicit_ones_and_names_select_elements() {
    let text =
        "430|layout(location = 1) uniform float unused; uniform float a[3]; uniform float b; in mat2 m; in vec4 v;
        void main() { gl_Position = v * a[2] * b * m[0].x; }";
    let options = LinkOptions { attribute_locations: [("v".into(), 1)].into(), ..separable() };
    let program = linked(&[(Vertex, text)], &options).unwrap().program;
    let locations =
        ["a", "a[2]", "a[3]", "a[02]", "b", "b[0]", "unused"].map(|name| program.location(Interface::Uniform, name));
    assert_eq!(locations, [Some(2), Some(4), None, None, Some(0), None, None]);
    assert_eq!((program.location(Interface::Input, "m"), program.attribute_mask), (Some(2), 0b1110));
}

#[test]
fn each_vertex_lists_the_members_of_its_structures_at_the_same_locations() {
    let text = "440|layout(lines) in; layout(points, max_vertices = 1) out; struct S { dvec4 a; float b[2]; };
        layout(location = 1) in S v[][2]; void main() { gl_PointSize = v[1][1].b[0]; }";
    let program = linked(&[(Geometry, text)], &separable()).unwrap().program;
    let locations = ["v[0][0].a", "v[0][1].b[1]", "v[1][0].a", "v[2][0].a", "v[0].a"]
        .map(|name| program.location(Interface::Input, name));
    assert_eq!(locations, [Some(1), Some(8), Some(1), None, None]);
}

#[test]
fn only_the_built_in_state_that_is_read_is_asked_for() {
    let text = "120|void main() { gl_Position = gl_LightSource[1].diffuse * gl_TextureMatrix[2]; }";
    let state = linked(&[(Vertex, text)], &separable()).unwrap().program.state;
    let names: Vec<_> = state.iter().map(|part| (&*part.name, part.words)).collect();
    assert_eq!(names, [("gl_LightSource[1].diffuse", 4), ("gl_TextureMatrix[2]", 16)]);
}

#[test]
fn uniforms_are_active_only_as_far_as_they_are_read() {
    let text = "120|uniform float a[9], b[9]; float f(float x[9]) { return x[0]; } void main() { gl_Position = gl_LightSource[2].ambient * a[3] * f(b); }";
    let program = linked(&[(Vertex, text)], &separable()).unwrap().program;
    let listed: Vec<_> =
        program.list(Interface::Uniform).iter().map(|uniform| (&*uniform.name, uniform.array_length)).collect();
    assert_eq!(listed, [("a[0]", Some(4)), ("b[0]", Some(9)), ("gl_LightSource[2].ambient", None)]);
}

#[test]
fn feedback_skips_and_changes_buffers() {
    let names = ["a[1]", "gl_SkipComponents2", "gl_PointSize", "gl_NextBuffer", "B.b"];
    let options = LinkOptions { feedback_varyings: names.map(String::from).into(), ..LinkOptions::default() };
    let text = "400|out vec2 a[2]; out B { float b; } block; void main() {}";
    let feedback = linked(&[(Vertex, text)], &options).unwrap().program.feedback;
    assert_eq!(feedback.iter().map(|buffer| (buffer.binding, buffer.stride)).collect::<Vec<_>>(), [(0, 20), (1, 4)]);
    assert_eq!(feedback[0].words[2], (Slot::POINT_SIZE, 16));
}

#[test]
fn a_large_constant_array_is_read_from_the_uniforms_but_is_not_one() {
    let values: Vec<String> = (0..40).map(|value| value.to_string()).collect();
    let text = format!("330|void main() {{ int t[40] = int[]({}); gl_PointSize = t[gl_VertexID]; }}", values.join(","));
    let Linked { program, shaders } = linked(&[(Vertex, &text)], &separable()).unwrap();
    assert!(program.initial_words.iter().copied().eq(0..40) && program.list(Interface::Uniform).is_empty());
    let insts = &shaders[0].function.insts;
    assert!(insts.len() < 20 && insts.iter().any(|inst| matches!(inst.op, Op::Intrinsic(Intrinsic::Load(_)))));
}
