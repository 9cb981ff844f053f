//! Uniform and storage blocks.

use super::leaves;
use super::program::{Interface, Program, Resource};
use super::uniforms::gather;
use crate::ir::Stage;
use crate::shader::Bindings;
use crate::shader::block_layout::BlockLayout;
use crate::shader::diagnostic::{Linking, Result, ensure};
use crate::shader::limits;
use crate::shader::qualifiers::{Key, Storage, packing};
use crate::shader::stage::{Global, Home, Merged};
use crate::shader::stages::bit;
use crate::shader::types::Type;
use rustc_hash::FxHashMap;

pub fn assign(stages: &mut [Merged], program: &mut Program) -> Result {
    check_member_names(stages)?;
    stages.iter().try_for_each(check_counts)?;
    for uniform in gather(stages, true)? {
        let (variable, layout) = (&uniform.variable, BlockLayout::of_block(&uniform.variable.qualifiers));
        let unused = uniform.stages == 0 && variable.qualifiers.layout.get(Key::Packing) == Some(packing::PACKED);
        let Some(block) = variable.ty.block().filter(|_| !unused) else { continue };
        let (blocks, variables, most_bytes) = match variable.storage() {
            Storage::Buffer => (Interface::StorageBlock, Interface::BufferVariable, limits::STORAGE_BLOCK_SIZE),
            _ => (Interface::UniformBlock, Interface::Uniform, limits::UNIFORM_BLOCK_SIZE),
        };
        let size = layout.measure(variable.ty.innermost()).0.div_ceil(16).saturating_mul(16);
        ensure!(Linking, size <= most_bytes, "the block `{}` is larger than {most_bytes} bytes", block.name);
        let first = program.list(blocks).len() as u32;
        uniform.set_home(stages, &Home::Block(first));
        let mut members = Vec::new();
        for (index, (field, member)) in block.fields.iter().zip(layout.members(block)).enumerate() {
            let users = uniform
                .declarations
                .iter()
                .filter(|&&(stage, global)| stages[stage].globals[global].active_members[index]);
            let (name, layout) = (leaves::member_name(leaves::prefix(variable), &field.name), layout.within(field));
            // Only the first element of a storage block's own arrays of aggregates is listed.
            let top_level =
                variables == Interface::BufferVariable && field.ty.is_array() && field.ty.element().depth() > 0;
            let template = Resource {
                stages: users.fold(0, |bits, &(stage, _)| bits | bit(stages[stage].stage)),
                block: Some(first),
                top_level_length: if top_level { field.ty.length().unwrap_or(1) } else { 1 },
                top_level_stride: if top_level { layout.array_stride(field.ty.element()) } else { 0 },
                ..Resource::default()
            };
            let (name, ty) = if top_level { (name + "[0]", field.ty.element()) } else { (name, &field.ty) };
            list(&name, ty, layout, member.offset, &template, &mut |resource| {
                program.add(variables, resource).map(|position| members.push(position))
            })?;
        }
        let binding = variable.qualifiers.layout.get(Key::Binding);
        for (name, i) in element_names(&block.name, &variable.ty)?.into_iter().zip(0..) {
            let binding = binding.map_or(0, |first| first + i);
            program.add(
                blocks,
                Resource {
                    name,
                    binding,
                    size,
                    stages: uniform.stages,
                    members: members.clone(),
                    ..Resource::default()
                },
            )?;
        }
    }
    let limits = [
        (Interface::UniformBlock, limits::UNIFORM_BUFFER_BINDINGS),
        (Interface::StorageBlock, limits::STORAGE_BUFFER_BINDINGS),
    ];
    for (interface, most) in limits {
        ensure!(
            Linking,
            program.list(interface).len() <= most as usize,
            "the program has more than {most} blocks of one kind"
        );
    }
    Ok(())
}

