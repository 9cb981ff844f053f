//! Which qualifiers and types go together on inputs, outputs and uniforms.

use super::Parser;
use super::specifiers::Prefix;
use crate::glsl::diagnostic::{Result, ensure, fail};
use crate::glsl::extensions::Extension::*;
use crate::glsl::hir::{Variable, VariableId};
use crate::glsl::language::*;
use crate::glsl::limits;
use crate::glsl::qualifiers::*;
use crate::glsl::types::{Contents, Scalar, Type};
use crate::ir::Stage;

const IN_OUT: Gate =
    INTEGERS.or(&[ARB_explicit_attrib_location, ARB_separate_shader_objects, ARB_fragment_coord_conventions]);

impl Parser<'_> {
    /// Checks a variable that is not a block, and adds the layout that it inherits.
    pub(super) fn check_variable(&mut self, prefix: &Prefix, variable: &mut Variable) -> Result {
        if variable.storage() == Storage::InOut
            && self.unit.stage == Stage::Fragment
            && self.has(FRAMEBUFFER_FETCH)
            && self.has(V130)
        {
            variable.qualifiers.storage = Storage::Out;
            variable.qualifiers.layout.set(Key::Fetched, 1);
        }
        let (name, ty, storage) = (&variable.name, &variable.ty, variable.storage());
        let qualifiers = &variable.qualifiers;
        let placed = match storage {
            Storage::Private => true,
            Storage::In | Storage::Out => self.unit.stage != Stage::Compute && (prefix.legacy || self.has(IN_OUT)),
            Storage::Uniform => true,
            Storage::Shared => self.unit.stage == Stage::Compute,
            Storage::InOut | Storage::Buffer => false,
        };
        let plain = storage == Storage::Private;
        ensure!(
            self,
            placed && (plain || variable.global && !qualifiers.constant),
            "`{name}` cannot have this storage qualifier here"
        );
        ensure!(
            self,
            storage == Storage::Uniform || !ty.contains(Contents::OPAQUE),
            "`{name}` is opaque, so it must be a uniform"
        );
        ensure!(
            self,
            qualifiers.memory == 0 || ty.contains(Contents::IMAGE),
            "`{name}` cannot have a memory qualifier"
        );
        let subroutine = prefix.subroutine.as_ref().map(Vec::len);
        ensure!(
            self,
            subroutine == ty.contains(Contents::SUBROUTINE).then_some(0),
            "`{name}` is not a proper subroutine uniform"
        );
        let old_style = prefix.legacy && self.has(desktop(130)) && !self.has(only(&[EXT_gpu_shader4]));
        ensure!(
            self,
            !old_style || qualifiers.interpolation.is_none(),
            "`varying` cannot have an interpolation qualifier"
        );
        ensure!(
            self,
            !prefix.legacy || prefix.layouts.is_empty() || self.has(desktop(330)),
            "`attribute` and `varying` cannot have a layout"
        );
        self.check_interpolation(qualifiers)?;
        match storage {
            Storage::In | Storage::Out => self.check_varying(variable),
            Storage::Uniform => self.check_uniform(variable),
            _ => self.allow_layout(&qualifiers.layout, &[], "this variable"),
        }
    }

    pub(super) fn check_invariant(&self, storage: Storage) -> Result {
        let allowed = match (storage, self.unit.stage) {
            (Storage::Out, Stage::Fragment) => self.has(since(130, 100)),
            (Storage::Out, _) => true,
            (Storage::In, stage) => stage != Stage::Vertex && !self.has(since(NEVER, 300)),
            _ => false,
        };
        ensure!(self, allowed, "only values that pass between stages can be `invariant`");
        Ok(())
    }

    /// Whether variables of this storage meet another shader, not attributes or draw buffers.
    pub(super) fn is_between_stages(&self, storage: Storage) -> bool {
        match storage {
            Storage::In => !matches!(self.unit.stage, Stage::Vertex | Stage::Compute),
            Storage::Out => !matches!(self.unit.stage, Stage::Fragment | Stage::Compute),
            _ => false,
        }
    }

    pub(super) fn check_interpolation(&self, qualifiers: &Qualifiers) -> Result {
        let storage = qualifiers.storage;
        if qualifiers.invariant {
            self.check_invariant(storage)?;
        }
        let interpolated = qualifiers.interpolation.is_some() || qualifiers.auxiliary.is_some();
        ensure!(
            self,
            !interpolated || self.is_between_stages(storage),
            "only values that pass between stages are interpolated"
        );
        let per_patch =
            matches!((storage, self.unit.stage), (Storage::Out, Stage::TessControl) | (Storage::In, Stage::TessEval));
        ensure!(
            self,
            !qualifiers.is_patch() || per_patch,
            "`patch` is only for values between the tessellation stages"
        );
        Ok(())
    }

    /// Checks the type, without any per-vertex dimension, of an input, an output or a member of their blocks.
    pub(super) fn check_varying_type(&self, name: &str, ty: &Type, qualifiers: &Qualifiers) -> Result {
        let (storage, stage) = (qualifiers.storage, self.unit.stage);
        let has = |contents| ty.contains(contents);
        let valid = match (storage, stage) {
            _ if has(Contents::BOOL) || has(Contents::OPAQUE) || has(Contents::NOT_FLOAT) && !self.has(INTEGERS) => {
                false
            }
            (Storage::In, Stage::Vertex) => {
                let doubles = !has(Contents::DOUBLE) || self.has(desktop(410).or(&[ARB_vertex_attrib_64bit]));
                doubles && !has(Contents::RECORD) && (!ty.is_array() || self.has(desktop(150)))
            }
            (Storage::Out, Stage::Fragment) => !has(Contents::RECORD) && !has(Contents::MATRIX) && !has(Contents::WIDE),
            _ => !has(Contents::RECORD) || self.has(since(150, 300)),
        };
        ensure!(self, valid, "the input or output `{name}` cannot be `{ty}`");
        let rasterized = (storage, stage) == (Storage::In, Stage::Fragment)
            || (storage, stage) == (Storage::Out, Stage::Vertex) && self.is_es() && self.unit.language.version == 300;
        let flat = qualifiers.interpolation == Some(Interpolation::Flat);
        ensure!(
            self,
            flat || !rasterized || !has(Contents::NOT_FLOAT),
            "`{name}` is not a float, so it must be `flat`"
        );
        Ok(())
    }

    /// The type of one vertex's part of an input or output.
    pub(super) fn vertex_type(&self, variable: &Variable) -> Result<Type> {
        let per_vertex = variable.is_per_vertex(self.unit.stage);
        ensure!(self, !per_vertex || variable.ty.is_array(), "`{}` must be an array of vertices", variable.link_name());
        Ok(if per_vertex { variable.ty.element() } else { &variable.ty }.clone())
    }

    /// The layout qualifiers that an input or output of this stage may have.
    pub(super) fn varying_keys(&self, storage: Storage) -> &'static [Key] {
        use Key::*;
        match (storage, self.unit.stage) {
            (Storage::In, _) => &[Location, Component],
            (_, Stage::Fragment) => &[Location, Component, Index],
            (_, Stage::Geometry) => &[Location, Component, XfbBuffer, XfbOffset, XfbStride, Stream],
            _ => &[Location, Component, XfbBuffer, XfbOffset, XfbStride],
        }
    }

    fn check_varying(&mut self, variable: &mut Variable) -> Result {
        let (ty, storage) = (self.vertex_type(variable)?, variable.storage());
        self.check_varying_type(&variable.name, &ty, &variable.qualifiers)?;
        ensure!(
            self,
            !self.is_es() || ty.depth() <= 1,
            "in ES, the input or output `{}` cannot be `{ty}`",
            variable.name
        );
        let layout = &mut variable.qualifiers.layout;
        let keys = if layout.has(Key::Fetched) {
            &[Key::Location, Key::Component, Key::Fetched, Key::Noncoherent]
        } else {
            self.varying_keys(storage)
        };
        self.allow_layout(layout, keys, "this input or output")?;
        if let Some(location) = layout.get(Key::Location) {
            let gate = if self.is_between_stages(storage) { VARYING_LOCATIONS } else { ATTRIBUTE_LOCATIONS };
            self.require(gate, "a location on this variable")?;
            let es_output = self.is_es() && (storage, self.unit.stage) == (Storage::Out, Stage::Fragment);
            ensure!(
                self,
                !es_output || location + ty.locations() <= limits::DRAW_BUFFERS,
                "the location {location} is too high"
            );
        }
        let index = layout.get(Key::Index);
        ensure!(
            self,
            index.is_none_or(|index| index < 2 && layout.has(Key::Location)),
            "`index` must be 0 or 1, with a location"
        );
        ensure!(self, !layout.has(Key::Component) || layout.has(Key::Location), "`component` needs a location");
        self.check_component(layout, &ty)?;
        if storage == Storage::Out {
            layout.inherit(&self.defaults.output, &[Key::Stream, Key::XfbBuffer]);
            self.check_feedback(layout, &ty)?;
        }
        Ok(())
    }

    pub(super) fn check_component(&self, layout: &Layout, ty: &Type) -> Result {
        let Some(component) = layout.get(Key::Component) else { return Ok(()) };
        let fits = ty.innermost().numeric().is_some_and(|vector| {
            !vector.is_matrix()
                && component + vector.column_words() <= 4
                && component.is_multiple_of(vector.scalar.words())
        });
        ensure!(self, fits, "`{ty}` cannot start at component {component}");
        Ok(())
    }

    pub(super) fn check_feedback(&mut self, layout: &Layout, ty: &Type) -> Result {
        let unit = if ty.contains(Contents::WIDE) { 8 } else { 4 };
        if let Some(offset) = layout.get(Key::XfbOffset) {
            ensure!(self, offset.is_multiple_of(unit), "`xfb_offset` must be a multiple of {unit}");
            ensure!(self, !ty.contains(Contents::UNSIZED), "an array of unknown size cannot have an `xfb_offset`");
        }
        match layout.get(Key::XfbStride) {
            Some(stride) => self.set_feedback_stride(layout.get(Key::XfbBuffer).unwrap_or(0), stride),
            None => Ok(()),
        }
    }

    /// The number of vertices that arrays of this storage have, once it is declared.
    fn declared_vertices(&self, storage: Storage) -> Option<u32> {
        match (storage, self.unit.stage) {
            (Storage::In, Stage::Geometry) => self.unit.input_layout.get(Key::Primitive).map(primitive::vertices),
            (Storage::In, _) => Some(limits::PATCH_VERTICES),
            _ => self.unit.output_layout.get(Key::Vertices),
        }
    }

    /// Gives a per-vertex array the stage's number of vertices, or checks that it agrees with what is known.
    pub(super) fn size_vertex_array(&mut self, id: VariableId) -> Result {
        let (variable, stage) = (&self.unit[id], self.unit.stage);
        let (name, length) = (variable.link_name(), variable.ty.length().unwrap_or(0));
        let Some(vertices) = self.declared_vertices(variable.storage()) else {
            let mut siblings = self
                .unit
                .globals()
                .filter(|(_, other)| other.storage() == variable.storage() && other.is_per_vertex(stage));
            let agrees =
                length == 0 || siblings.all(|(_, other)| other.ty.is_unsized() || other.ty.length() == Some(length));
            ensure!(self, agrees, "`{name}` differs in size from an earlier array of vertices");
            return Ok(());
        };
        ensure!(self, length == 0 || length == vertices, "`{name}` must have {vertices} elements");
        let ty = variable.ty.element().clone().array_of(vertices);
        self.check_extent(name, &ty, variable.usage.extent)?;
        self.unit[id].ty = ty;
        Ok(())
    }

    pub(super) fn size_vertex_arrays(&mut self) -> Result {
        let arrays: Vec<_> = self
            .unit
            .globals()
            .filter(|(_, variable)| variable.is_per_vertex(self.unit.stage))
            .map(|found| found.0)
            .collect();
        arrays.into_iter().try_for_each(|id| self.size_vertex_array(id))
    }

    pub(super) fn check_binding(&self, layout: &Layout, count: u32, limit: u32) -> Result {
        let fits = layout.get(Key::Binding).is_none_or(|binding| binding.saturating_add(count) <= limit);
        ensure!(self, fits, "a binding is beyond the {limit} that there are");
        Ok(())
    }

    fn check_uniform(&mut self, variable: &mut Variable) -> Result {
        use Key::*;
        let (name, ty, qualifiers) = (&variable.name, &variable.ty, &mut variable.qualifiers);
        let (allowed, bindings, count): (&[Key], _, _) = match ty.innermost() {
            Type::Texture(texture) if texture.image => {
                (&[Location, Binding, Format], limits::IMAGE_UNITS, ty.elements())
            }
            Type::Texture(_) => (&[Location, Binding], limits::COMBINED_TEXTURE_UNITS, ty.elements()),
            Type::AtomicUint => (&[Binding, Offset], limits::ATOMIC_BUFFER_BINDINGS, 1),
            _ => (&[Location], 0, 0),
        };
        self.allow_layout(&qualifiers.layout, allowed, "this uniform")?;
        self.check_binding(&qualifiers.layout, count, bindings)?;
        if let Some(location) = qualifiers.layout.get(Location) {
            self.require(UNIFORM_LOCATIONS, "a location on a uniform")?;
            self.require(ATTRIBUTE_LOCATIONS, "a location on a uniform")?;
            let limit = if ty.contains(Contents::SUBROUTINE) {
                limits::SUBROUTINE_UNIFORM_LOCATIONS
            } else {
                limits::UNIFORM_LOCATIONS
            };
            ensure!(self, location + ty.sum(&|_| 1) <= limit, "the location {location} is too high");
        }
        match ty.innermost() {
            Type::Texture(image) if image.image => self.check_image(image.texel, qualifiers),
            Type::AtomicUint => {
                let Some(binding) = qualifiers.layout.get(Binding) else {
                    fail!(self, "the counter `{name}` needs a binding")
                };
                let next = self.defaults.counter_offsets.entry(binding).or_default();
                let offset = qualifiers.layout.get(Offset).unwrap_or(*next);
                *next = offset + 4 * ty.elements();
                let fits = offset.is_multiple_of(4) && *next <= limits::ATOMIC_BUFFER_SIZE;
                ensure!(self, fits, "the counter `{name}` cannot be at offset {offset}");
                qualifiers.layout.set(Offset, offset);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn check_image(&self, texel: Scalar, qualifiers: &Qualifiers) -> Result {
        let Some(format) = qualifiers.layout.get(Key::Format).map(|index| IMAGE_FORMATS[index as usize]) else {
            ensure!(
                self,
                !self.is_es() && qualifiers.memory & memory::WRITE_ONLY != 0
                    || self.has(only(&[EXT_shader_image_load_formatted])),
                "this image needs a format qualifier"
            );
            return Ok(());
        };
        ensure!(self, image_format_scalar(format) == texel, "the format `{format}` does not fit the image's type");
        let one_way = qualifiers.memory & (memory::READ_ONLY | memory::WRITE_ONLY) != 0;
        ensure!(
            self,
            !self.is_es() || one_way || format.starts_with("r32"),
            "a `{format}` image must be `readonly` or `writeonly`"
        );
        Ok(())
    }

    /// Rules about the set of outputs that a whole shader writes.
    pub(super) fn check_outputs(&self) -> Result {
        if self.unit.stage != Stage::Fragment {
            return Ok(());
        }
        for (_, variable) in self.unit.globals() {
            let layout = &variable.qualifiers.layout;
            let is_fetched = layout.has(Key::Fetched) || &*variable.name == "gl_LastFragData";
            let is_allowed = layout.has(Key::Noncoherent) || self.has(only(&[EXT_shader_framebuffer_fetch]));
            ensure!(self, !is_fetched || is_allowed, "`{}` needs `layout(noncoherent)`", variable.name);
        }
        let outputs = || self.unit.globals().map(|found| found.1).filter(|variable| variable.storage() == Storage::Out);
        let written =
            |test: fn(&str) -> bool| u32::from(outputs().any(|output| output.usage.written && test(&output.name)));
        let kinds = written(|name| matches!(name, "gl_FragColor" | "gl_SecondaryFragColorEXT"))
            + written(|name| matches!(name, "gl_FragData" | "gl_SecondaryFragDataEXT"))
            + written(|name| !name.starts_with("gl_"));
        ensure!(self, kinds <= 1, "only one of `gl_FragColor`, `gl_FragData` and declared outputs can be written");
        let declared = || outputs().filter(|output| !output.is_builtin());
        let located = declared().count() <= 1 || declared().all(|output| output.qualifiers.layout.has(Key::Location));
        ensure!(
            self,
            located || !self.is_es() || self.has(only(&[EXT_blend_func_extended])),
            "each of several outputs needs a location"
        );
        Ok(())
    }
}
