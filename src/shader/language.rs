//! Which language a shader is written in, and the gates that say which languages have a feature.

use super::extensions::{Extension, Extension::*, ExtensionSet};

/// What the context that compiles a shader accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// The highest desktop version, as 450; 0 in an ES context.
    pub max_version: u16,
    /// The highest ES version, as 320; 0 if there is none.
    pub max_es_version: u16,
    pub compatibility: bool,
    pub extensions: ExtensionSet,
    /// The text is from a program binary. The release that wrote it may have accepted words that this one refuses.
    pub stored: bool,
}

impl Options {
    /// Everything that the compiler knows, for generated shaders.
    pub const ALL: Self = Self {
        max_version: 460,
        max_es_version: 320,
        compatibility: true,
        extensions: ExtensionSet::ALL,
        stored: false,
    };
}

pub const DESKTOP_VERSIONS: [u16; 13] = [110, 120, 130, 140, 150, 330, 400, 410, 420, 430, 440, 450, 460];
pub const ES_VERSIONS: [u16; 4] = [100, 300, 310, 320];

/// The version and the enabled extensions of one shader.
#[derive(Clone, Copy, Debug)]
pub struct Language {
    pub version: u16,
    pub es: bool,
    /// Whether the features that the core profile removed are present.
    pub compatibility: bool,
    pub extensions: ExtensionSet,
    /// See [`Options::stored`].
    pub stored: bool,
}

impl Language {
    pub fn has(&self, gate: Gate) -> bool {
        let by_version = self.version >= if self.es { gate.es } else { gate.gl };
        let by_extension = self.extensions.intersection(gate.extensions) != ExtensionSet::NONE;
        let removed = match gate.removed_in {
            NEVER => false,
            _ if self.es => self.version >= 300,
            // What GLSL 4.20 removed was accepted when layout 1 was introduced.
            420 if self.stored => false,
            version => self.version >= version && !self.compatibility,
        };
        (by_version || by_extension) && !removed
    }

    pub fn enables(&self, extension: Extension) -> bool {
        self.extensions.contains(extension)
    }

    pub fn is_es100(&self) -> bool {
        self.es && self.version == 100
    }
}

impl std::fmt::Display for Language {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "GLSL {}{}.{:02}", if self.es { "ES " } else { "" }, self.version / 100, self.version % 100)
    }
}

/// The versions and extensions that provide a feature.
#[derive(Clone, Copy, Debug)]
pub struct Gate {
    gl: u16,
    es: u16,
    removed_in: u16,
    extensions: ExtensionSet,
}

pub const NEVER: u16 = u16::MAX;

pub const fn since(gl: u16, es: u16) -> Gate {
    Gate { gl, es, removed_in: NEVER, extensions: ExtensionSet::NONE }
}

pub const fn desktop(gl: u16) -> Gate {
    since(gl, NEVER)
}

pub const fn only(extensions: &[Extension]) -> Gate {
    since(NEVER, NEVER).or(extensions)
}

impl Gate {
    pub const fn or(mut self, extensions: &[Extension]) -> Self {
        self.extensions = self.extensions.union(ExtensionSet::of(extensions));
        self
    }

    /// Absent from the core profile from this version on, and from ES 3.00 on.
    pub const fn until(mut self, version: u16) -> Self {
        self.removed_in = version;
        self
    }
}

pub const ALWAYS: Gate = since(110, 100);
pub const ABSENT: Gate = since(NEVER, NEVER);
pub const DESKTOP: Gate = desktop(110);
pub const ES: Gate = since(NEVER, 100);
pub const FIXED_FUNCTION: Gate = DESKTOP.until(140);
pub const V120: Gate = since(120, 300);
pub const V130: Gate = since(130, 300);
pub const INTEGERS: Gate = V130.or(&[EXT_gpu_shader4]);
pub const PRECISION: Gate = since(130, 100);
pub const IMPLICIT_CONVERSIONS: Gate = desktop(120).or(&[EXT_shader_implicit_conversions]);
pub const INT_TO_UINT: Gate =
    desktop(400).or(&[ARB_gpu_shader5, MESA_shader_integer_functions, EXT_shader_implicit_conversions]);
