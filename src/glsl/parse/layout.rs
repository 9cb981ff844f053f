//! `layout(...)`, and the declarations that consist of nothing else.

use super::Parser;
use super::specifiers::Prefix;
use crate::glsl::builtins::variables::VIEW_ID;
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::extensions::Extension::*;
use crate::glsl::language::*;
use crate::glsl::limits;
use crate::glsl::preprocess::Kind;
use crate::glsl::qualifiers::{ES_IMAGE_FORMATS, IMAGE_FORMATS, Key, Layout, Storage, packing, primitive};
use crate::ir::Stage;

/// What a qualifier sets its key to.
#[derive(Clone, Copy)]
enum Setting {
    Fixed(u32),
    /// `= n`, within these bounds.
    Given(u32, u32),
}
use Setting::{Fixed, Given};

const ANY: Setting = Given(0, i32::MAX as u32);
const LOCATIONS: Gate = ATTRIBUTE_LOCATIONS.or(&[ARB_separate_shader_objects, ARB_explicit_uniform_location]);
const BINDINGS: Gate = ANY_QUALIFIER_ORDER.or(&[ARB_shader_atomic_counters, ARB_shader_storage_buffer_object]);
const BLOCKS: Gate = UNIFORM_BLOCKS.or(&[ARB_shader_storage_buffer_object]);
const INVOCATIONS: Gate = GPU_SHADER5.or(&[OES_geometry_shader, EXT_geometry_shader]);

const QUALIFIERS: &[(&str, Key, Setting, Gate)] = &[
    ("location", Key::Location, ANY, LOCATIONS),
    ("component", Key::Component, Given(0, 3), ENHANCED_LAYOUTS),
    (
        "index",
        Key::Index,
        ANY,
        desktop(330).or(&[ARB_explicit_attrib_location, EXT_blend_func_extended, ARB_explicit_uniform_location]),
    ),
    ("binding", Key::Binding, ANY, BINDINGS),
    ("offset", Key::Offset, ANY, ATOMIC_COUNTERS.or(&[ARB_enhanced_layouts])),
    ("align", Key::Align, Given(1, 1 << 30), ENHANCED_LAYOUTS),
    ("shared", Key::Packing, Fixed(packing::SHARED), BLOCKS),
    ("packed", Key::Packing, Fixed(packing::PACKED), BLOCKS),
    ("std140", Key::Packing, Fixed(packing::STD140), BLOCKS),
    ("std430", Key::Packing, Fixed(packing::STD430), STORAGE_BLOCKS),
    ("row_major", Key::RowMajor, Fixed(1), BLOCKS),
    ("column_major", Key::RowMajor, Fixed(0), BLOCKS),
    ("stream", Key::Stream, Given(0, limits::VERTEX_STREAMS - 1), STREAMS),
    ("xfb_buffer", Key::XfbBuffer, Given(0, limits::FEEDBACK_BUFFERS - 1), ENHANCED_LAYOUTS),
    ("xfb_offset", Key::XfbOffset, ANY, ENHANCED_LAYOUTS),
    ("xfb_stride", Key::XfbStride, ANY, ENHANCED_LAYOUTS),
    ("points", Key::Primitive, Fixed(primitive::POINTS), ALWAYS),
    ("lines", Key::Primitive, Fixed(primitive::LINES), ALWAYS),
    ("triangles", Key::Primitive, Fixed(primitive::TRIANGLES), ALWAYS),
    ("lines_adjacency", Key::Primitive, Fixed(primitive::LINES_ADJACENCY), ALWAYS),
    ("triangles_adjacency", Key::Primitive, Fixed(primitive::TRIANGLES_ADJACENCY), ALWAYS),
    ("line_strip", Key::Primitive, Fixed(primitive::LINE_STRIP), ALWAYS),
    ("triangle_strip", Key::Primitive, Fixed(primitive::TRIANGLE_STRIP), ALWAYS),
    ("quads", Key::Primitive, Fixed(primitive::QUADS), ALWAYS),
    ("isolines", Key::Primitive, Fixed(primitive::ISOLINES), ALWAYS),
    ("max_vertices", Key::MaxVertices, Given(0, limits::GEOMETRY_OUTPUT_VERTICES), ALWAYS),
    ("invocations", Key::Invocations, Given(1, limits::GEOMETRY_INVOCATIONS), INVOCATIONS),
    ("vertices", Key::Vertices, Given(1, limits::PATCH_VERTICES), ALWAYS),
    ("equal_spacing", Key::Spacing, Fixed(0), ALWAYS),
    ("fractional_even_spacing", Key::Spacing, Fixed(1), ALWAYS),
    ("fractional_odd_spacing", Key::Spacing, Fixed(2), ALWAYS),
    ("cw", Key::Clockwise, Fixed(1), ALWAYS),
    ("ccw", Key::Clockwise, Fixed(0), ALWAYS),
    ("point_mode", Key::PointMode, Fixed(1), ALWAYS),
    ("local_size_x", Key::LocalSizeX, Given(1, limits::COMPUTE_WORK_GROUP_SIZE[0]), ALWAYS),
    ("local_size_y", Key::LocalSizeY, Given(1, limits::COMPUTE_WORK_GROUP_SIZE[1]), ALWAYS),
    ("local_size_z", Key::LocalSizeZ, Given(1, limits::COMPUTE_WORK_GROUP_SIZE[2]), ALWAYS),
    ("origin_upper_left", Key::OriginUpperLeft, Fixed(1), COORDINATE_CONVENTIONS),
    ("pixel_center_integer", Key::PixelCenterInteger, Fixed(1), COORDINATE_CONVENTIONS),
    ("early_fragment_tests", Key::EarlyFragmentTests, Fixed(1), IMAGES),
    ("post_depth_coverage", Key::PostDepthCoverage, Fixed(1), only(&[ARB_post_depth_coverage])),
    ("num_views", Key::Views, Given(1, limits::VIEWS), MULTIVIEW),
    ("noncoherent", Key::Noncoherent, Fixed(1), only(&[EXT_shader_framebuffer_fetch_non_coherent])),
    ("depth_any", Key::Depth, Fixed(0), CONSERVATIVE_DEPTH),
    ("depth_greater", Key::Depth, Fixed(1), CONSERVATIVE_DEPTH),
    ("depth_less", Key::Depth, Fixed(2), CONSERVATIVE_DEPTH),
    ("depth_unchanged", Key::Depth, Fixed(3), CONSERVATIVE_DEPTH),
];

