//! The extensions, capabilities and built-in variables that modules can use (OpenGL 4.6, appendix C).

use spirv::{BuiltIn, Capability};

/// What `GL_SPIR_V_EXTENSIONS` lists.
pub const EXTENSIONS: &[&str] = &[
    "SPV_AMD_shader_trinary_minmax",
    "SPV_EXT_shader_stencil_export",
    "SPV_EXT_shader_viewport_index_layer",
    "SPV_KHR_no_integer_wrap_decoration",
    "SPV_KHR_non_semantic_info",
    "SPV_KHR_post_depth_coverage",
    "SPV_KHR_shader_atomic_counter_ops",
    "SPV_KHR_shader_ballot",
    "SPV_KHR_shader_draw_parameters",
    "SPV_KHR_storage_buffer_storage_class",
    "SPV_KHR_subgroup_vote",
];

#[rustfmt::skip]
pub const CAPABILITIES: &[Capability] = {
    use Capability::*;
    &[
        Matrix, Shader, Geometry, Tessellation, Float64, Int64, AtomicStorage, AtomicStorageOps, TessellationPointSize,
        GeometryPointSize, ImageGatherExtended, StorageImageMultisample, UniformBufferArrayDynamicIndexing,
        SampledImageArrayDynamicIndexing, StorageBufferArrayDynamicIndexing, StorageImageArrayDynamicIndexing,
        ClipDistance, CullDistance, ImageCubeArray, SampleRateShading, ImageRect, SampledRect, Sampled1D, Image1D,
        SampledCubeArray, SampledBuffer, ImageBuffer, ImageMSArray, StorageImageExtendedFormats, ImageQuery,
        DerivativeControl, InterpolationFunction, TransformFeedback, GeometryStreams, StorageImageReadWithoutFormat,
        StorageImageWriteWithoutFormat, MultiViewport, DrawParameters, SubgroupVoteKHR, SubgroupBallotKHR,
        StencilExportEXT, ShaderViewportIndexLayerEXT, SampleMaskPostDepthCoverage,
    ]
};

/// The names under which the linker knows built-in variables. Of two, the one that the stage has counts.
pub const BUILT_INS: &[(BuiltIn, &str)] = &[
    (BuiltIn::Position, "gl_Position"),
    (BuiltIn::PointSize, "gl_PointSize"),
    (BuiltIn::ClipDistance, "gl_ClipDistance"),
    (BuiltIn::CullDistance, "gl_CullDistance"),
    (BuiltIn::VertexId, "gl_VertexID"),
    (BuiltIn::InstanceId, "gl_InstanceID"),
    (BuiltIn::BaseVertex, "gl_BaseVertex"),
    (BuiltIn::BaseInstance, "gl_BaseInstance"),
    (BuiltIn::DrawIndex, "gl_DrawID"),
    (BuiltIn::PrimitiveId, "gl_PrimitiveID"),
    (BuiltIn::PrimitiveId, "gl_PrimitiveIDIn"),
    (BuiltIn::InvocationId, "gl_InvocationID"),
    (BuiltIn::Layer, "gl_Layer"),
    (BuiltIn::ViewportIndex, "gl_ViewportIndex"),
    (BuiltIn::PatchVertices, "gl_PatchVerticesIn"),
    (BuiltIn::TessLevelOuter, "gl_TessLevelOuter"),
    (BuiltIn::TessLevelInner, "gl_TessLevelInner"),
    (BuiltIn::TessCoord, "gl_TessCoord"),
    (BuiltIn::FragCoord, "gl_FragCoord"),
    (BuiltIn::FrontFacing, "gl_FrontFacing"),
    (BuiltIn::PointCoord, "gl_PointCoord"),
    (BuiltIn::SampleId, "gl_SampleID"),
    (BuiltIn::SamplePosition, "gl_SamplePosition"),
    (BuiltIn::SampleMask, "gl_SampleMask"),
    (BuiltIn::SampleMask, "gl_SampleMaskIn"),
    (BuiltIn::HelperInvocation, "gl_HelperInvocation"),
    (BuiltIn::FragDepth, "gl_FragDepth"),
    (BuiltIn::FragStencilRefEXT, "gl_FragStencilRefARB"),
    (BuiltIn::NumWorkgroups, "gl_NumWorkGroups"),
    (BuiltIn::WorkgroupId, "gl_WorkGroupID"),
    (BuiltIn::LocalInvocationId, "gl_LocalInvocationID"),
    (BuiltIn::GlobalInvocationId, "gl_GlobalInvocationID"),
    (BuiltIn::LocalInvocationIndex, "gl_LocalInvocationIndex"),
    (BuiltIn::SubgroupSize, "gl_SubGroupSizeARB"),
    (BuiltIn::SubgroupLocalInvocationId, "gl_SubGroupInvocationARB"),
    (BuiltIn::SubgroupEqMask, "gl_SubGroupEqMaskARB"),
    (BuiltIn::SubgroupGeMask, "gl_SubGroupGeMaskARB"),
    (BuiltIn::SubgroupGtMask, "gl_SubGroupGtMaskARB"),
    (BuiltIn::SubgroupLeMask, "gl_SubGroupLeMaskARB"),
    (BuiltIn::SubgroupLtMask, "gl_SubGroupLtMaskARB"),
];
