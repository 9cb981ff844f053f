//! The tables of built-in variables, uniforms and constants.

use super::stages::*;
use crate::ir::{Builder, Slot, Stage, System, Value};
use crate::shader::attribute;
use crate::shader::extensions::Extension::*;
use crate::shader::language::*;
use crate::shader::limits::*;
use crate::shader::qualifiers::{Qualifiers, Storage, Storage::In, Storage::Out};
use crate::shader::types::{Field, Type};
use once_cell::sync::Lazy;

/// Where a built-in input or output lives.
#[derive(Clone, Copy)]
pub enum Source {
    Slot(Slot),
    /// A slot that is a member of `gl_PerVertex`.
    Vertex(Slot),
    Attribute(u8),
    /// Gives a component, knowing the work group's size.
    System(fn(&Builder, u8, [u32; 3]) -> Value),
}

pub struct Row {
    pub name: &'static str,
    ty: &'static str,
    pub storage: Storage,
    pub stages: u8,
    pub gate: Gate,
    pub source: Source,
}

const fn row(name: &'static str, ty: &'static str, storage: Storage, stages: u8, gate: Gate, source: Source) -> Row {
    Row { name, ty, storage, stages, gate, source }
}

/// A system value, which takes a component's number if it is written with `(_)`.
macro_rules! system {
    ($value:ident) => {
        Source::System(|b, _, _| b.system(System::$value))
    };
    ($value:ident(_)) => {
        Source::System(|b, i, _| b.system(System::$value(i)))
    };
}

fn global_invocation(b: &Builder, axis: u8, size: [u32; 3]) -> Value {
    let group = b.i32(b.system(System::WorkGroupId(axis)));
    (group * size[usize::from(axis)] + b.i32(b.system(System::LocalInvocationId(axis)))).v
}

const DRAW_PARAMETERS: Gate = only(&[ARB_shader_draw_parameters]);
const BALLOT: Gate = only(&[ARB_shader_ballot]);
/// Each invocation is a subgroup of its own, so the masks and numbers of subgroups are zero or one.
const ZERO: Source = Source::System(|_, _, _| Value::ZERO);
const ONE: Source = Source::System(|_, word, _| Value::Const((word == 0).into()));
const OLD_OUTPUTS: Gate = ALWAYS.until(420);
const DUAL_SOURCE: Gate = only(&[EXT_blend_func_extended]).until(140);
const BOUNDING_BOX: Slot = Slot::patch(Slot::LOCATIONS - 2, 0);
pub const STAGE_POINT_SIZE: Gate = DESKTOP.or(&[
    EXT_geometry_point_size,
    OES_geometry_point_size,
    EXT_tessellation_point_size,
    OES_tessellation_point_size,
]);

