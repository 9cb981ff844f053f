//! The default uniform block: its words and locations, atomic counters and subroutines.

use super::leaves;
use super::program::{Interface, Location, LocationKind, Program, Resource, StateUniform};
use super::unify::{key, settle, unify};
use crate::shader::Bindings;
use crate::shader::builtins::{CLOCK_START, VIEW_ID};
use crate::shader::diagnostic::{Linking, Result, ensure, fail};
use crate::shader::limits;
use crate::shader::qualifiers::{Key, Storage};
use crate::shader::stage::{Home, Merged};
use crate::shader::stages::bit;
use crate::shader::types::{Contents, Type};
use crate::shader::variable::{Usage, Variable};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// A uniform or a block, across all stages.
pub struct Uniform {
    pub variable: Variable,
    /// The stages in which it is active.
    pub stages: u8,
    /// The positions of the stage and the global in each stage that declares it.
    pub declarations: Vec<(usize, usize)>,
}

impl Uniform {
    pub fn set_home(&self, stages: &mut [Merged], home: &Home) {
        for &(stage, index) in &self.declarations {
            let global = &mut stages[stage].globals[index];
            (global.home, global.variable.ty) = (home.clone(), self.variable.ty.clone());
        }
    }
}

/// The program's blocks of uniforms and storage, or else its plain uniforms.
pub fn gather(stages: &[Merged], blocks: bool) -> Result<Vec<Uniform>> {
    let (mut uniforms, mut known) = (Vec::<Uniform>::new(), FxHashMap::default());
    for (position, merged) in stages.iter().enumerate() {
        for (index, global) in merged.globals.iter().enumerate() {
            let variable = &global.variable;
            if variable.is_table() && global.active && !blocks {
                uniforms.push(Uniform {
                    variable: variable.clone(),
                    stages: bit(merged.stage),
                    declarations: vec![(position, index)],
                });
            }
            if !matches!(variable.storage(), Storage::Uniform | Storage::Buffer)
                || variable.ty.block().is_some() != blocks
            {
                continue;
            }
            let owner = variable.ty.contains(Contents::SUBROUTINE).then_some(merged.stage);
            let at = *known.entry((key(variable), owner)).or_insert(uniforms.len());
            match uniforms.get_mut(at) {
                Some(uniform) => unify(&mut uniform.variable, variable, &merged.units[0].language)?,
                None => uniforms.push(Uniform { variable: variable.clone(), stages: 0, declarations: Vec::new() }),
            }
            uniforms[at].stages |= if global.active { bit(merged.stage) } else { 0 };
            uniforms[at].declarations.push((position, index));
        }
    }
    for Uniform { variable, .. } in &mut uniforms {
        // Only constant indices can stand in for a size.
        let unknown = |ty: &Type, usage: &Usage| ty.is_unsized() && (usage.indexed || usage.extent == 0);
        if let Some(block) = variable.ty.block() {
            let mut fixed = block
                .fields
                .iter()
                .zip(&variable.members)
                .rev()
                .skip(1)
                .filter(|_| variable.storage() == Storage::Buffer);
            let sized =
                !unknown(&variable.ty, &variable.usage) && !fixed.any(|(field, usage)| unknown(&field.ty, usage));
            ensure!(Linking, sized, "the block `{}` has an array of unknown size", block.name);
        }
        settle(variable, None);
        // The elements after the last that is used are not active.
        let (usage, plain) = (
            variable.usage,
            variable.qualifiers.layout.is_empty() && variable.value.is_none() && !variable.is_builtin(),
        );
        if plain
            && usage.whole_uses == 0
            && usage.extent > 0
            && variable.ty.depth() == 1
            && variable.ty.element().numeric().is_some()
        {
            variable.ty = variable.ty.element().clone().array_of(usage.extent);
        }
    }
    Ok(uniforms)
}

