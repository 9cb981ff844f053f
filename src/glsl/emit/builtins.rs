//! Calls of built-in functions.

use super::{Emitter, Values};
use crate::glsl::builtins::{CounterCall, Lowering, Operand, TextureCall, across};
use crate::glsl::diagnostic::Result;
use crate::glsl::hir::ExprId;
use crate::glsl::number::Number;
use crate::glsl::types::{Scalar, Shape, TextureType, Type};
use crate::ir::{AtomicOp, ImageAccess, ImageOp, Lookup, TextureArgs, TextureOp, Value};
use crate::shader::code::{dim, for_scalar, padded};
use crate::shader::number::join;
use smallvec::{SmallVec, smallvec};

/// The operand and the comparand, from GLSL's order in which the comparand comes first.
fn atomic_operands(data: &[Value]) -> [Value; 2] {
    [data.last().copied().unwrap_or_default(), data.first().copied().unwrap_or_default()]
}

impl<'a> Emitter<'a> {
    fn operands(&mut self, arguments: &[ExprId]) -> Result<SmallVec<[Operand<'a>; 3]>> {
        let unit = self.unit;
        let rows = |argument: ExprId| unit[argument].ty.numeric().map_or(1, |numeric| numeric.rows.into());
        arguments
            .iter()
            .map(|&argument| Ok(Operand { components: self.numbers(argument)?, rows: rows(argument) }))
            .collect()
    }

    fn values(&mut self, arguments: &[ExprId]) -> Result<SmallVec<[Values; 4]>> {
        arguments.iter().map(|&argument| self.value(argument)).collect()
    }

    fn all_words(&mut self, arguments: &[ExprId]) -> Result<Values> {
        Ok(self.values(arguments)?.into_iter().flatten().collect())
    }

    pub(super) fn builtin(&mut self, lowering: Lowering, arguments: &[ExprId], result: &Type) -> Result<Values> {
        let (b, shape) = (self.b, result.numeric());
        match lowering {
            Lowering::Map(function) | Lowering::Runtime(function) => {
                let operands = self.operands(arguments)?;
                return Ok(join(
                    (0..shape.map_or(0, |shape| shape.components() as usize))
                        .map(|at| function(&across(&operands, at))),
                ));
            }
            Lowering::Whole(function) => return Ok(join(function(&self.operands(arguments)?))),
            Lowering::Pair(function) => {
                let (inputs, outputs) = arguments.split_at(arguments.len() - if shape.is_some() { 1 } else { 2 });
                let operands = self.operands(inputs)?;
                let pairs: Vec<_> = (0..operands[0].len()).map(|at| function(&across(&operands, at))).collect();
                for (&output, which) in outputs.iter().zip(2 - outputs.len()..) {
                    let (target, ty) = (self.place(output)?, pairs[0][which].scalar.vector(pairs.len() as u8));
                    self.store_converted(&target, &ty, join(pairs.iter().map(|pair| pair[which])))?;
                }
                return Ok(join(pairs.iter().map(|pair| pair[0]).filter(|_| shape.is_some())));
            }
            Lowering::Texture(call) => return self.texture(call, arguments, result.words()),
            Lowering::Image(access) => return self.image(access, arguments, result.words()),
            Lowering::Atomic(op) => {
                let op = shape.map_or(op, |shape| for_scalar(op, shape.scalar));
                let place = self.place(arguments[0])?;
                let [operand, comparand] = atomic_operands(&self.all_words(&arguments[1..])?);
                let within = place.component_offsets()[0];
                return self.in_memory(&place, 1, |space, start| {
                    smallvec![b.atomic(space, op, (start + 4 * within).v, operand, comparand)]
                });
            }
            Lowering::Update(function) => return self.update(function, arguments),

            Lowering::Counter(call) => return self.counter(call, arguments),
            Lowering::Interpolate(at) => {
                let (place, position) = (self.place(arguments[0])?, self.all_words(&arguments[1..])?);
                return self.load_wires(&place, Some((at, &position)));
            }
            Lowering::EmitVertex | Lowering::EndPrimitive => {
                let stream = self.all_words(arguments)?.first().and_then(|stream| stream.constant()).unwrap_or(0) as u8;
                if matches!(lowering, Lowering::EmitVertex) { b.emit_vertex(stream) } else { b.end_primitive(stream) }
            }
            Lowering::Barrier => b.barrier(),
            Lowering::Clock => return self.clock(arguments[0]),

            Lowering::MemoryBarrier => b.memory_barrier(),
            Lowering::GroupMemoryBarrier | Lowering::Transform => {}
        }
        Ok(Values::new())
    }

    /// Code cannot read a timer, so time passes by the operations that lie between one reading and the next.
    fn clock(&mut self, start: ExprId) -> Result<Values> {
        let b = self.b;
        let start = Number::split(b, Scalar::Uint64, &self.value(start)?)[0];
        let (ticks, size_before) = self.clock.unwrap_or_else(|| (b.var(), 0));
        let now = b.i32(b.get(ticks)) + (b.size() - size_before).max(1) as u32;
        b.set(ticks, now.v);
        self.clock = Some((ticks, b.size()));
        Ok(join([start + Number::new(b, Scalar::Uint, now.v).convert(Scalar::Uint64)]))
    }