#[rustfmt::skip]
pub const VARIABLES: &[Row] = &[
    row("gl_Position", "vec4", Out, PRIMITIVE, ALWAYS, Source::Vertex(Slot::POSITION)),
    row("gl_PointSize", "float", Out, VERTEX, ALWAYS, Source::Vertex(Slot::POINT_SIZE)),
    row("gl_PointSize", "float", Out, PRIMITIVE & !VERTEX, STAGE_POINT_SIZE, Source::Vertex(Slot::POINT_SIZE)),
    row("gl_ClipDistance", "float[]", Out, PRIMITIVE, CLIP_DISTANCE, Source::Vertex(Slot::CLIP_DISTANCE)),
    row("gl_CullDistance", "float[]", Out, PRIMITIVE, CULL_DISTANCE, Source::Vertex(Slot::CULL_DISTANCE)),
    row("gl_ClipVertex", "vec4", Out, PRIMITIVE, FIXED_FUNCTION, Source::Vertex(Slot::CLIP_VERTEX)),
    row("gl_FrontColor", "vec4", Out, PRIMITIVE, FIXED_FUNCTION, Source::Vertex(Slot::FRONT_COLOR)),
    row("gl_BackColor", "vec4", Out, PRIMITIVE, FIXED_FUNCTION, Source::Vertex(Slot::BACK_COLOR)),
    row("gl_FrontSecondaryColor", "vec4", Out, PRIMITIVE, FIXED_FUNCTION, Source::Vertex(Slot::FRONT_SECONDARY_COLOR)),
    row("gl_BackSecondaryColor", "vec4", Out, PRIMITIVE, FIXED_FUNCTION, Source::Vertex(Slot::BACK_SECONDARY_COLOR)),
    row("gl_TexCoord", "vec4[]", Out, PRIMITIVE, FIXED_FUNCTION, Source::Vertex(Slot::TEX_COORD)),
    row("gl_FogFragCoord", "float", Out, PRIMITIVE, FIXED_FUNCTION, Source::Vertex(Slot::FOG_COORD)),

    row("gl_VertexID", "int", In, VERTEX, INTEGERS, system!(VertexId)),
    row("gl_InstanceID", "int", In, VERTEX, since(140, 300).or(&[ARB_draw_instanced, EXT_gpu_shader4]), system!(InstanceId)),
    row("gl_InstanceIDARB", "int", In, VERTEX, only(&[ARB_draw_instanced]), system!(InstanceId)),
    row("gl_InstanceIDEXT", "int", In, VERTEX, only(&[EXT_draw_instanced]), system!(InstanceId)),
    row("gl_BaseVertex", "int", In, VERTEX, desktop(460), system!(BaseVertex)),
    row("gl_BaseInstance", "int", In, VERTEX, desktop(460), system!(BaseInstance)),
    row("gl_DrawID", "int", In, VERTEX, desktop(460), system!(DrawId)),
    row("gl_BaseVertexARB", "int", In, VERTEX, DRAW_PARAMETERS, system!(BaseVertex)),
    row("gl_BaseInstanceARB", "int", In, VERTEX, DRAW_PARAMETERS, system!(BaseInstance)),
    row("gl_DrawIDARB", "int", In, VERTEX, DRAW_PARAMETERS, system!(DrawId)),
    row("gl_Vertex", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::POSITION)),
    row("gl_Normal", "vec3", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::NORMAL)),
    row("gl_Color", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::COLOR)),
    row("gl_SecondaryColor", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::SECONDARY_COLOR)),
    row("gl_FogCoord", "float", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::FOG_COORD)),
    row("gl_MultiTexCoord0", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::TEX_COORD)),
    row("gl_MultiTexCoord1", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::TEX_COORD + 1)),
    row("gl_MultiTexCoord2", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::TEX_COORD + 2)),
    row("gl_MultiTexCoord3", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::TEX_COORD + 3)),
    row("gl_MultiTexCoord4", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::TEX_COORD + 4)),
    row("gl_MultiTexCoord5", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::TEX_COORD + 5)),
    row("gl_MultiTexCoord6", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::TEX_COORD + 6)),
    row("gl_MultiTexCoord7", "vec4", In, VERTEX, FIXED_FUNCTION, Source::Attribute(attribute::TEX_COORD + 7)),
    row("gl_Layer", "int", Out, VERTEX, only(&[AMD_vertex_shader_layer]), Source::Slot(Slot::LAYER)),
    row("gl_ViewportIndex", "int", Out, VERTEX, only(&[AMD_vertex_shader_viewport_index]), Source::Slot(Slot::VIEWPORT_INDEX)),
    row("gl_Layer", "int", Out, VERTEX | EVALUATION, only(&[ARB_shader_viewport_layer_array]), Source::Slot(Slot::LAYER)),
    row("gl_ViewportIndex", "int", Out, VERTEX | EVALUATION, only(&[ARB_shader_viewport_layer_array]), Source::Slot(Slot::VIEWPORT_INDEX)),

    row("gl_PatchVerticesIn", "int", In, CONTROL | EVALUATION, ALWAYS, system!(PatchVertices)),
    row("gl_PrimitiveID", "int", In, CONTROL | EVALUATION, ALWAYS, system!(PrimitiveId)),
    row("gl_InvocationID", "int", In, CONTROL, ALWAYS, system!(InvocationId)),
    row("gl_TessLevelOuter", "float[4]", Out, CONTROL, ALWAYS, Source::Slot(Slot::TESS_LEVEL_OUTER)),
    row("gl_TessLevelInner", "float[2]", Out, CONTROL, ALWAYS, Source::Slot(Slot::TESS_LEVEL_INNER)),
    row("gl_BoundingBox", "vec4[2]", Out, CONTROL, since(NEVER, 320).or(&[ARB_ES3_2_compatibility]), Source::Slot(BOUNDING_BOX)),
    row("gl_BoundingBoxEXT", "vec4[2]", Out, CONTROL, only(&[EXT_primitive_bounding_box]), Source::Slot(BOUNDING_BOX)),
    row("gl_BoundingBoxOES", "vec4[2]", Out, CONTROL, only(&[OES_primitive_bounding_box]), Source::Slot(BOUNDING_BOX)),
    row("gl_TessLevelOuter", "float[4]", In, EVALUATION, ALWAYS, Source::Slot(Slot::TESS_LEVEL_OUTER)),
    row("gl_TessLevelInner", "float[2]", In, EVALUATION, ALWAYS, Source::Slot(Slot::TESS_LEVEL_INNER)),
    row("gl_TessCoord", "vec3", In, EVALUATION, ALWAYS, system!(TessCoord(_))),

    row("gl_PrimitiveIDIn", "int", In, GEOMETRY_STAGE, ALWAYS, system!(PrimitiveId)),
    row("gl_InvocationID", "int", In, GEOMETRY_STAGE, since(400, 310).or(&[ARB_gpu_shader5]), system!(InvocationId)),
    row("gl_PrimitiveID", "int", Out, GEOMETRY_STAGE, ALWAYS, Source::Slot(Slot::PRIMITIVE_ID)),
    row("gl_Layer", "int", Out, GEOMETRY_STAGE, ALWAYS, Source::Slot(Slot::LAYER)),
    row("gl_ViewportIndex", "int", Out, GEOMETRY_STAGE, VIEWPORT_ARRAY, Source::Slot(Slot::VIEWPORT_INDEX)),

    row("gl_FragCoord", "vec4", In, FRAGMENT, ALWAYS, system!(FragCoord(_))),
    row("gl_FrontFacing", "bool", In, FRAGMENT, ALWAYS, system!(FrontFacing)),
    row("gl_PointCoord", "vec2", In, FRAGMENT, ALWAYS, system!(PointCoord(_))),
    row("gl_PrimitiveID", "int", In, FRAGMENT, GEOMETRY.or(&[EXT_gpu_shader4, EXT_tessellation_shader, OES_tessellation_shader]), system!(PrimitiveId)),
    row("gl_SampleID", "int", In, FRAGMENT, SAMPLE_VARIABLES, system!(SampleId)),
    row("gl_SamplePosition", "vec2", In, FRAGMENT, SAMPLE_VARIABLES, system!(SamplePosition(_))),
    row("gl_SampleMaskIn", "int[1]", In, FRAGMENT, since(400, 320).or(&[ARB_gpu_shader5, OES_sample_variables]), system!(SampleMaskIn)),
    row("gl_NumSamples", "int", In, ANY, SAMPLE_VARIABLES, system!(NumSamples)),
    row("gl_HelperInvocation", "bool", In, FRAGMENT, since(450, 310).or(&[ARB_ES3_1_compatibility]), system!(HelperInvocation)),
    row("gl_Layer", "int", In, FRAGMENT, since(430, 320).or(&[ARB_fragment_layer_viewport, OES_geometry_shader, EXT_geometry_shader]), Source::Slot(Slot::LAYER)),
    row("gl_ViewportIndex", "int", In, FRAGMENT, desktop(430).or(&[ARB_fragment_layer_viewport, OES_viewport_array]), Source::Slot(Slot::VIEWPORT_INDEX)),
    row("gl_ClipDistance", "float[]", In, FRAGMENT, CLIP_DISTANCE, Source::Slot(Slot::CLIP_DISTANCE)),
    row("gl_CullDistance", "float[]", In, FRAGMENT, CULL_DISTANCE, Source::Slot(Slot::CULL_DISTANCE)),
    row("gl_Color", "vec4", In, FRAGMENT, FIXED_FUNCTION, Source::Slot(Slot::FRONT_COLOR)),
    row("gl_SecondaryColor", "vec4", In, FRAGMENT, FIXED_FUNCTION, Source::Slot(Slot::FRONT_SECONDARY_COLOR)),
    row("gl_TexCoord", "vec4[]", In, FRAGMENT, FIXED_FUNCTION, Source::Slot(Slot::TEX_COORD)),
    row("gl_FogFragCoord", "float", In, FRAGMENT, FIXED_FUNCTION, Source::Slot(Slot::FOG_COORD)),
    row("gl_FragColor", "vec4", Out, FRAGMENT, OLD_OUTPUTS, Source::Slot(Slot::FRAG_COLOR)),
    row("gl_FragData", "vec4[8]", Out, FRAGMENT, OLD_OUTPUTS, Source::Slot(Slot::color(0, 0))),
    row("gl_SecondaryFragColorEXT", "vec4", Out, FRAGMENT, DUAL_SOURCE, Source::Slot(Slot::SECOND_COLOR)),
    row("gl_SecondaryFragDataEXT", "vec4[1]", Out, FRAGMENT, DUAL_SOURCE, Source::Slot(Slot::SECOND_COLOR)),
    row("gl_FragDepth", "float", Out, FRAGMENT, since(110, 300), Source::Slot(Slot::FRAG_DEPTH)),
    row("gl_FragDepthEXT", "float", Out, FRAGMENT, only(&[EXT_frag_depth]), Source::Slot(Slot::FRAG_DEPTH)),
    row("gl_FragStencilRefARB", "int", Out, FRAGMENT, only(&[ARB_shader_stencil_export]), Source::Slot(Slot::STENCIL_REFERENCE)),
    row("gl_FragStencilRefAMD", "int", Out, FRAGMENT, only(&[AMD_shader_stencil_export]), Source::Slot(Slot::STENCIL_REFERENCE)),
    row("gl_LastFragData", "vec4[8]", In, FRAGMENT, FRAMEBUFFER_FETCH.until(420), system!(LastColor(_))),
    row("gl_SampleMask", "int[1]", Out, FRAGMENT, SAMPLE_VARIABLES, Source::Slot(Slot::SAMPLE_MASK)),

    row("gl_SubGroupSizeARB", "uint", In, ANY, BALLOT, ONE),
    row("gl_SubGroupInvocationARB", "uint", In, ANY, BALLOT, ZERO),
    row("gl_SubGroupEqMaskARB", "uint64_t", In, ANY, BALLOT, ONE),
    row("gl_SubGroupGeMaskARB", "uint64_t", In, ANY, BALLOT, ONE),
    row("gl_SubGroupGtMaskARB", "uint64_t", In, ANY, BALLOT, ZERO),
    row("gl_SubGroupLeMaskARB", "uint64_t", In, ANY, BALLOT, ONE),
    row("gl_SubGroupLtMaskARB", "uint64_t", In, ANY, BALLOT, ZERO),
    
    row("gl_NumWorkGroups", "uvec3", In, COMPUTE_STAGE, ALWAYS, system!(NumWorkGroups(_))),
    row("gl_WorkGroupID", "uvec3", In, COMPUTE_STAGE, ALWAYS, system!(WorkGroupId(_))),
    row("gl_LocalInvocationID", "uvec3", In, COMPUTE_STAGE, ALWAYS, system!(LocalInvocationId(_))),
    row("gl_LocalInvocationIndex", "uint", In, COMPUTE_STAGE, ALWAYS, system!(LocalInvocationIndex)),
    row("gl_GlobalInvocationID", "uvec3", In, COMPUTE_STAGE, ALWAYS, Source::System(global_invocation)),
];

