use super::uniforms::BuiltIn;
use super::*;
use crate::gl::compat::{environment, fragment as fog, lighting, texgen};
use crate::gl::context::Flags;
use crate::gl::get::set_capability;
use crate::gl::texture::level::Shape;
use crate::gl::{pixels, texture};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const TARGETS: [GLenum; 5] = [GL_TEXTURE_1D, GL_TEXTURE_2D, GL_TEXTURE_3D, GL_TEXTURE_CUBE_MAP, GL_TEXTURE_RECTANGLE];

#[derive(Clone, Debug)]
enum Change {
    Enable(GLenum),
    Unit(usize),
    Texture(GLenum, GLenum),
    Environment(GLenum, GLenum),
    Texgen(GLenum, GLenum),
    Light(GLenum, GLenum),
    LightModel(GLenum),
    Fog(GLenum),
}

fn change() -> impl Strategy<Value = Change> {
    const SWITCHES: &[GLenum] =
        &[GL_LIGHTING, GL_LIGHT0, GL_LIGHT1, GL_COLOR_MATERIAL, GL_NORMALIZE, GL_RESCALE_NORMAL, GL_FOG, GL_COLOR_SUM];
    const FORMATS: &[GLenum] = &[GL_RGBA8, GL_ALPHA8, GL_INTENSITY8, GL_LUMINANCE8, GL_DEPTH_COMPONENT16];
    const MODES: &[GLenum] = &[GL_COMBINE, GL_REPLACE, GL_DECAL, GL_BLEND, GL_ADD];
    const FUNCTIONS: &[GLenum] =
        &[GL_REPLACE, GL_ADD, GL_ADD_SIGNED, GL_INTERPOLATE, GL_SUBTRACT, GL_DOT3_RGB, GL_DOT3_RGBA];
    const TEXGEN: &[GLenum] = &[GL_OBJECT_LINEAR, GL_EYE_LINEAR, GL_SPHERE_MAP, GL_NORMAL_MAP, GL_REFLECTION_MAP];
    prop_oneof![
        select(SWITCHES).prop_map(Change::Enable),
        (0..3usize).prop_map(Change::Unit),
        (select(&TARGETS[..]), select(FORMATS)).prop_map(|(target, format)| Change::Texture(target, format)),
        select(MODES).prop_map(|mode| Change::Environment(GL_TEXTURE_ENV_MODE, mode)),
        select(FUNCTIONS).prop_map(|function| Change::Environment(GL_COMBINE_RGB, function)),
        select(&[GL_TEXTURE1, GL_CONSTANT, GL_PRIMARY_COLOR][..])
            .prop_map(|from| Change::Environment(GL_SRC1_RGB, from)),
        (GL_SRC_COLOR..=GL_ONE_MINUS_SRC_ALPHA).prop_map(|operand| Change::Environment(GL_OPERAND0_RGB, operand)),
        (GL_S..=GL_T, select(TEXGEN)).prop_map(|(coordinate, mode)| Change::Texgen(coordinate, mode)),
        (GL_LIGHT0..=GL_LIGHT1, GL_AMBIENT..=GL_QUADRATIC_ATTENUATION)
            .prop_map(|(light, name)| Change::Light(light, name)),
        (GL_LIGHT_MODEL_LOCAL_VIEWER..=GL_LIGHT_MODEL_TWO_SIDE).prop_map(Change::LightModel),
        select(&[GL_LINEAR, GL_EXP2][..]).prop_map(Change::Fog),
    ]
}

fn apply(ctx: &mut Context, change: Change) -> GlResult {
    let halves = Values::from_scalars(&[0.5f32; 4]);
    match change {
        Change::Enable(name) => set_capability(ctx, name, None, true),
        Change::Unit(unit) => texture::active_texture(ctx, GL_TEXTURE0 + unit as GLenum),
        Change::Texture(GL_TEXTURE_3D, GL_DEPTH_COMPONENT16) => Ok(()),
        Change::Texture(target, format) => {
            let (texture, _) = texture::select(ctx, Some(target), None, |_| true)?;
            let internal = pixels::internal::InternalFormat::named(format).expect("the format exists");
            let mut state = texture.lock();
            state.parameters.sampler.compare_mode = GL_COMPARE_REF_TO_TEXTURE;
            for face in 0..texture.kind.faces() {
                state.define(ctx, 0, face, Shape::new(internal, [1; 3]))?;
            }
            set_capability(ctx, target, None, true)
        }
        Change::Environment(name, value) => {
            environment::tex_env(ctx, GL_TEXTURE_ENV, name, Values::from_scalars(&[value]))
        }
        Change::Texgen(coordinate, mode) => {
            texgen::tex_gen(ctx, coordinate, GL_TEXTURE_GEN_MODE, Values::from_scalars(&[mode]))?;
            set_capability(ctx, GL_TEXTURE_GEN_S + coordinate - GL_S, None, true)
        }
        Change::Light(light, name) => lighting::light(ctx, light, name, halves),
        Change::LightModel(name) => lighting::light_model(ctx, name, halves),
        Change::Fog(mode) => fog::fog(ctx, GL_FOG_MODE, Values::from_scalars(&[mode])),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_state_gives_shaders_whose_uniforms_are_all_filled(
        changes in proptest::collection::vec(change(), 0..90),
        material_arrays in 0..1024u16,
    ) {
        let mut ctx = Context::new(Api::Compat, 45, Flags::default(), Arc::default());
        for change in changes {
            apply(&mut ctx, change).expect("the change is valid");
        }
        ctx.compat.shaders.material_arrays = material_arrays;
        refresh(&mut ctx).expect("the generated text compiles");
        for stage in [Stage::Vertex, Stage::Fragment] {
            let executable = ctx.compat.shaders.stand_in(stage).flatten().expect("no program is in use");
            prop_assert!(executable.linked.state.iter().all(|uniform| BuiltIn::named(&uniform.name).is_some()));
        }
    }
}