pub const DOUBLES: Gate = desktop(400).or(&[ARB_gpu_shader_fp64]);
pub const INT64: Gate = only(&[ARB_gpu_shader_int64]);
pub const PACK_420: Gate = desktop(420).or(&[ARB_shading_language_420pack]);
pub const ANY_QUALIFIER_ORDER: Gate = since(420, 310).or(&[ARB_shading_language_420pack]);
pub const ARRAYS_OF_ARRAYS: Gate = since(430, 310).or(&[ARB_arrays_of_arrays]);
pub const UNIFORM_BLOCKS: Gate = since(140, 300).or(&[ARB_uniform_buffer_object]);
pub const STORAGE_BLOCKS: Gate = since(430, 310).or(&[ARB_shader_storage_buffer_object]);
pub const GEOMETRY: Gate = since(150, 320).or(&[OES_geometry_shader, EXT_geometry_shader]);
pub const TESSELLATION: Gate =
    since(400, 320).or(&[ARB_tessellation_shader, OES_tessellation_shader, EXT_tessellation_shader]);
pub const IO_BLOCKS: Gate =
    GEOMETRY.or(&[OES_shader_io_blocks, EXT_shader_io_blocks, OES_tessellation_shader, EXT_tessellation_shader]);
pub const COMPUTE: Gate = since(430, 310).or(&[ARB_compute_shader]);
pub const IMAGES: Gate = since(420, 310).or(&[ARB_shader_image_load_store]);
pub const ATOMIC_COUNTERS: Gate = since(420, 310).or(&[ARB_shader_atomic_counters]);
pub const SUBROUTINES: Gate = desktop(400).or(&[ARB_shader_subroutine]);
pub const ENHANCED_LAYOUTS: Gate = desktop(440).or(&[ARB_enhanced_layouts]);
pub const GPU_SHADER5: Gate = since(400, 320).or(&[ARB_gpu_shader5, EXT_gpu_shader5, OES_gpu_shader5]);
pub const STREAMS: Gate = desktop(400).or(&[ARB_gpu_shader5]);
pub const SAMPLE_INTERPOLATION: Gate = since(400, 320).or(&[ARB_gpu_shader5, OES_shader_multisample_interpolation]);
pub const SAMPLE_VARIABLES: Gate = since(400, 320).or(&[ARB_sample_shading, OES_sample_variables]);
pub const ATTRIBUTE_LOCATIONS: Gate = since(330, 300).or(&[ARB_explicit_attrib_location, EXT_separate_shader_objects]);
pub const VARYING_LOCATIONS: Gate = since(410, 310).or(&[ARB_separate_shader_objects, EXT_separate_shader_objects]);
pub const UNIFORM_LOCATIONS: Gate = since(430, 310).or(&[ARB_explicit_uniform_location]);
pub const CLIP_DISTANCE: Gate = desktop(130).or(&[EXT_clip_cull_distance]);
pub const CULL_DISTANCE: Gate = desktop(450).or(&[ARB_cull_distance, EXT_clip_cull_distance]);
pub const VIEWPORT_ARRAY: Gate = desktop(410).or(&[ARB_viewport_array, OES_viewport_array]);
pub const CUBE_ARRAYS: Gate =
    since(400, 320).or(&[ARB_texture_cube_map_array, EXT_texture_cube_map_array, OES_texture_cube_map_array]);
pub const ADVANCED_BLENDING: Gate = since(NEVER, 320).or(&[KHR_blend_equation_advanced]);
pub const COORDINATE_CONVENTIONS: Gate = desktop(150).or(&[ARB_fragment_coord_conventions]);
pub const CONSERVATIVE_DEPTH: Gate =
    desktop(420).or(&[ARB_conservative_depth, AMD_conservative_depth, EXT_conservative_depth]);
pub const MULTIVIEW: Gate = only(&[OVR_multiview, OVR_multiview2]);
pub const FRAMEBUFFER_FETCH: Gate = only(&[EXT_shader_framebuffer_fetch, EXT_shader_framebuffer_fetch_non_coherent]);
