//! The kernel that shades a queue of fragments, with the tests that depend on the shader's results.

use super::aligned::Aligned;
use super::interpolate::{Interpolator, Location, Pixel};
use super::output::{OutputKey, Shaded};
use super::resources::{ResourceKeys, Resources};
use super::shape::ShapeKey;
use super::stages::Outputs;
use super::upright::{Axes, along};
use super::{Interface, compare, param, single};
use crate::ir::{At, Bool, Builder, Dim, F32, Function, I32, Interpolation, Intrinsic, Slot, System, Value};
use crate::pipeline::codegen::interface::{Call, Layout, base, fragment as plane};
use crate::pipeline::{Compare, MAX_COLOR_TARGETS, Module};
use std::mem::offset_of;

/// Which lanes are sure to have the same primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Grouping {
    Pixels,
    Quads,
    /// All lanes do, so what concerns the primitive is computed once. Each sixteen are a block of the tile.
    Blocks,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FragmentKey {
    pub resources: ResourceKeys,
    pub shape: ShapeKey,
    pub varyings: Layout,
    /// Those of them that are the same at all of a primitive's vertices.
    pub steady: Layout,
    /// For an upright triangle's kernel, which is then separated: how the varyings change.
    pub axes: Option<Axes>,
    pub grouping: Grouping,
    /// If the kernel writes blocks straight into the tile, rather than leave its results in the queue.
    pub output: Option<OutputKey>,
    /// If the shader reads the tile. No sample may then occur twice in one call.
    pub fetched: Option<OutputKey>,
    pub provoking_first: bool,
    /// The record's third vertex is the provoking one: the primitive is part of a triangle's outline.
    pub outline: bool,
    pub flat: bool,
    pub coord_replace: u8,
    pub sprite_origin_lower_left: bool,
    /// Of a polygon or of a line, whichever the primitive is.
    pub stipple: bool,
    /// The kernel is called once for each sample.
    pub per_sample: bool,
    /// A bit for each target that gets a colour, and for each of those whose colour is clamped.
    pub targets: u8,
    pub clamped: u8,
    /// The second colour goes to the planes of target 1.
    pub dual_source: bool,
    pub alpha_test: Compare,
    pub alpha_to_coverage: bool,
    /// A bit for each target whose alpha becomes one.
    pub alpha_to_one: u8,
}

/// What is computed from the primitive before the shader runs.
#[derive(Clone, Copy, PartialEq)]
enum Input {
    Varying(Slot, Interpolation, At),
    System(System),
    Coverage,
    Stipple,
}

struct Fragment<'b> {
    b: &'b Builder,
    module: &'b Module,
    key: &'b FragmentKey,
    pixel: Pixel<'b>,
    /// The samples that this invocation stands for.
    covered: I32<'b>,
    /// If the shader's lookup goes the short way.
    aligned: Option<&'b Aligned<'b>>,
}