impl Row {
    pub fn ty(&self) -> Type {
        parse_type(self.ty)
    }

    pub fn is_in(&self, stage: Stage, language: &Language) -> bool {
        self.stages & bit(stage) != 0 && language.has(self.gate)
    }
}

/// Where a built-in variable or a member of `gl_PerVertex` lives.
pub fn source(name: &str, storage: Storage, stage: Stage) -> Option<Source> {
    let named = || VARIABLES.iter().filter(|row| row.name == name);
    named().find(|row| row.storage == storage && row.stages & bit(stage) != 0).or(named().next()).map(|row| row.source)
}

/// Structures, each with its members by type.
const STRUCTURES: [(&str, &[(&str, &str)]); 8] = [
    ("gl_DepthRangeParameters", &[("float", "near far diff")]),
    (
        "gl_PointParameters",
        &[(
            "float",
            "size sizeMin sizeMax fadeThresholdSize \
             distanceConstantAttenuation distanceLinearAttenuation distanceQuadraticAttenuation",
        )],
    ),
    ("gl_MaterialParameters", &[("vec4", "emission ambient diffuse specular"), ("float", "shininess")]),
    (
        "gl_LightSourceParameters",
        &[
            ("vec4", "ambient diffuse specular position halfVector"),
            ("vec3", "spotDirection"),
            (
                "float",
                "spotExponent spotCutoff spotCosCutoff constantAttenuation linearAttenuation quadraticAttenuation",
            ),
        ],
    ),
    ("gl_LightModelParameters", &[("vec4", "ambient")]),
    ("gl_LightModelProducts", &[("vec4", "sceneColor")]),
    ("gl_LightProducts", &[("vec4", "ambient diffuse specular")]),
    ("gl_FogParameters", &[("vec4", "color"), ("float", "density start end scale")]),
];