pub fn assign(stages: &mut [Merged], program: &mut Program) -> Result {
    let mut uniforms = gather(stages, false)?;
    let counters: Vec<Uniform> =
        uniforms.extract_if(.., |uniform| uniform.variable.ty.contains(Contents::COUNTER)).collect();
    let words = place(&uniforms, stages, program)?;
    let (subroutines, plain): (Vec<_>, Vec<_>) =
        uniforms.iter().zip(words).partition(|(uniform, _)| uniform.variable.ty.contains(Contents::SUBROUTINE));
    let mut table = Locations::new(plain.iter().map(|entry| entry.0), limits::UNIFORM_LOCATIONS, inactive())?;
    for (uniform, word) in plain
        .into_iter()
        .filter(|entry| entry.0.stages != 0 && !entry.0.variable.is_table() && !entry.0.variable.is_builtin())
    {
        list_uniform(uniform, word, &mut table, program)?;
    }
    program.locations = table
        .entries
        .into_iter()
        .map(|entry| entry.unwrap_or(Location { kind: LocationKind::Invalid, ..inactive() }))
        .collect();
    for (position, merged) in stages.iter().enumerate() {
        let own: Vec<_> = subroutines.iter().copied().filter(|entry| entry.0.declarations[0].0 == position).collect();
        list_subroutines(merged, &own, program)?;
    }
    assign_counters(&counters, stages, program)
}

fn inactive() -> Location {
    Location { kind: LocationKind::Inactive, columns: 0, rows: 0, is_array: false, word: 0, elements: 0 }
}

/// Gives each active uniform its first word. Those of earlier stages come first, so that each stage needs a short run.
fn place(uniforms: &[Uniform], stages: &mut [Merged], program: &mut Program) -> Result<Vec<u32>> {
    for merged in &*stages {
        let own = uniforms.iter().filter(|uniform| {
            uniform.stages & bit(merged.stage) != 0 && !uniform.variable.is_builtin() && !uniform.variable.is_table()
        });
        let components = own.map(|uniform| {
            u64::from(uniform.variable.ty.sum(&|leaf| if leaf.numeric().is_some() { leaf.words() } else { 0 }))
        });
        let most = limits::UNIFORM_COMPONENTS;
        ensure!(
            Linking,
            components.sum::<u64>() <= most.into(),
            "the {:?} stage has more than {most} uniform components",
            merged.stage
        );
    }
    let mut order: Vec<usize> = (0..uniforms.len()).filter(|&index| uniforms[index].stages != 0).collect();
    order.sort_by_key(|&index| (uniforms[index].stages.trailing_zeros(), uniforms[index].stages));
    let mut words = vec![0; uniforms.len()];
    for index in order {
        let Uniform { variable, stages: users, .. } = &uniforms[index];
        let (start, size) = (program.initial_words.len() as u32, variable.ty.words());
        ensure!(
            Linking,
            start + size <= 4 * limits::VARIABLE_WORDS,
            "the program's uniforms and constant arrays are too large"
        );
        match (&variable.value, variable.qualifiers.layout.get(Key::Binding)) {
            (Some(value), _) => program.initial_words.extend_from_slice(value),
            (None, Some(unit)) => program.initial_words.extend(unit..unit + size),
            (None, None) => {}
        }
        program.initial_words.resize((start + size) as usize, 0);
        words[index] = start;
        uniforms[index].set_home(stages, &Home::Uniform(start));
        for merged in stages.iter_mut().filter(|merged| users & bit(merged.stage) != 0) {
            merged.uniform_words =
                if merged.uniform_words.is_empty() { start } else { merged.uniform_words.start }..start + size;
        }
    }
    Ok(words)
}

/// A table of locations that is being filled.
struct Locations<T> {
    entries: Vec<Option<T>>,
    limit: u32,
    /// No entry before this one is free.
    first_free: usize,
}