const BLEND_EQUATIONS: [&str; 15] = [
    "multiply",
    "screen",
    "overlay",
    "darken",
    "lighten",
    "colordodge",
    "colorburn",
    "hardlight",
    "softlight",
    "difference",
    "exclusion",
    "hsl_hue",
    "hsl_saturation",
    "hsl_color",
    "hsl_luminosity",
];

pub const LOCAL_SIZE: [Key; 3] = [Key::LocalSizeX, Key::LocalSizeY, Key::LocalSizeZ];

fn find(name: &str) -> Option<(Key, Setting, Gate)> {
    if let Some(equation) = name.strip_prefix("blend_support_") {
        let all = (equation == "all_equations").then_some((1 << BLEND_EQUATIONS.len()) - 1);
        let bits = all.or(BLEND_EQUATIONS.iter().position(|known| *known == equation).map(|bit| 1 << bit))?;
        return Some((Key::BlendSupport, Fixed(bits), ADVANCED_BLENDING));
    }
    QUALIFIERS.iter().find(|row| row.0 == name).map(|row| (row.1, row.2, row.3)).or_else(|| {
        let index = IMAGE_FORMATS.iter().position(|format| *format == name)?;
        let gate = if index < ES_IMAGE_FORMATS {
            IMAGES
        } else {
            desktop(420).or(&[ARB_shader_image_load_store, NV_image_formats])
        };
        Some((Key::Format, Fixed(index as u32), gate))
    })
}

