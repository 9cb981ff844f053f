//! What transform feedback captures, from the API's list of names or from `xfb_` qualifiers.

use super::leaves;
use super::program::{FeedbackBuffer, Interface, LinkOptions, Program, Resource, split_index};
use super::slots::{Allocator, parts, slots};
use crate::ir::Slot;
use crate::shader::builtins::{Source, VARIABLES};
use crate::shader::diagnostic::{Linking, Result, ensure, fail};
use crate::shader::limits;
use crate::shader::qualifiers::{Key, Storage};
use crate::shader::stage::{Global, Merged};
use crate::shader::types::{Contents, Type};
use rustc_hash::FxHashSet;

/// An output that can be captured: a basic type or an array of one.
#[derive(Clone)]
struct Output {
    name: String,
    ty: Type,
    global: usize,
    word: u32,
    stream: u32,
    /// The buffer and the byte offset that qualifiers give it.
    declared: Option<(u32, u32)>,
}

fn outputs(merged: &Merged) -> Result<Vec<Output>> {
    let mut outputs = Vec::new();
    for (global, variable) in merged
        .globals
        .iter()
        .map(|global| &global.variable)
        .enumerate()
        .filter(|entry| entry.1.storage() == Storage::Out)
    {
        for part in parts(variable, merged.stage) {
            let layout = &part.qualifiers.layout;
            let mut prefix = leaves::prefix(variable).to_string();
            let (mut ty, mut rest) = (super::slots::vertex_type(variable, merged.stage), part.element);
            while let (Type::Array(element, _), Some(_)) = (ty, ty.block()) {
                prefix += &format!("[{}]", rest / element.elements());
                (ty, rest) = (element, rest % element.elements());
            }
            let name = if ty.block().is_some() { leaves::member_name(&prefix, part.name) } else { prefix };
            // Each element of an array of blocks goes to the next buffer.
            let (buffer, mut offset) =
                (layout.get(Key::XfbBuffer).unwrap_or(0) + part.element, layout.get(Key::XfbOffset));
            leaves::for_each(&name, part.ty, part.word, &mut |name, ty, word| {
                let start =
                    offset.map(|offset| offset.next_multiple_of(if ty.contains(Contents::WIDE) { 8 } else { 4 }));
                offset = start.map(|start| start + 4 * ty.words());
                let (stream, declared) = (layout.get(Key::Stream).unwrap_or(0), start.map(|start| (buffer, start)));
                outputs.push(Output { name: name.into(), ty: ty.clone(), global, word, stream, declared });
                ensure!(Linking, outputs.len() <= limits::RESOURCES, "a stage has too many outputs");
                Ok(())
            })?;
        }
    }
    Ok(outputs)
}

#[derive(Default)]
struct Buffer {
    layout: FeedbackBuffer,
    /// The byte after the last that is captured or skipped.
    end: u32,
    has_doubles: bool,
    varyings: Vec<u32>,
}

struct Capture<'a> {
    merged: &'a mut Merged,
    allocator: &'a mut Allocator,
    program: &'a mut Program,
    buffers: [Buffer; limits::FEEDBACK_BUFFERS as usize],
    captured: FxHashSet<Slot>,
}

pub fn assign(merged: &mut Merged, options: &LinkOptions, allocator: &mut Allocator, program: &mut Program) -> Result {
    let mut strides = [None; limits::FEEDBACK_BUFFERS as usize];
    for (buffer, stride) in merged.units.iter().flat_map(|unit| unit.feedback_strides.into_iter().enumerate()) {
        ensure!(
            Linking,
            stride.is_none_or(|stride| *strides[buffer].get_or_insert(stride) == stride),
            "feedback buffer {buffer} has two strides"
        );
    }
    let has_offset = |global: &Global| {
        let variable = &global.variable;
        let members = variable.ty.block().into_iter().flat_map(|block| &block.fields).map(|field| &field.qualifiers);
        members.chain([&variable.qualifiers]).any(|qualifiers| qualifiers.layout.has(Key::XfbOffset))
    };
    let qualified = strides.iter().any(Option::is_some) || merged.globals.iter().any(has_offset);
    if !qualified && options.feedback_varyings.is_empty() {
        return Ok(());
    }
    let mut outputs = outputs(merged)?;
    let mut capture =
        Capture { merged, allocator, program, buffers: Default::default(), captured: FxHashSet::default() };
    if qualified {
        outputs.sort_by_key(|output| output.declared);
        for (output, (buffer, offset)) in outputs.iter().filter_map(|output| Some((output, output.declared?))) {
            ensure!(
                Linking,
                offset >= capture.buffer(buffer)?.end,
                "`{}` overlaps another captured output",
                output.name
            );
            capture.buffer(buffer)?.end = offset;
            let slots = capture.slots(output)?;
            capture.add(
                Resource { name: output.name.clone(), ..leaves::resource("", &output.ty, 0) },
                &output.ty,
                &slots,
                output.stream,
                buffer,
            )?;
        }
    } else {
        capture.by_name(&outputs, options)?;
    }
    capture.finish(strides, qualified, options.separate_feedback && !qualified)
}