impl<'b> Fragment<'b> {
    fn sample(&self) -> I32<'b> {
        if self.key.per_sample { self.b.read_at(base::CALL, offset_of!(Call, sample)) } else { self.b.int(0) }
    }

    fn sample_offset(&self, sample: I32<'b>) -> Option<[F32<'b>; 2]> {
        let row = self.b.read_row(base::PARAMS, param!(sample_positions), (sample & 7) << 3);
        self.key.shape.multisample.then(|| [row[0].as_float(), row[1].as_float()])
    }

    /// In pixels from the centre; `None` is the centre itself.
    fn offset(&self, at: At) -> Option<[F32<'b>; 2]> {
        let all = (1 << self.key.shape.samples) - 1;
        match at {
            _ if self.key.per_sample => self.sample_offset(self.sample()),
            At::Centroid => {
                let lowest = (self.covered & (self.b.int(0) - self.covered)).to_float().bits();
                let partial = self.covered.ne(all) & self.covered.ne(0);
                self.sample_offset((lowest >> 23) - 127).map(|offset| offset.map(|axis| partial.select(axis, 0.0)))
            }
            _ => None,
        }
    }

    fn wanted(&self) -> Vec<Input> {
        let usage = &self.module.usage;
        let varyings = usage.varyings.iter().filter(|varying| varying.2 <= At::Sample);
        let from_primitive = |value: &&System| {
            matches!(value, System::FragCoord(2..) | System::FrontFacing | System::PointCoord(_) | System::PrimitiveId)
        };
        // The queue has only the samples that passed the early tests, which the shader must not see unless it asks to.
        let hides_tests =
            self.key.shape.multisample && !self.key.per_sample && !self.module.shader.info.fragment.post_depth_coverage;
        let system = usage
            .system
            .iter()
            .filter(|value| from_primitive(value) || hides_tests && **value == System::SampleMaskIn)
            .map(|&value| Input::System(value));
        let fixed = [
            (self.key.shape.smooth || self.key.shape.fades).then_some(Input::Coverage),
            self.key.stipple.then_some(Input::Stipple),
        ];
        varyings
            .map(|&(slot, interpolation, at)| Input::Varying(slot, interpolation, at))
            .chain(system)
            .chain(fixed.into_iter().flatten())
            .collect()
    }

    fn evaluate(&self, inputs: &[Input], record: I32<'b>, by_quad: bool) -> Vec<I32<'b>> {
        let (b, from) = (self.b, Interpolator::new(self.key, record, self.pixel, by_quad));
        let [center, centroid]: [Location; 2] = [At::Center, At::Centroid].map(|at| from.locate(self.offset(at)));
        let evaluate = |input: &Input| match *input {
            Input::Varying(slot, interpolation, At::Centroid) => from.varying(slot, interpolation, &centroid).v,
            Input::Varying(slot, interpolation, _) => {
                self.marked(self.axis_of(slot), from.varying(slot, interpolation, &center).v)
            }
            Input::System(System::FragCoord(2)) => self.clamp_depth(from.depth(&center)).v,
            Input::System(System::FragCoord(_)) => center.inverse_w.v,
            Input::System(System::SampleMaskIn) => self.covered.ne(0).select(from.samples_inside(), 0).v,
            Input::System(System::FrontFacing) => from.faces_front().v,
            Input::System(System::PointCoord(axis)) => from.point_coord(usize::from(axis % 2), &center).v,
            Input::System(_) if self.key.varyings.word(Slot::PRIMITIVE_ID).is_some() => {
                from.varying(Slot::PRIMITIVE_ID, Interpolation::Flat, &center).v
            }
            Input::System(_) => (from.record[3] >> 1).v,
            Input::Coverage => from.coverage(&center).v,
            Input::Stipple if self.key.shape.primitive == crate::ir::Primitive::Line => {
                from.passes_line_stipple(&center).v
            }
            Input::Stipple => {
                let [x, y] = self.pixel.in_window();
                let row = b.read_row(base::PARAMS, param!(polygon_stipple), (y & 31) << 2)[0];
                (row >> (x & 31) & 1).ne(0).v
            }
        };
        inputs.iter().map(|input| b.i32(evaluate(input))).collect()
    }

    /// The one axis along which a varying changes. A colour that has a back side is really two varyings.
    fn axis_of(&self, slot: Slot) -> Option<u8> {
        let word = self.key.varyings.word(slot).filter(|_| slot.within(Slot::FRONT_COLOR, 8).is_none())?;
        self.key.axes?.only_axis(word)
    }

    fn marked(&self, axis: Option<u8>, value: Value) -> Value {
        axis.map_or(value, |axis| along(axis, value, self.b.plane(plane::PIXEL)))
    }

    fn record(&self) -> I32<'b> {
        match self.key.grouping {
            Grouping::Blocks => self.b.read_at(base::CALL, offset_of!(Call, record)),
            _ => self.b.plane(plane::RECORD),
        }
    }

    /// Quads of one primitive need a quarter of the loads, so look for them even where they are not promised.
    fn inputs(&self, inputs: &[Input]) -> Vec<I32<'b>> {
        let record = self.record();
        let evaluate = |by_quad: bool| self.evaluate(inputs, record, by_quad);
        match self.key.grouping {
            Grouping::Pixels => record.ne(record.quad(0)).any_lane().branch(|| evaluate(false), || evaluate(true)),
            grouping => evaluate(grouping == Grouping::Quads),
        }
    }

    fn clamp_depth(&self, depth: F32<'b>) -> F32<'b> {
        depth.clamp(self.b.float_param(param!(depth_range), 0), self.b.float_param(param!(depth_range), 1))
    }

    fn system(&self, value: System, live: Bool<'b>) -> Value {
        let (b, info) = (self.b, self.module.shader.info.fragment);
        let within =
            |axis: u8| self.offset(At::Sample).map_or(b.float(0.5), |offset| offset[usize::from(axis % 2)] + 0.5);
        match value {
            System::FragCoord(axis) => {
                let Pixel { tile, within: pixel } = self.pixel;
                let at = pixel[usize::from(axis % 2)] + (tile[usize::from(axis % 2)].to_float() + within(axis));
                let at = if axis == 1 && info.origin_upper_left { b.float_param(param!(height), 0) - at } else { at };
                let at = at - if info.pixel_center_integer { 0.5 } else { 0.0 };
                self.marked(self.key.axes.map(|_| axis % 2), at.v)
            }
            System::SampleId => self.sample().v,
            System::SamplePosition(axis) => within(axis).v,
            System::SampleMaskIn if self.key.shape.multisample => self.covered.v,
            System::SampleMaskIn => self.covered.min(1).v,
            System::NumSamples => Value::Const(self.key.shape.samples.into()),
            System::HelperInvocation => (!live).v,
            System::LastColor(word) => self.key.fetched.map_or(Value::ZERO, |output| {
                let offset = b.plane(plane::PIXEL) & plane::OFFSET_BITS;
                output.read(usize::from(word / 4), offset, self.sample())[usize::from(word % 4)].v
            }),
            _ => Value::ZERO,
        }
    }

    /// Runs the shader, and returns whether it kept the fragment.
    fn run(&self, outputs: &Outputs, input: &dyn Fn(Input) -> Option<Value>) -> Bool<'b> {
        let b = self.b;
        let (resources, kept) = (Resources { b, module: self.module, keys: &self.key.resources }, b.var());
        b.set(kept, input(Input::Stipple).unwrap_or(Value::TRUE));
        let in_quad = self.covered | self.covered.quad(0b10_11_00_01);
        let has_derivatives = needs_derivatives(self.module, &self.key.resources);
        let helping = (in_quad | in_quad.quad(0b01_00_11_10)).ne(0) & has_derivatives;
        let real = b.needed_lanes((b.bool(b.get(kept)) & self.covered.ne(0)).v, helping.v);
        let whole = b.begin_block();
        b.inline(&self.module.shader.function, |intrinsic, args, in_loop| {
            let live = || b.bool(b.get(kept)) & self.covered.ne(0);
            match intrinsic {
                Intrinsic::System(value) => {
                    single(input(Input::System(value)).unwrap_or_else(|| self.system(value, live())))
                }
                Intrinsic::Varying(slot, interpolation, at) => {
                    single(input(Input::Varying(slot, interpolation, at)).unwrap_or_else(|| {
                        let offset = if at == At::Offset {
                            Some([b.f32(args[0]), b.f32(args[1])])
                        } else {
                            self.sample_offset(b.i32(args[0]))
                        };
                        let by_quad = self.key.grouping == Grouping::Quads;
                        let from = Interpolator::new(self.key, self.record(), self.pixel, by_quad);
                        from.varying(slot, interpolation, &from.locate(offset)).v
                    }))
                }
                Intrinsic::Output(slot) => {
                    outputs.set(slot, args[0]);
                    [Value::ZERO; 4]
                }
                Intrinsic::ReadOutput(slot) => single(outputs.get(slot).unwrap_or_default()),
                // The lane goes on, for its neighbours' derivatives, unless a loop may rely on its stopping.
                Intrinsic::Discard => {
                    b.set(kept, Value::FALSE);
                    b.set(real, Value::FALSE);
                    if in_loop {
                        b.exit(whole);
                    }
                    [Value::ZERO; 4]
                }
                Intrinsic::Texture(op) => match self.aligned {
                    Some(aligned) => aligned.lookup(),
                    // Rays through a volume drift apart once some have ended.
                    None => resources.lookup(op, args, op.dim == Dim::D3 && in_loop && !has_derivatives),
                },
                _ => resources.expand(intrinsic, args, live()),
            }
        });
        b.end();
        b.bool(b.get(kept))
    }

    fn color(&self, outputs: &Outputs, target: usize, coverage: Option<F32<'b>>) -> [F32<'b>; 4] {
        let second = self.key.dual_source && target == 1;
        let own = if second { Slot::SECOND_COLOR } else { Slot::color(target as u16, 0) };
        let mut color = [0, 1, 2, 3].map(|i| {
            let written = outputs.get(own.plus(i)).or_else(|| outputs.get(Slot::FRAG_COLOR.plus(i)));
            let channel = self.b.f32(written.unwrap_or(Value::float(f32::from(i == 3))));
            if self.key.clamped >> if second { 0 } else { target } & 1 != 0 { channel.saturate() } else { channel }
        });
        color[3] = coverage.map_or(color[3], |coverage| color[3] * coverage);
        color
    }
}