impl Parser<'_> {
    /// The parenthesized list after `layout`.
    pub(super) fn layout(&mut self) -> Result<Layout> {
        let mut layout = Layout::default();
        self.expect("(")?;
        while layout.is_empty() || self.eat(",") {
            let word = self.advance().text;
            // Only desktop GLSL ignores the case of these names.
            let found = if self.is_es() { find(word) } else { find(&word.to_ascii_lowercase()) };
            let Some((key, setting, gate)) = found else { fail!(self, "`{word}` is not a layout qualifier") };
            ensure!(self, self.has(gate), "the layout qualifier `{word}` is not available in {}", self.unit.language);
            let value = match setting {
                Fixed(value) => value,
                Given(lowest, highest) => {
                    self.expect("=")?;
                    let is_allowed = self.is_at_literal() || self.has(ENHANCED_LAYOUTS);
                    ensure!(self, is_allowed, "`{word}` needs an integer literal");
                    let value = self.constant_integer()?;
                    ensure!(
                        self,
                        (lowest.into()..=highest.into()).contains(&value),
                        "`{word}` must be from {lowest} to {highest}"
                    );
                    value as u32
                }
            };
            let repeats = matches!(key, Key::Packing | Key::RowMajor | Key::BlendSupport | Key::Binding | Key::Offset);
            let may_repeat = repeats
                || self.has(ENHANCED_LAYOUTS.or(&[ARB_shading_language_420pack]))
                || self.has(ANY_QUALIFIER_ORDER);
            let exclusive = matches!(key, Key::Primitive | Key::Spacing | Key::Clockwise);
            let valid = layout.get(key).is_none_or(|old| may_repeat && (!exclusive || old == value));
            ensure!(self, valid, "`{word}` repeats or contradicts an earlier layout qualifier");
            layout.set(key, value);
        }
        self.expect(")")?;
        Ok(layout)
    }

    /// Whether the value of a qualifier is a lone number. Macros often put parentheses around it.
    fn is_at_literal(&self) -> bool {
        let depth = (0..).take_while(|&ahead| self.peek_at(ahead).text == "(").count();
        let is_closed = (1..=depth).all(|ahead| self.peek_at(depth + ahead).text == ")");
        self.peek_at(depth).kind == Kind::Number && is_closed && matches!(self.peek_at(2 * depth + 1).text, "," | ")")
    }

    pub(super) fn allow_layout(&self, layout: &Layout, allowed: &[Key], what: &str) -> Result {
        match layout.entries().find(|entry| !allowed.contains(&entry.0)) {
            Some((key, _)) => fail!(self, "the layout qualifier {key:?} cannot be used on {what}"),
            None => Ok(()),
        }
    }

    /// A declaration such as `layout(std140) uniform;`.
    pub(super) fn default_layout(&mut self, prefix: &Prefix) -> Result {
        use Key::*;
        let (storage, layout) = (prefix.qualifiers.storage, &prefix.qualifiers.layout);
        let alone = prefix.count as usize == prefix.layouts.len() + 1
            && !prefix.legacy
            && prefix.qualifiers.precision.is_none();
        ensure!(self, alone && !layout.is_empty() && self.is_global(), "qualifiers need something to qualify");
        if storage == Storage::Uniform && layout.has(Binding) && layout.has(Offset) && !self.is_es() {
            // ARB_shader_atomic_counters allows this without the type, but only `atomic_uint` makes it a default.
            return self.allow_layout(layout, &[Binding, Offset], "counters");
        }
        let (allowed, primitives): (&[Key], &[u32]) = match (storage, self.unit.stage) {
            (Storage::Uniform | Storage::Buffer, _) => (&[Packing, RowMajor], &[]),
            (Storage::In, Stage::Geometry) => (&[Primitive, Invocations], &[0, 1, 2, 3, 4]),
            (Storage::In, Stage::TessEval) => (
                &[Primitive, Spacing, Clockwise, PointMode],
                &[primitive::TRIANGLES, primitive::QUADS, primitive::ISOLINES],
            ),
            (Storage::In, Stage::Fragment) => (&[EarlyFragmentTests, PostDepthCoverage], &[]),
            (Storage::In, Stage::Vertex) => (&[Views], &[]),
            (Storage::In, Stage::Compute) => (&LOCAL_SIZE, &[]),
            (Storage::Out, Stage::Geometry) => (
                &[Primitive, MaxVertices, Stream, XfbBuffer, XfbStride],
                &[primitive::POINTS, primitive::LINE_STRIP, primitive::TRIANGLE_STRIP],
            ),
            (Storage::Out, Stage::TessControl) => (&[Vertices, XfbBuffer, XfbStride], &[]),
            (Storage::Out, Stage::Vertex | Stage::TessEval) => (&[XfbBuffer, XfbStride], &[]),
            (Storage::Out, Stage::Fragment) => (&[BlendSupport], &[]),
            _ => (&[], &[]),
        };
        self.allow_layout(layout, allowed, "this stage's interface")?;
        let valid = layout.get(Primitive).is_none_or(|chosen| primitives.contains(&chosen));
        ensure!(self, valid, "this kind of primitive cannot be used here");
        let mut stage_wide = Layout::default();
        for (key, value) in layout.entries() {
            match (storage, key) {
                (Storage::Uniform, Packing) if value == packing::STD430 => {
                    fail!(self, "`std430` is only for storage blocks")
                }
                (Storage::Uniform, _) => self.defaults.uniform.set(key, value),
                (Storage::Buffer, _) => self.defaults.buffer.set(key, value),
                (_, Stream | XfbBuffer) => self.defaults.output.set(key, value),
                (_, XfbStride) => {}
                _ => stage_wide.set(key, value),
            }
        }
        if self.unit.stage == Stage::Compute && storage == Storage::In {
            LOCAL_SIZE.iter().for_each(|&key| stage_wide.set(key, layout.get(key).unwrap_or(1)));
            let invocations: u32 = stage_wide.entries().map(|entry| entry.1).product();
            ensure!(
                self,
                invocations <= limits::COMPUTE_INVOCATIONS,
                "a work group of {invocations} invocations is too large"
            );
        }
        if layout.has(Views) {
            // This counts as a use, since the view chooses the layer whether or not the shader names it.
            self.name(VIEW_ID)?;
        }
        if let Some(stride) = layout.get(XfbStride) {
            self.set_feedback_stride(self.defaults.output.get(XfbBuffer).unwrap_or(0), stride)?;
        }
        let target = if storage == Storage::In { &mut self.unit.input_layout } else { &mut self.unit.output_layout };
        if let Err(key) = target.merge(&stage_wide) {
            fail!(self, "the layout qualifier {key:?} contradicts an earlier declaration");
        }
        self.size_vertex_arrays()
    }

    pub(super) fn set_feedback_stride(&mut self, buffer: u32, stride: u32) -> Result {
        ensure!(self, stride.is_multiple_of(4), "`xfb_stride` must be a multiple of 4");
        let old = self.unit.feedback_strides[buffer as usize].replace(stride);
        ensure!(self, old.is_none_or(|old| old == stride), "feedback buffer {buffer} is given two strides");
        Ok(())
    }
}