/// A block counts as active in each stage that declares it, unless it is `packed` (GL 4.5, section 7.6).
fn check_counts(merged: &Merged) -> Result {
    for (storage, most) in
        [(Storage::Uniform, limits::STAGE_UNIFORM_BLOCKS), (Storage::Buffer, limits::STAGE_STORAGE_BLOCKS)]
    {
        let counts = |global: &&Global| {
            let variable = &global.variable;
            let is_packed = variable.qualifiers.layout.get(Key::Packing) == Some(packing::PACKED);
            variable.storage() == storage && variable.ty.block().is_some() && (global.active || !is_packed)
        };
        let count: u64 =
            merged.globals.iter().filter(counts).map(|global| u64::from(global.variable.ty.elements())).sum();
        ensure!(Linking, count <= most.into(), "the {:?} stage has more than {most} blocks of one kind", merged.stage);
    }
    Ok(())
}

/// Of an array of blocks, a stage refers only to the elements that its code can reach.
pub fn trim_references(stage: Stage, bindings: &Bindings, program: &mut Program) {
    for (interface, reached) in
        [(Interface::UniformBlock, &bindings.uniform_blocks), (Interface::StorageBlock, &bindings.storage_blocks)]
    {
        for (block, index) in program.resources.get_mut(&interface).into_iter().flatten().zip(0..) {
            if block.name.ends_with(']') && !reached.contains(&index) {
                block.stages &= !bit(stage);
            }
        }
    }
}

/// The name of each element of an array of blocks.
fn element_names(name: &str, mut ty: &Type) -> Result<Vec<String>> {
    let most = limits::STORAGE_BUFFER_BINDINGS;
    ensure!(Linking, ty.elements() <= most, "the array of blocks `{name}` has more than {most} elements");
    let mut names = vec![name.to_string()];
    while let Type::Array(element, length) = ty {
        names = names.iter().flat_map(|outer| (0..*length).map(move |index| format!("{outer}[{index}]"))).collect();
        ty = element;
    }
    Ok(names)
}

fn list(
    name: &str,
    ty: &Type,
    layout: BlockLayout,
    offset: u32,
    template: &Resource,
    add: &mut dyn FnMut(Resource) -> Result,
) -> Result {
    match ty {
        Type::Record(record) => record.fields.iter().zip(layout.members(record)).try_for_each(|(field, member)| {
            list(
                &leaves::member_name(name, &field.name),
                &field.ty,
                layout.within(field),
                offset + member.offset,
                template,
                add,
            )
        }),
        Type::Array(element, length) if element.depth() > 0 => {
            let stride = layout.array_stride(element);
            (0..*length)
                .try_for_each(|i| list(&format!("{name}[{i}]"), element, layout, offset + i * stride, template, add))
        }
        _ => {
            let Resource { name, ty: element, array_length, .. } = leaves::resource(name, ty, 0);
            let matrix = ty.element().numeric().filter(|numeric| numeric.is_matrix());
            add(Resource {
                name,
                ty: element,
                array_length,
                offset: Some(offset),
                array_stride: Some(if ty.is_array() { layout.array_stride(ty.element()) } else { 0 }),
                matrix_stride: Some(matrix.map_or(0, |matrix| layout.matrix_stride(matrix))),
                row_major: matrix.is_some() && layout.row_major,
                ..template.clone()
            })
        }
    }
}

/// The members of a block without an instance name share the name space of plain uniforms, in all stages.
fn check_member_names(stages: &[Merged]) -> Result {
    let mut owners = FxHashMap::default();
    let variables = stages.iter().flat_map(|merged| &merged.globals).map(|global| &global.variable);
    for variable in variables.filter(|variable| matches!(variable.storage(), Storage::Uniform | Storage::Buffer)) {
        let block = variable.ty.block();
        let members = block
            .filter(|_| variable.name.is_empty())
            .into_iter()
            .flat_map(|block| &block.fields)
            .map(|field| &field.name);
        for name in members.chain(block.is_none().then_some(&variable.name)) {
            let owner = block.map(|block| &block.name);
            ensure!(
                Linking,
                *owners.entry(name).or_insert(owner) == owner,
                "`{name}` is declared in different blocks, or inside and outside one"
            );
        }
    }
    Ok(())
}
