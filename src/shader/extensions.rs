//! The one table of extensions that `#extension` can name.

#[derive(Clone, Copy, PartialEq, Eq)]
enum Api {
    Gl,
    Es,
    Both,
}

macro_rules! extensions {
    ($($name:ident $api:ident $version:literal,)*) => {
        #[allow(non_camel_case_types, reason = "these are the registry's names")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Extension { $($name,)* }

        /// Each extension, its name, the languages that have it and the first ES version that may use it.
        const TABLE: &[(Extension, &str, Api, u16)] =
            &[$((Extension::$name, concat!("GL_", stringify!($name)), Api::$api, $version),)*];
    };
}

extensions! {
    AMD_conservative_depth Gl 0,
    AMD_shader_stencil_export Gl 0,
    AMD_shader_trinary_minmax Gl 0,
    AMD_texture_texture4 Gl 0,
    AMD_vertex_shader_layer Gl 0,
    AMD_vertex_shader_viewport_index Gl 0,
    ANDROID_extension_pack_es31a Es 310,
    ARB_ES3_1_compatibility Gl 0,
    ARB_ES3_2_compatibility Gl 0,
    ARB_arrays_of_arrays Gl 0,
    ARB_compatibility Gl 0,
    ARB_compute_shader Gl 0,
    ARB_conservative_depth Gl 0,
    ARB_cull_distance Gl 0,
    ARB_derivative_control Gl 0,
    ARB_draw_buffers Gl 0,
    ARB_draw_instanced Gl 0,
    ARB_enhanced_layouts Gl 0,
    ARB_explicit_attrib_location Gl 0,
    ARB_explicit_uniform_location Gl 0,
    ARB_fragment_coord_conventions Gl 0,
    ARB_fragment_layer_viewport Gl 0,
    ARB_gpu_shader5 Gl 0,
    ARB_gpu_shader_fp64 Gl 0,
    ARB_gpu_shader_int64 Gl 0,
    ARB_post_depth_coverage Gl 0,
    ARB_sample_shading Gl 0,
    ARB_separate_shader_objects Gl 0,
    ARB_shader_atomic_counter_ops Gl 0,
    ARB_shader_atomic_counters Gl 0,
    ARB_shader_ballot Gl 0,
    ARB_shader_bit_encoding Gl 0,
    ARB_shader_clock Gl 0,
    ARB_shader_draw_parameters Gl 0,
    ARB_shader_group_vote Gl 0,
    ARB_shader_image_load_store Gl 0,
    ARB_shader_image_size Gl 0,
    ARB_shader_precision Gl 0,
    ARB_shader_stencil_export Gl 0,
    ARB_shader_storage_buffer_object Gl 0,
    ARB_shader_subroutine Gl 0,
    ARB_shader_texture_image_samples Gl 0,
    ARB_shader_texture_lod Gl 0,
    ARB_shader_viewport_layer_array Gl 0,
    ARB_shading_language_420pack Gl 0,
    ARB_shading_language_include Gl 0,
    ARB_shading_language_packing Gl 0,
    ARB_tessellation_shader Gl 0,
    ARB_texture_cube_map_array Gl 0,
    ARB_texture_gather Gl 0,
    ARB_texture_multisample Gl 0,
    ARB_texture_query_levels Gl 0,
    ARB_texture_query_lod Gl 0,
    ARB_texture_rectangle Gl 0,
    ARB_uniform_buffer_object Gl 0,
    ARB_vertex_attrib_64bit Gl 0,
    ARB_viewport_array Gl 0,
    EXT_blend_func_extended Es 100,
    EXT_clip_cull_distance Es 300,
    EXT_conservative_depth Es 300,
    EXT_draw_buffers Es 100,
    EXT_draw_instanced Es 100,
    EXT_frag_depth Es 100,
    EXT_geometry_point_size Es 310,
    EXT_geometry_shader Es 310,
    EXT_gpu_shader4 Gl 0,
    EXT_gpu_shader5 Es 310,
    EXT_primitive_bounding_box Es 310,
    EXT_separate_shader_objects Es 100,
    EXT_shader_framebuffer_fetch Both 100,
    EXT_shader_framebuffer_fetch_non_coherent Both 100,
    EXT_shader_group_vote Both 300,
    EXT_shader_image_load_formatted Gl 0,
    EXT_shader_implicit_conversions Es 310,
    EXT_shader_integer_mix Both 300,
    EXT_shader_io_blocks Es 310,
    EXT_shader_texture_lod Es 100,
    EXT_shadow_samplers Es 100,
    EXT_tessellation_point_size Es 310,
    EXT_tessellation_shader Es 310,
    EXT_texture_array Gl 0,
    EXT_texture_buffer Es 310,
    EXT_texture_cube_map_array Es 310,
    EXT_texture_query_lod Es 300,
    EXT_texture_shadow_lod Both 300,
    INTEL_shader_atomic_float_minmax Gl 0,
    INTEL_shader_integer_functions2 Both 300,
    KHR_blend_equation_advanced Both 300,
    MESA_shader_integer_functions Both 300,
    NV_image_formats Es 310,
    NV_shader_atomic_float Gl 0,
    NV_shader_noperspective_interpolation Es 300,
    OES_EGL_image_external Es 100,
    OES_EGL_image_external_essl3 Es 300,
    OES_geometry_point_size Es 310,
    OES_geometry_shader Es 310,
    OES_gpu_shader5 Es 310,
    OES_primitive_bounding_box Es 310,
    OES_sample_variables Es 300,
    OES_shader_image_atomic Es 310,
    OES_shader_io_blocks Es 310,
    OES_shader_multisample_interpolation Es 300,
    OES_standard_derivatives Es 100,
    OES_tessellation_point_size Es 310,
    OES_tessellation_shader Es 310,
    OES_texture_3D Es 100,
    OES_texture_buffer Es 310,
    OES_texture_cube_map_array Es 310,
    OES_texture_storage_multisample_2d_array Es 310,
    OES_viewport_array Es 310,
    OVR_multiview Both 300,
    OVR_multiview2 Both 300,
}