pub fn needs_derivatives(module: &Module, keys: &ResourceKeys) -> bool {
    let mut textures = module.usage.textures.iter().zip(keys);
    module.usage.derivatives
        || textures.any(|(index, key)| {
            module.usage.implicit_lod.contains(index) && key.is_some_and(|key| key.depends_on_lod())
        })
}

/// `word` is from [`plane::PIXEL`].
fn pixel_of(word: I32, grouping: Grouping) -> Pixel {
    let b = word.b;
    let within = match grouping {
        Grouping::Blocks => plane::PLACE.map(|axis| b.plane(axis).as_float()),
        _ => [word >> 2 & 1 | word >> 3 & 2 | word >> 4 & 60, word >> 3 & 1 | word >> 4 & 2 | word >> 8 & 60]
            .map(I32::to_float),
    };
    Pixel { tile: [0, 1].map(|axis| b.read_at(base::CALL, offset_of!(Call, tile) + 4 * axis)), within }
}

pub fn fragment(module: &Module, key: &FragmentKey) -> Function {
    let b = &Builder::new();
    let word = b.plane(plane::PIXEL);
    let pixel = pixel_of(word, key.grouping);
    let mut this = Fragment { b, module, key, pixel, covered: word >> plane::SAMPLES_SHIFT, aligned: None };
    if key.per_sample {
        this.covered = this.covered & b.int(1) << this.sample();
    }
    if key.fetched.is_some() {
        // The lanes past the end belong to the next call.
        this.covered = b.is_real().select(this.covered, 0);
    }
    match &Aligned::new(&Resources { b, module, keys: &key.resources }, key, this.record(), pixel) {
        Some(aligned) => {
            b.begin_if(aligned.holds.v);
            shade(&Fragment { aligned: Some(aligned), ..this }, word);
            b.begin_else();
            shade(&this, word);
            b.end();
        }
        None => shade(&this, word),
    }
    b.finish()
}