impl<T: Clone> Locations<T> {
    /// Reserves the explicit locations, which even inactive uniforms keep.
    fn new<'a>(uniforms: impl Iterator<Item = &'a Uniform>, limit: u32, reserved: T) -> Result<Self> {
        let mut table = Self { entries: Vec::new(), limit, first_free: 0 };
        for Uniform { variable, .. } in uniforms {
            let Some(first) = variable.qualifiers.layout.get(Key::Location) else { continue };
            for location in first..first + variable.ty.sum(&|_| 1) {
                ensure!(
                    Linking,
                    table.set(location, reserved.clone())?.is_none(),
                    "`{}` shares location {location} with another uniform",
                    variable.name
                );
            }
        }
        Ok(table)
    }

    fn set(&mut self, location: u32, entry: T) -> Result<Option<T>> {
        ensure!(Linking, location < self.limit, "the program needs more than {} uniform locations", self.limit);
        self.entries.resize(self.entries.len().max(location as usize + 1), None);
        Ok(self.entries[location as usize].replace(entry))
    }

    fn free_run(&mut self, count: u32) -> u32 {
        self.first_free += self.entries[self.first_free..].iter().take_while(|entry| entry.is_some()).count();
        let mut start = self.first_free;
        while let Some(taken) = self.entries[start..].iter().take(count as usize).rposition(Option::is_some) {
            start += taken + 1;
        }
        start as u32
    }
}

fn list_uniform(uniform: &Uniform, word: u32, table: &mut Locations<Location>, program: &mut Program) -> Result {
    let variable = &uniform.variable;
    let mut explicit = variable.qualifiers.layout.get(Key::Location);
    leaves::for_each(&variable.name, &variable.ty, word, &mut |name, ty, word| {
        let mut resource = Resource { word, ..leaves::resource(name, ty, uniform.stages) };
        let (count, element) = (ty.elements(), ty.element());
        let first = explicit.unwrap_or_else(|| table.free_run(count));
        explicit = explicit.map(|location| location + count);
        let (kind, columns, rows) = match element {
            Type::Numeric(numeric) => (LocationKind::Plain(numeric.scalar), numeric.columns, numeric.rows),
            Type::Texture(texture) if texture.image => (LocationKind::Image, 1, 1),
            _ => (LocationKind::Sampler, 1, 1),
        };
        for i in 0..count {
            table.set(
                first + i,
                Location {
                    kind,
                    columns,
                    rows,
                    is_array: ty.is_array(),
                    word: word + i * element.words(),
                    elements: count - i,
                },
            )?;
        }
        resource.location = Some(first);
        program.add(Interface::Uniform, resource).map(drop)
    })
}

fn list_subroutines(merged: &Merged, uniforms: &[(&Uniform, u32)], program: &mut Program) -> Result {
    let stage = merged.stage;
    for subroutine in &merged.subroutines {
        let name = subroutine.name.to_string();
        program.add(
            Interface::Subroutine(stage),
            Resource { name, index: Some(subroutine.index), ..Resource::default() },
        )?;
    }
    let mut table = Locations::new(uniforms.iter().map(|entry| entry.0), limits::SUBROUTINE_UNIFORM_LOCATIONS, None)?;
    for &(Uniform { variable, stages, .. }, word) in uniforms.iter().filter(|entry| entry.0.stages != 0) {
        let Type::Subroutine(signature) = variable.ty.innermost() else { continue };
        let members: Vec<u32> = merged.fitting(signature).map(|subroutine| subroutine.index).collect();
        ensure!(Linking, !members.is_empty(), "no subroutine fits the uniform `{}`", variable.name);
        program.initial_words[word as usize..][..variable.ty.words() as usize].fill(members[0]);
        let first =
            variable.qualifiers.layout.get(Key::Location).unwrap_or_else(|| table.free_run(variable.ty.elements()));
        leaves::for_each(&variable.name, &variable.ty, 0, &mut |name, ty, at| {
            let resource = Resource {
                location: Some(first + at),
                members: members.clone(),
                ..leaves::resource(name, ty, *stages)
            };
            let position = program.add(Interface::SubroutineUniform(stage), resource)?;
            (at..at + ty.elements()).try_for_each(|i| table.set(first + i, Some((position, word + i))).map(drop))
        })?;
    }
    program.stage_mut(stage).subroutine_locations = table.entries.into_iter().map(Option::flatten).collect();
    Ok(())
}