    /// An atomic operation that the IR lacks: tries to swap the result in until nothing has come between.
    fn update(&mut self, function: for<'b> fn(&[Number<'b>]) -> Number<'b>, arguments: &[ExprId]) -> Result<Values> {
        let (b, place, operands) = (self.b, self.place(arguments[0])?, self.all_words(&arguments[1..])?);
        self.in_memory(&place, 1, |space, start| {
            let (byte, seen) = ((start + 4 * place.component_offsets()[0]).v, b.var());
            let again = b.begin_loop();
            let expected = b.get(seen);
            let new = function(&Number::split(b, Scalar::Float, &[&[expected], &operands[..]].concat()));
            let old = b.atomic(space, AtomicOp::CompareExchange, byte, new.word(), expected);
            b.set(seen, old);
            b.exit_if(b.i32(old).eq(b.i32(expected)).v, again);
            b.end();
            smallvec![b.get(seen)]
        })
    }

    fn counter(&mut self, call: CounterCall, arguments: &[ExprId]) -> Result<Values> {
        let (b, place) = (self.b, self.place(arguments[0])?);
        let [operand, comparand] = atomic_operands(&self.all_words(&arguments[1..])?);
        self.in_memory(&place, 1, |space, start| {
            let add = |amount| b.i32(b.atomic(space, AtomicOp::Add, start.v, amount, Value::ZERO));
            smallvec![match call {
                CounterCall::Read => b.load(space, start.v),
                CounterCall::Increment => add(Value::int(1)).v,
                CounterCall::Decrement => (add(Value::int(-1)) - 1).v,
                CounterCall::Subtract => add((b.int(0) - b.i32(operand)).v).v,
                CounterCall::Apply(op) => b.atomic(space, op, start.v, operand, comparand),
            }]
        })
    }

    /// Runs `access` with the type and the binding of the sampler or image that `arguments` start with, and the rest.
    fn with_texture(
        &mut self,
        arguments: &[ExprId],
        words: u32,
        access: impl Fn(TextureType, u8, &[Values]) -> [Value; 4],
    ) -> Result<Values> {
        let (place, rest) = (self.place(arguments[0])?, self.values(&arguments[1..])?);
        let Type::Texture(ty) = place.ty else { return Ok(Values::new()) };
        self.with_binding(&place, ty, words, |index| access(ty, index, &rest))
    }

    fn texture(&mut self, call: TextureCall, arguments: &[ExprId], words: u32) -> Result<Values> {
        let b = self.b;
        self.with_texture(arguments, words, |sampler, index, rest| {
            let mut op = TextureOp {
                index,
                dim: dim(sampler.shape),
                arrayed: sampler.array,
                shadow: sampler.shadow,
                scalar: words == 1,
                lookup: call.lookup,
            };
            let (mut args, mut rest) = (TextureArgs::default(), rest.iter());
            let mut next = || rest.next().map_or(&[][..], |values| values);
            if !matches!(call.lookup, Lookup::Size | Lookup::Levels | Lookup::Samples) {
                let (point, axes) = (next(), usize::from(sampler.dimensions()));
                let scale = call.projective.then(|| 1.0 / b.f32(point[point.len() - 1]));
                let divide = |value| scale.map_or(value, |scale| (b.f32(value) * scale).v);
                args.coords = padded(&point[..axes].iter().copied().map(divide).collect::<Values>());
                args.layer = point.get(axes).filter(|_| sampler.array).copied().unwrap_or_default();
                if sampler.shadow && call.lookup != Lookup::QueryLod {
                    args.reference = if call.separate_reference {
                        next()[0]
                    } else {
                        divide(point[2.max(axes + usize::from(sampler.array))])
                    };
                }
            }
            match call.lookup {
                Lookup::Fetch if sampler.shape == Shape::Rectangle => {}
                Lookup::Lod | Lookup::Fetch | Lookup::Size => [args.lod] = padded(next()),
                Lookup::Grad => (args.ddx, args.ddy) = (padded(next()), padded(next())),
                _ => {}
            }
            let offsets = if call.offset { next() } else { &[] };
            if call.bias {
                args.lod = next()[0];
            } else if call.component {
                op.lookup = Lookup::Gather(next()[0].constant().unwrap_or(0) as u8);
            }
            if offsets.len() == 8 {
                // `textureGatherOffsets` takes the texel at the origin of each offset's footprint.
                return [0, 2, 4, 6]
                    .map(|at| b.texture(op, &TextureArgs { offset: padded(&offsets[at..at + 2]), ..args })[3]);
            }
            b.texture(op, &TextureArgs { offset: padded(offsets), ..args })
        })
    }

    fn image(&mut self, access: ImageAccess, arguments: &[ExprId], words: u32) -> Result<Values> {
        let b = self.b;
        self.with_texture(arguments, words, |image, index, rest| {
            let (address, data) = rest.split_at(rest.len().min(1 + usize::from(image.shape == Shape::Multisample)));
            let data: Values = data.iter().flatten().copied().collect();
            let (access, data) = match access {
                ImageAccess::Atomic(op) => {
                    (ImageAccess::Atomic(for_scalar(op, image.texel)), padded(&atomic_operands(&data)))
                }
                _ => (access, padded(&data)),
            };
            let (coords, sample) = (
                address.first().map_or_else(Default::default, |coords| padded(coords)),
                address.get(1).map(|sample| sample[0]),
            );
            b.image(
                ImageOp { index, dim: dim(image.shape), arrayed: image.array, access },
                coords,
                sample.unwrap_or_default(),
                data,
            )
        })
    }
}
