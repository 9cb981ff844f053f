//! Matching one stage's outputs with the next stage's inputs.

use super::slots::{Allocator, cells, connect, declared, has_location, slots, vertex_type};
use super::unify::key;
use crate::ir::{Slot, Stage};
use crate::shader::diagnostic::{Linking, Result, ensure};
use crate::shader::language::{Language, desktop, since};
use crate::shader::qualifiers::{Auxiliary, Interpolation, Key, Qualifiers, Storage};
use crate::shader::stage::Merged;
use crate::shader::types::Type;
use crate::shader::variable::Variable;
use rustc_hash::{FxHashMap, FxHashSet};

fn check_pair(name: &str, output: (&Type, &Qualifiers), input: (&Type, &Qualifiers), language: &Language) -> Result {
    let interpolation = |qualifiers: &Qualifiers| qualifiers.interpolation.unwrap_or(Interpolation::Smooth);
    let is_sample = |qualifiers: &Qualifiers| qualifiers.auxiliary == Some(Auxiliary::Sample);
    let (p, q) = (output.1, input.1);
    ensure!(
        Linking,
        output.0.matches_with(input.0, &|a, b| !language.es || a.name == b.name),
        "`{name}` is `{}` as an output but `{}` as an input",
        output.0,
        input.0
    );
    let alike = p.is_patch() == q.is_patch()
        && (interpolation(p) == interpolation(q) || language.has(desktop(440)))
        && (is_sample(p) == is_sample(q) || language.has(since(430, 100)))
        && (p.invariant == q.invariant || language.has(since(420, 300)));
    ensure!(Linking, alike, "`{name}` has different qualifiers as an output and as an input");
    Ok(())
}

fn check_match(output: &Variable, producer: Stage, input: &Variable, consumer: Stage, language: &Language) -> Result {
    let (name, from, to) = (input.link_name(), vertex_type(output, producer), vertex_type(input, consumer));
    let (Some(a), Some(b)) = (from.block(), to.block()) else {
        return check_pair(name, (from, &output.qualifiers), (to, &input.qualifiers), language);
    };
    ensure!(Linking, from.matches_with(to, &|_, _| true), "the block `{name}` differs between stages");
    a.fields.iter().zip(&b.fields).try_for_each(|(a, b)| {
        let same = |key| a.qualifiers.layout.get(key) == b.qualifiers.layout.get(key);
        ensure!(
            Linking,
            same(Key::Location) && same(Key::Component),
            "`{}` has different locations in two stages",
            a.name
        );
        let invariant = b.qualifiers.invariant;
        check_pair(
            &a.name,
            (&a.ty, &Qualifiers { invariant, ..a.qualifiers.clone() }),
            (&b.ty, &b.qualifiers),
            language,
        )
    })
}

/// Where variables have no names, an input needs outputs of its own kind of number in all its components.
fn match_locations(producer: &Merged, consumer: &Merged) -> Result {
    let typed_slots = |merged: &Merged, index: usize| {
        let global = &merged.globals[index];
        let scalars = cells(vertex_type(&global.variable, merged.stage), 0, 0, false).into_iter().map(|cell| cell.2);
        slots(global).into_iter().zip(scalars.map(|scalar| (scalar.is_integer(), scalar.words())))
    };
    let outputs: FxHashSet<_> =
        declared(producer, Storage::Out).into_iter().flat_map(|index| typed_slots(producer, index)).collect();
    for index in declared(consumer, Storage::In).into_iter().filter(|&index| consumer.globals[index].active) {
        ensure!(
            Linking,
            typed_slots(consumer, index).all(|slot| outputs.contains(&slot)),
            "the {:?} input at {} has no output of its type in the stage before",
            consumer.stage,
            consumer.globals[index].variable.name
        );
    }
    Ok(())
}