/// Made once, because each structure must be one type however often it is named.
static STRUCTURE_TYPES: Lazy<[Type; 8]> = Lazy::new(|| {
    STRUCTURES.map(|(name, members)| {
        let field = |ty, name: &str| Field { name: name.into(), ty: parse_type(ty), qualifiers: Qualifiers::default() };
        let fields = members.iter().flat_map(|&(ty, names)| names.split(' ').map(move |name| field(ty, name)));
        Type::record_of(name.into(), fields.collect(), false)
    })
});

pub fn structure(name: &str) -> Option<Type> {
    STRUCTURES.iter().position(|row| row.0 == name).map(|index| STRUCTURE_TYPES[index].clone())
}

fn parse_type(text: &str) -> Type {
    match text.strip_suffix(']').and_then(|text| text.split_once('[')) {
        Some((element, length)) => parse_type(element).array_of(length.parse().unwrap_or(0)),
        None => Type::from_name(text).or_else(|| structure(text)).unwrap_or(Type::Void),
    }
}

const _: () =
    assert!(LIGHTS == 8 && TEXTURE_COORDS == 8 && CLIP_DISTANCES == 8 && DRAW_BUFFERS == 8, "sizes in the tables");

/// The fixed-function state that shaders can read, by type and without the `gl_`.
const UNIFORMS: &[(&str, &str)] = &[
    ("mat4", "ModelViewMatrix ProjectionMatrix ModelViewProjectionMatrix"),
    ("mat4[8]", "TextureMatrix"),
    ("mat3", "NormalMatrix"),
    ("float", "NormalScale"),
    (
        "vec4[8]",
        "ClipPlane TextureEnvColor EyePlaneS EyePlaneT EyePlaneR EyePlaneQ \
         ObjectPlaneS ObjectPlaneT ObjectPlaneR ObjectPlaneQ",
    ),
    ("gl_PointParameters", "Point"),
    ("gl_MaterialParameters", "FrontMaterial BackMaterial"),
    ("gl_LightSourceParameters[8]", "LightSource"),
    ("gl_LightModelParameters", "LightModel"),
    ("gl_LightModelProducts", "FrontLightModelProduct BackLightModelProduct"),
    ("gl_LightProducts[8]", "FrontLightProduct BackLightProduct"),
    ("gl_FogParameters", "Fog"),
];