const _: () = assert!(TABLE.len() <= u128::BITS as usize);

impl Extension {
    pub fn from_name(name: &str) -> Option<Self> {
        TABLE.iter().find(|row| row.1 == name).map(|row| row.0)
    }

    /// The extensions that enabling this one enables, itself included.
    pub fn with_implied(self) -> ExtensionSet {
        use Extension::*;
        let implied: &[Extension] = match self {
            ANDROID_extension_pack_es31a => &[
                KHR_blend_equation_advanced,
                OES_sample_variables,
                OES_shader_image_atomic,
                OES_shader_multisample_interpolation,
                OES_texture_storage_multisample_2d_array,
                EXT_geometry_shader,
                EXT_gpu_shader5,
                EXT_primitive_bounding_box,
                EXT_shader_io_blocks,
                EXT_tessellation_shader,
                EXT_texture_buffer,
                EXT_texture_cube_map_array,
            ],
            _ => &[],
        };
        ExtensionSet::of(implied).union(ExtensionSet::of(&[self]))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ExtensionSet(u128);

impl ExtensionSet {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u128::MAX);

    pub const fn of(extensions: &[Extension]) -> Self {
        let (mut bits, mut i) = (0, 0);
        while i < extensions.len() {
            bits |= 1 << extensions[i] as u32;
            i += 1;
        }
        Self(bits)
    }

    /// The extensions whose names (`GL_...`) a context exposes.
    pub fn matching(exposed: impl Fn(&str) -> bool) -> Self {
        Self::filtered(|row| exposed(row.1))
    }

    /// Those of them that only GLSL ES has.
    pub fn only_es(self) -> Self {
        self.intersection(Self::filtered(|row| row.2 == Api::Es))
    }

    /// The extensions that a shader of this version can use.
    pub fn usable(es: bool, version: u16) -> Self {
        Self::filtered(|&(_, _, api, first)| if es { api != Api::Gl && version >= first } else { api != Api::Es })
    }

    fn filtered(keep: impl Fn(&(Extension, &str, Api, u16)) -> bool) -> Self {
        Self(TABLE.iter().filter(|row| keep(row)).fold(0, |bits, row| bits | 1 << row.0 as u32))
    }

    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn contains(self, extension: Extension) -> bool {
        self.0 >> extension as u32 & 1 != 0
    }
}