fn assign_counters(counters: &[Uniform], stages: &mut [Merged], program: &mut Program) -> Result {
    let mut buffers: BTreeMap<u32, Vec<(u32, &Uniform)>> = BTreeMap::new();
    for counter in counters {
        let [binding, offset] =
            [Key::Binding, Key::Offset].map(|key| counter.variable.qualifiers.layout.get(key).unwrap_or(0));
        counter.set_home(stages, &Home::Counter { binding, word: offset / 4 });
        buffers.entry(binding).or_default().push((offset, counter));
    }
    for (binding, mut members) in buffers {
        members.sort_by_key(|member| member.0);
        if let Some(pair) = members.windows(2).find(|pair| pair[0].0 + 4 * pair[0].1.variable.ty.words() > pair[1].0) {
            fail!(Linking, "the counters `{}` and `{}` overlap", pair[0].1.variable.name, pair[1].1.variable.name);
        }
        let mut buffer = Resource { binding, ..Resource::default() };
        let counter_buffer = Some(program.list(Interface::CounterBuffer).len() as u32);
        for (offset, Uniform { variable, stages, .. }) in members.into_iter().filter(|member| member.1.stages != 0) {
            (buffer.stages, buffer.size) = (buffer.stages | stages, offset + 4 * variable.ty.words());
            leaves::for_each(&variable.name, &variable.ty, offset / 4, &mut |name, ty, word| {
                let (offset, array_stride) = (Some(4 * word), Some(if ty.is_array() { 4 } else { 0 }));
                let resource = Resource {
                    counter_buffer,
                    offset,
                    array_stride,
                    matrix_stride: Some(0),
                    ..leaves::resource(name, ty, *stages)
                };
                program.add(Interface::Uniform, resource).map(|position| buffer.members.push(position))
            })?;
        }
        if buffer.stages != 0 {
            program.add(Interface::CounterBuffer, buffer)?;
        }
    }
    for merged in &*stages {
        let count: u32 = counters
            .iter()
            .filter(|counter| counter.stages & bit(merged.stage) != 0)
            .map(|counter| counter.variable.ty.words())
            .sum();
        ensure!(
            Linking,
            count <= limits::STAGE_ATOMIC_COUNTERS,
            "the {:?} stage has too many atomic counters",
            merged.stage
        );
    }
    Ok(())
}

/// Adds the parts of built-in uniforms that a stage's code reads to those that the GL must keep up to date.
pub fn list_state(merged: &Merged, bindings: &Bindings, program: &mut Program) -> Result {
    for global in merged.globals.iter().filter(|global| global.variable.is_builtin()) {
        let Home::Uniform(word) = global.home else { continue };
        leaves::for_each(&global.variable.name, &global.variable.ty, word, &mut |name, ty, word| {
            let size = ty.element().words();
            let elements = (0..ty.elements()).map(|i| (i, word + i * size));
            let mut read = elements
                .filter(|&(_, start)| (start..start + size).any(|word| bindings.state_words.contains(&word)))
                .peekable();
            if read.peek().is_none() {
                return Ok(());
            }
            for (i, start) in read {
                if program.state.iter().all(|known| known.offset != start as usize) {
                    let name = if ty.is_array() { format!("{name}[{i}]") } else { name.into() };
                    program.state.push(StateUniform { name, offset: start as usize, words: size as usize });
                }
            }
            if matches!(name, CLOCK_START | VIEW_ID) {
                return Ok(());
            }
            let resource = Resource { word, ..leaves::resource(name, ty, bit(merged.stage)) };
            match program
                .resources
                .entry(Interface::Uniform)
                .or_default()
                .iter_mut()
                .find(|known| known.name == resource.name)
            {
                Some(known) => known.stages |= resource.stages,
                None => _ = program.add(Interface::Uniform, resource)?,
            }
            Ok(())
        })?;
    }
    Ok(())
}