pub fn match_stages(
    producer: &mut Merged,
    consumer: &mut Merged,
    allocator: &mut Allocator,
    language: &Language,
) -> Result {
    if !consumer.named {
        return match_locations(producer, consumer);
    }
    let outputs = declared(producer, Storage::Out);
    let named: FxHashMap<_, usize> =
        outputs.iter().map(|&index| (producer.globals[index].variable.link_name().clone(), index)).collect();
    let located: FxHashMap<Slot, usize> =
        outputs.iter().filter_map(|&index| Some((*slots(&producer.globals[index]).first()?, index))).collect();
    for index in declared(consumer, Storage::In) {
        let input = &mut consumer.globals[index];
        let (name, is_block) = (input.variable.link_name().clone(), input.variable.ty.block().is_some());
        let by_name = named.get(&name).filter(|&&found| key(&producer.globals[found].variable).1.is_some() == is_block);
        let found = match slots(input).first() {
            Some(first) => located.get(first).or(by_name.filter(|_| is_block)),
            None => by_name.filter(|&&found| !language.es || !has_location(&producer.globals[found].variable)),
        };
        let Some(&found) = found else {
            // Within a location, components and block members may be split differently on the two sides.
            let covered = || {
                slots(input).first().is_some_and(|slot| {
                    outputs.iter().any(|&output| {
                        producer.globals[output].variable.ty.block().is_some()
                            && slots(&producer.globals[output]).contains(slot)
                    })
                })
            };
            ensure!(
                Linking,
                !input.variable.usage.used || covered(),
                "the {:?} input `{name}` is not an output of the stage before",
                consumer.stage
            );
            continue;
        };
        let output = &mut producer.globals[found];
        if output.variable.ty.block().is_some() == is_block {
            check_match(&output.variable, producer.stage, &input.variable, consumer.stage, language)?;
        }
        let discarded = consumer.stage == Stage::Fragment
            && output.variable.qualifiers.layout.get(Key::Stream).is_some_and(|stream| stream > 0);
        ensure!(Linking, !discarded || !input.active, "the input `{name}` comes from a stream that is not rasterized");
        let must_write = !language.es && language.version <= 120 && input.active;
        ensure!(
            Linking,
            output.variable.usage.written || !must_write,
            "the varying `{name}` is read but never written"
        );
        if input.active && !has_location(&input.variable) {
            allocator.place(output, producer.stage)?;
            connect(input, consumer.stage, &slots(output));
        }
    }
    Ok(())
}

const COLORS: [[&str; 3]; 2] = [
    ["gl_Color", "gl_FrontColor", "gl_BackColor"],
    ["gl_SecondaryColor", "gl_FrontSecondaryColor", "gl_BackSecondaryColor"],
];

pub fn match_builtins(producer: &Merged, consumer: &Merged, language: &Language, separable: bool) -> Result {
    let declaration = |merged: &Merged, side: usize| merged.units.iter().find_map(|unit| unit.per_vertex[side].clone());
    if consumer.units.iter().any(|unit| unit.uses_per_vertex[0] || unit.per_vertex[0].is_some())
        && consumer.stage != Stage::Fragment
    {
        let written = producer.units.iter().any(|unit| unit.uses_per_vertex[1]);
        let agree = match (declaration(producer, 1), declaration(consumer, 0)) {
            (Some(outputs), Some(inputs)) => inputs.iter().all(|member| outputs.contains(member)),
            (Some(_), None) => language.es,
            (None, Some(_)) => language.es || !written,
            (None, None) => language.es || !separable,
        };
        ensure!(
            Linking,
            agree,
            "the {:?} and {:?} stages must redeclare `gl_PerVertex` alike",
            producer.stage,
            consumer.stage
        );
    }
    for names in COLORS {
        let used = producer
            .globals
            .iter()
            .filter(|global| global.variable.storage() == Storage::Out)
            .chain(consumer.globals.iter().filter(|_| consumer.stage == Stage::Fragment));
        let used = used
            .map(|global| &global.variable)
            .filter(|variable| variable.usage.used && names.contains(&&*variable.name));
        let mut modes = used.map(|variable| variable.qualifiers.interpolation);
        let first = modes.next();
        ensure!(
            Linking,
            modes.all(|mode| Some(mode) == first),
            "`{}` and its outputs are interpolated differently",
            names[0]
        );
    }
    if language.is_es100() {
        let invariant = |merged: &Merged, name| {
            merged.globals.iter().any(|global| &*global.variable.name == name && global.variable.qualifiers.invariant)
        };
        for (input, output) in [("gl_FragCoord", "gl_Position"), ("gl_PointCoord", "gl_PointSize")] {
            ensure!(
                Linking,
                !invariant(consumer, input) || invariant(producer, output),
                "`{input}` is invariant, but `{output}` is not"
            );
        }
    }
    Ok(())
}