/// The time at which the draw or dispatch was issued. No shader can spell this name.
pub const CLOCK_START: &str = "gl_#Clock";
/// An input to shaders, which is kept as a uniform because each view is a draw of its own.
pub const VIEW_ID: &str = "gl_ViewID_OVR";

pub fn uniform(name: &str, language: &Language) -> Option<Type> {
    match name {
        "gl_DepthRange" => return structure("gl_DepthRangeParameters"),
        CLOCK_START => return Some(parse_type("uvec2")),
        VIEW_ID => return language.has(MULTIVIEW).then_some(Type::UINT),
        _ => {}
    }
    let name = name.strip_prefix("gl_").filter(|_| language.has(FIXED_FUNCTION))?;
    let derives = |ty: &str, rest: &str| {
        rest.is_empty() || ty.starts_with("mat4") && matches!(rest, "Inverse" | "Transpose" | "InverseTranspose")
    };
    let lists = |row: &&(&str, &str)| {
        row.1.split(' ').any(|base| name.strip_prefix(base).is_some_and(|rest| derives(row.0, rest)))
    };
    UNIFORMS.iter().find(lists).map(|row| parse_type(row.0))
}

const VECTORS: Gate = since(410, 100);
const ES3_VECTORS: Gate = since(NEVER, 300);
const DESKTOP_IMAGES: Gate = desktop(420).or(&[ARB_shader_image_load_store]);

