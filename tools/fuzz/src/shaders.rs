//! Any bytes as a shader of each stage, linked alone and with all the others that compile, and then drawn with.
#![no_main]

use ferrogl_fuzz::format::{Format, Select};
use ferrogl_fuzz::glsl::{Options, compile, link};
use ferrogl_fuzz::ir::{Shader, Stage};
use ferrogl_fuzz::pipeline::{
    Draw, Filter, Image, Module, Range, Renderer, Sampler, Target, Texture, Topology, Viewport,
};
use ferrogl_fuzz::shader::LinkOptions;
use std::sync::{Arc, LazyLock};

const SIDE: u32 = 4;

/// Stands in front of the shaders of later stages.
static COVER: LazyLock<Arc<Module>> = LazyLock::new(|| {
    let source = b"#version 330\nvoid main() { gl_Position = vec4(ivec2(gl_VertexID) & ivec2(1, 2), 0, 0.25) * 4 - vec4(1, 1, 0, 0); }";
    let unit = compile(Stage::Vertex, source, &Options::ALL).expect("a valid shader");
    Module::new(link(&[&unit], &separable()).expect("a valid program").shaders[0].clone())
});

fn separable() -> LinkOptions {
    LinkOptions { separable: true, ..LinkOptions::default() }
}

/// Takes a shader through lowering and code generation, and runs it on a few lanes.
fn draw_with(shader: &Shader) {
    let image = || Image::new(Format::Rgba8, [SIDE, SIDE, 1], 1).expect("a small image");
    let mut renderer = Renderer::default();
    let mut target = Target { width: SIDE, height: SIDE, ..Target::default() };
    target.colors[0] = Some(image());
    renderer.set_target(&target);
    renderer.state_mut().viewports[0] = Viewport { width: SIDE as f32, height: SIDE as f32, ..Viewport::default() };
    renderer.set_shader(Stage::Vertex, Some(&COVER));
    renderer.set_shader(shader.stage, Some(&Module::new(shader.clone())));
    let sampler = Sampler { mag: Filter::Linear, ..Sampler::default() };
    let texture = Texture::new(&[image()], [Select::R, Select::G, Select::B, Select::A], false, &sampler);
    renderer.set_texture(shader.stage, 0, texture.as_ref());
    renderer.set_image(shader.stage, 0, texture.as_ref());
    let ranges = &[Range { count: 3, instances: 1, ..Range::default() }];
    match shader.stage {
        Stage::Compute => renderer.dispatch([1; 3]),
        Stage::Vertex | Stage::Fragment => {
            renderer.draw(&Draw { topology: Topology::Triangles, indices: None, ranges })
        }
        // These need partners that fit them, which the GL layer sees to.
        Stage::TessControl | Stage::TessEval | Stage::Geometry => {}
    }
    renderer.finish();
}

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let units: Vec<_> = Stage::ALL.iter().filter_map(|&stage| compile(stage, source, &Options::ALL).ok()).collect();
    for unit in &units {
        if let Ok(linked) = link(&[unit], &separable()) {
            assert!(linked.shaders[0].stage == unit.stage);
            draw_with(&linked.shaders[0]);
        }
        assert!(link(&[unit, unit], &separable()).is_err(), "`main` is missing or defined twice");
    }
    let graphics: Vec<_> = units.iter().filter(|unit| matches!(unit.stage, Stage::Vertex | Stage::Fragment)).collect();
    assert!(link(&graphics, &LinkOptions::default()).map_or(true, |linked| linked.shaders.len() == graphics.len()));
});