/// Runs the shader and the tests on its results, and writes those. `word` is from [`plane::PIXEL`].
fn shade<'b>(this: &Fragment<'b>, word: I32<'b>) {
    let Fragment { b, module, key, .. } = *this;
    if key.axes.is_some() {
        // Marks count only where every batch passes. Later uses find these.
        (0..2).for_each(|axis| _ = this.system(System::FragCoord(axis), b.bool(Value::TRUE)));
    }
    let wanted = this.wanted();
    let values = this.inputs(&wanted);
    let input = |input: Input| wanted.iter().position(|&other| other == input).map(|i| values[i].v);
    let outputs = Outputs::new(b, module);
    let mut kept = this.run(&outputs, &input);

    let coverage = input(Input::Coverage).map(|coverage| b.f32(coverage));
    let alpha = this.color(&outputs, 0, coverage)[3];
    let mut samples = this.covered;
    if let Some(mask) = outputs.get(Slot::SAMPLE_MASK).filter(|_| key.shape.multisample) {
        samples = samples & b.i32(mask);
    }
    if key.alpha_to_coverage {
        samples = samples & ((b.int(1) << (alpha.saturate() * f32::from(key.shape.samples)).round_to_int()) - 1);
    }
    let tested = if key.alpha_to_one & 1 != 0 { b.float(1.0) } else { alpha };
    kept = kept & compare(key.alpha_test, tested, b.float_param(param!(alpha_reference), 0));
    kept = coverage.filter(|_| key.shape.smooth).map_or(kept, |coverage| kept & coverage.gt(0.0));
    let unchanged = samples.v == this.covered.v && !key.per_sample;
    let offset = word & plane::OFFSET_BITS;
    let kept = kept.select(if unchanged { word } else { offset | samples << plane::SAMPLES_SHIFT }, offset);
    let color = |target: usize| {
        let mut color = this.color(&outputs, target, coverage);
        if key.alpha_to_one >> target & 1 != 0 {
            color[3] = b.float(1.0);
        }
        color.map(F32::bits)
    };
    if let Some(output) = &key.output {
        return Shaded { offset, kept, color: &color, in_blocks: true }.write(output);
    }

    b.set_plane(plane::KEPT, kept.v);
    for target in
        (0..MAX_COLOR_TARGETS).filter(|&target| key.targets >> target & 1 != 0 || key.dual_source && target == 1)
    {
        (0..4).zip(color(target)).for_each(|(channel, value)| b.set_plane(plane::color(target, channel), value.v));
    }
    if let Some(reference) = outputs.get(Slot::STENCIL_REFERENCE) {
        b.set_plane(plane::STENCIL_REFERENCE, (b.i32(reference) & 255).v);
    }
    if let Some(depth) = outputs.get(Slot::FRAG_DEPTH) {
        let scaled = this.clamp_depth(b.f32(depth)) * b.float_param(param!(depth_scale), 0);
        let stored = if key.shape.float_depth { scaled.v } else { scaled.round_to_int().v };
        b.set_plane(plane::depth(0), stored);
    }
}