impl Capture<'_> {
    fn buffer(&mut self, index: u32) -> Result<&mut Buffer> {
        ensure!(
            Linking,
            index < limits::FEEDBACK_BUFFERS,
            "transform feedback has only {} buffers",
            limits::FEEDBACK_BUFFERS
        );
        Ok(&mut self.buffers[index as usize])
    }

    fn slots(&mut self, output: &Output) -> Result<Vec<Slot>> {
        let global = &mut self.merged.globals[output.global];
        self.allocator.place(global, self.merged.stage)?;
        Ok(slots(global).into_iter().skip(output.word as usize).take(output.ty.words() as usize).collect())
    }

    /// The type, slots and stream of what a name in the API's list means.
    fn resolve(&mut self, outputs: &[Output], name: &str) -> Result<(Type, Vec<Slot>, u32)> {
        let find = |name| outputs.iter().find(|output| output.name == name);
        let element = split_index(name).and_then(|(base, index)| {
            let array = find(base).filter(|array| array.ty.length().is_some_and(|length| index < length))?;
            Some(Output {
                ty: array.ty.element().clone(),
                word: array.word + index * array.ty.element().words(),
                ..array.clone()
            })
        });
        if let Some(output) = find(name).or(element.as_ref()) {
            return Ok((output.ty.clone(), self.slots(output)?, output.stream));
        }
        // Built-in outputs exist even where the source never names them.
        let language = &self.merged.units[0].language;
        let row = VARIABLES
            .iter()
            .find(|row| row.name == name && row.storage == Storage::Out && row.is_in(self.merged.stage, language));
        match row.map(|row| (row.ty(), row.source)) {
            Some((ty, Source::Slot(first) | Source::Vertex(first))) if !ty.is_array() => {
                Ok((ty.clone(), first.run(ty.words() as u16).collect(), 0))
            }
            _ => fail!(
                Linking,
                "transform feedback cannot capture `{name}`: it is not an output of a basic type or an array of one"
            ),
        }
    }

    fn by_name(&mut self, outputs: &[Output], options: &LinkOptions) -> Result {
        let mut buffer = 0;
        for name in &options.feedback_varyings {
            let skipped = name
                .strip_prefix("gl_SkipComponents")
                .and_then(|count| count.parse().ok())
                .filter(|count| (1..=4).contains(count));
            let mut resource = Resource { name: name.clone(), ..Resource::default() };
            if name == "gl_NextBuffer" || skipped.is_some() {
                ensure!(
                    Linking,
                    !options.separate_feedback && !self.program.es,
                    "`{name}` needs interleaved transform feedback"
                );
                resource.array_length = Some(skipped.unwrap_or(0));
                if let Some(count) = skipped {
                    resource.offset = Some(self.buffer(buffer)?.end);
                    self.buffer(buffer)?.end += 4 * count;
                }
                self.program.add(Interface::FeedbackVarying, resource)?;
                buffer += u32::from(skipped.is_none());
                continue;
            }
            let (ty, slots, stream) = self.resolve(outputs, name)?;
            (resource.ty, resource.array_length) = (Some(ty.element().clone()), ty.length());
            self.add(resource, &ty, &slots, stream, buffer)?;
            buffer += u32::from(options.separate_feedback);
        }
        Ok(())
    }

    /// Captures a value at the end of a buffer.
    fn add(&mut self, resource: Resource, ty: &Type, slots: &[Slot], stream: u32, index: u32) -> Result {
        let (name, offset) = (resource.name.clone(), self.buffer(index)?.end);
        ensure!(Linking, slots.iter().all(|&slot| self.captured.insert(slot)), "`{name}` is captured twice");
        let position = self.program.add(Interface::FeedbackVarying, Resource { offset: Some(offset), ..resource })?;
        let buffer = self.buffer(index)?;
        ensure!(
            Linking,
            buffer.varyings.is_empty() || u32::from(buffer.layout.stream) == stream,
            "`{name}` shares a buffer with another stream"
        );
        buffer.layout.stream = stream as u8;
        buffer.layout.words.extend(slots.iter().copied().zip((offset..).step_by(4)));
        buffer.varyings.push(position);
        buffer.has_doubles |= ty.contains(Contents::WIDE);
        buffer.end += 4 * ty.words();
        Ok(())
    }

    fn finish(
        self,
        strides: [Option<u32>; limits::FEEDBACK_BUFFERS as usize],
        qualified: bool,
        separate: bool,
    ) -> Result {
        let most =
            if separate { limits::FEEDBACK_SEPARATE_COMPONENTS } else { limits::FEEDBACK_INTERLEAVED_COMPONENTS };
        for ((buffer, declared), binding) in self.buffers.into_iter().zip(strides).zip(0..) {
            let alignment = if buffer.has_doubles && qualified { 8 } else { 4 };
            let stride = declared.unwrap_or(buffer.end.next_multiple_of(alignment));
            ensure!(
                Linking,
                stride >= buffer.end && stride.is_multiple_of(alignment),
                "feedback buffer {binding} does not fit its stride"
            );
            ensure!(Linking, stride <= 4 * most, "feedback buffer {binding} takes more than {most} components");
            if buffer.end == 0 {
                continue;
            }
            let resource = Resource { binding, size: stride, members: buffer.varyings.clone(), ..Resource::default() };
            let position = self.program.add(Interface::FeedbackBuffer, resource)?;
            let varyings = self.program.resources.entry(Interface::FeedbackVarying).or_default();
            buffer.varyings.iter().for_each(|&varying| varyings[varying as usize].block = Some(position));
            self.program.feedback.push(FeedbackBuffer { binding, stride, ..buffer.layout });
        }
        Ok(())
    }
}