/// Constants without their `gl_`. `*` stands for the name of any stage.
#[rustfmt::skip]
const CONSTANTS: &[(&str, Gate, &[u32])] = &[
    ("MaxVertexAttribs", ALWAYS, &[VERTEX_ATTRIBS]),
    ("MaxTextureImageUnits", ALWAYS, &[STAGE_TEXTURE_UNITS]),
    ("MaxCombinedTextureImageUnits", ALWAYS, &[COMBINED_TEXTURE_UNITS]),
    ("MaxDrawBuffers", ALWAYS, &[DRAW_BUFFERS]),
    ("MaxDualSourceDrawBuffersEXT", only(&[EXT_blend_func_extended]), &[DUAL_SOURCE_DRAW_BUFFERS]),
    ("MaxVertexUniformComponents", DESKTOP, &[UNIFORM_COMPONENTS]),
    ("MaxFragmentUniformComponents", DESKTOP, &[UNIFORM_COMPONENTS]),
    ("MaxVertexUniformVectors", VECTORS, &[UNIFORM_COMPONENTS / 4]),
    ("MaxFragmentUniformVectors", VECTORS, &[UNIFORM_COMPONENTS / 4]),
    ("MaxVaryingVectors", VECTORS.until(500), &[VARYING_VECTORS]),
    ("MaxVertexOutputVectors", ES3_VECTORS, &[VARYING_VECTORS]),
    ("MaxFragmentInputVectors", ES3_VECTORS, &[VARYING_VECTORS]),
    ("MaxVaryingFloats", DESKTOP.until(420), &[VARYING_COMPONENTS]),
    ("MaxVaryingComponents", desktop(130), &[VARYING_COMPONENTS]),
    ("MaxVertexOutputComponents", desktop(150), &[VARYING_COMPONENTS]),
    ("MaxFragmentInputComponents", desktop(150), &[VARYING_COMPONENTS]),
    ("MaxLights", FIXED_FUNCTION, &[LIGHTS]),
    ("MaxClipPlanes", FIXED_FUNCTION, &[CLIP_DISTANCES]),
    ("MaxTextureUnits", FIXED_FUNCTION, &[TEXTURE_COORDS]),
    ("MaxTextureCoords", FIXED_FUNCTION, &[TEXTURE_COORDS]),
    ("MaxClipDistances", CLIP_DISTANCE, &[CLIP_DISTANCES]),
    ("MaxCullDistances", CULL_DISTANCE, &[CLIP_DISTANCES]),
    ("MaxCombinedClipAndCullDistances", CULL_DISTANCE, &[CLIP_DISTANCES]),
    ("MinProgramTexelOffset", INTEGERS.or(&[ARB_shading_language_420pack]), &[MIN_TEXEL_OFFSET as u32]),
    ("MaxProgramTexelOffset", INTEGERS.or(&[ARB_shading_language_420pack]), &[MAX_TEXEL_OFFSET as u32]),
    ("MaxGeometryInputComponents", GEOMETRY, &[VARYING_COMPONENTS]),
    ("MaxGeometryOutputComponents", GEOMETRY, &[VARYING_COMPONENTS]),
    ("MaxGeometryVaryingComponents", desktop(150), &[VARYING_COMPONENTS]),
    ("MaxGeometryOutputVertices", GEOMETRY, &[GEOMETRY_OUTPUT_VERTICES]),
    ("MaxGeometryTotalOutputComponents", GEOMETRY, &[GEOMETRY_TOTAL_OUTPUT_COMPONENTS]),
    ("MaxPatchVertices", TESSELLATION, &[PATCH_VERTICES]),
    ("MaxTessGenLevel", TESSELLATION, &[TESS_GEN_LEVEL]),
    ("MaxTessPatchComponents", TESSELLATION, &[TESS_PATCH_COMPONENTS]),
    ("MaxTessControlInputComponents", TESSELLATION, &[VARYING_COMPONENTS]),
    ("MaxTessControlOutputComponents", TESSELLATION, &[VARYING_COMPONENTS]),
    ("MaxTessControlTotalOutputComponents", TESSELLATION, &[TESS_CONTROL_TOTAL_OUTPUT_COMPONENTS]),
    ("MaxTessEvaluationInputComponents", TESSELLATION, &[VARYING_COMPONENTS]),
    ("MaxTessEvaluationOutputComponents", TESSELLATION, &[VARYING_COMPONENTS]),
    ("MaxComputeWorkGroupCount", COMPUTE, &COMPUTE_WORK_GROUP_COUNT),
    ("MaxComputeWorkGroupSize", COMPUTE, &COMPUTE_WORK_GROUP_SIZE),
    ("MaxViewports", VIEWPORT_ARRAY, &[VIEWPORTS]),
    ("MaxSamples", since(450, 320).or(&[OES_sample_variables, ARB_ES3_1_compatibility]), &[SAMPLES]),
    ("MaxTransformFeedbackBuffers", ENHANCED_LAYOUTS, &[FEEDBACK_BUFFERS]),
    ("MaxTransformFeedbackInterleavedComponents", ENHANCED_LAYOUTS, &[FEEDBACK_INTERLEAVED_COMPONENTS]),
    ("MaxCombinedAtomicCounters", ATOMIC_COUNTERS, &[COMBINED_ATOMIC_COUNTERS]),
    ("MaxCombinedAtomicCounterBuffers", ATOMIC_COUNTERS, &[COMBINED_ATOMIC_BUFFERS]),
    ("MaxAtomicCounterBindings", ATOMIC_COUNTERS, &[ATOMIC_BUFFER_BINDINGS]),
    ("MaxAtomicCounterBufferSize", ATOMIC_COUNTERS, &[ATOMIC_BUFFER_SIZE]),
    ("MaxImageUnits", IMAGES, &[IMAGE_UNITS]),
    ("MaxImageSamples", DESKTOP_IMAGES, &[IMAGE_SAMPLES]),
    ("MaxCombinedImageUniforms", IMAGES, &[COMBINED_IMAGES]),
    ("MaxCombinedImageUnitsAndFragmentOutputs", DESKTOP_IMAGES, &[COMBINED_OUTPUT_RESOURCES]),
    ("MaxCombinedShaderOutputResources", since(430, 310).or(&[ARB_ES3_1_compatibility]), &[COMBINED_OUTPUT_RESOURCES]),
    ("Max*UniformComponents", since(150, 310), &[UNIFORM_COMPONENTS]),
    ("Max*TextureImageUnits", ALWAYS, &[STAGE_TEXTURE_UNITS]),
    ("Max*ImageUniforms", IMAGES.or(&[ARB_compute_shader]), &[STAGE_IMAGES]),
    ("Max*AtomicCounters", ATOMIC_COUNTERS.or(&[ARB_compute_shader]), &[STAGE_ATOMIC_COUNTERS]),
    ("Max*AtomicCounterBuffers", ATOMIC_COUNTERS.or(&[ARB_compute_shader]), &[STAGE_ATOMIC_BUFFERS]),
];

const STAGE_NAMES: [(&str, Gate); 6] = [
    ("Vertex", ALWAYS),
    ("TessControl", TESSELLATION.or(&[ARB_shader_atomic_counters, ARB_shader_image_load_store])),
    ("TessEvaluation", TESSELLATION.or(&[ARB_shader_atomic_counters, ARB_shader_image_load_store])),
    ("Geometry", GEOMETRY.or(&[ARB_shader_atomic_counters, ARB_shader_image_load_store])),
    ("Fragment", ALWAYS),
    ("Compute", COMPUTE),
];

/// The components of an integer constant.
pub fn constant(name: &str, language: &Language) -> Option<&'static [u32]> {
    let name = name.strip_prefix("gl_")?;
    let generic = STAGE_NAMES
        .iter()
        .filter(|stage| language.has(stage.1))
        .find_map(|stage| name.strip_prefix("Max")?.strip_prefix(stage.0));
    let row =
        CONSTANTS.iter().find(|row| row.0 == name || generic.is_some() && row.0.strip_prefix("Max*") == generic)?;
    language.has(row.1).then_some(row.2)
}
