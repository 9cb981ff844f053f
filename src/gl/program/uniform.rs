//! Setting and reading uniforms, and the bindings of blocks.

use super::{Executable, objects};
use crate::gl::legacy;
use crate::gl::number::NumberKind;
use crate::gl::prelude::*;
use crate::shader::{Interface, Location, LocationKind, Scalar};
use std::sync::atomic::Ordering::Relaxed;

/// The GLSL type that a call's numbers have.
const fn scalar_of<T: Number>() -> Scalar {
    match (T::KIND, size_of::<T>()) {
        (NumberKind::Float, _) => Scalar::Float,
        (NumberKind::Double, _) => Scalar::Double,
        (NumberKind::Signed, 8) => Scalar::Int64,
        (NumberKind::Signed, _) => Scalar::Int,
        (_, 8) => Scalar::Uint64,
        _ => Scalar::Uint,
    }
}

/// The arguments of a `glUniform*` call.
struct Update<'a, T> {
    location: GLint,
    count: usize,
    transpose: bool,
    values: &'a Values<'a, T>,
    variant: Variant,
}

/// Serves `gl{,Program}Uniform{1,2,3,4}{f,d,i,ui}{,v}` `gl{,Program}Uniform{1,2,3,4}{i64,ui64}{,v}ARB`.
/// Serves `gl{,Program}UniformMatrix{2,3,4}{,x2,x3,x4}{f,d}v`.
#[inline(always)]
pub fn uniform<T: Number>(
    ctx: &mut Context,
    program: Option<GLuint>,
    location: GLint,
    count: Option<GLsizei>,
    transpose: Option<bool>,
    values: Values<T>,
    variant: Variant,
) -> GlResult {
    if program.is_none() && count.is_none_or(|count| count == 1) && transpose != Some(true) {
        let (columns, rows) = shape_of(variant);
        let is_plain = |target: &&Location| {
            let kind = LocationKind::Plain(const { scalar_of::<T>() });
            target.kind == kind && (target.columns.into(), target.rows.into()) == (columns, rows)
        };
        let locations = ctx.programs.current.as_ref().map_or(&[][..], |current| &current.1.linked.locations);
        if let Some(first) = locations.get(location as usize).filter(is_plain).map(|target| target.word) {
            let values = values.take((columns * rows) as usize)?;
            let words: &[u32] = bytemuck::cast_slice(&values);
            // With the length known, the loops over the words unroll.
            match words.len() {
                4 => set_in_current(ctx, first as usize, &words.as_chunks::<4>().0[0]),
                16 => set_in_current(ctx, first as usize, &words.as_chunks::<16>().0[0]),
                _ => set_in_current(ctx, first as usize, words),
            }
            return Ok(());
        }
    }
    let count = non_negative("count", count.unwrap_or(1))?;
    let update = Update { location, count, transpose: transpose == Some(true), values: &values, variant };
    update.apply(ctx, program)
}

/// Columns and rows, as GLSL counts them.
#[inline]
fn shape_of(variant: Variant) -> (u32, u32) {
    if variant.rows == 1 { (1, variant.columns) } else { (variant.columns, variant.rows) }
}

/// Sets a uniform of the program in use that names no unit. Where it can, it changes the renderer's copy too, so that
/// the next draw need not look through all of them.
#[inline(never)]
fn set_in_current(ctx: &mut Context, first: usize, words: &(impl AsRef<[u32]> + ?Sized)) {
    let words = words.as_ref();
    let Some((_, executable)) = &ctx.programs.current else { return };
    if !store(ctx, executable, first, words) {
        return;
    }
    if ctx.dirty.intersects(Dirty::PROGRAM | Dirty::UNIFORMS) || legacy::has_waiting_draws(ctx) {
        return ctx.touch(Dirty::UNIFORMS);
    }
    ctx.draw.stages.patch_uniforms(&mut ctx.renderer, executable, first, words);
}

fn named_or_active(ctx: &Context, program: Option<GLuint>) -> GlResult<std::sync::Arc<Executable>> {
    match (
        program,
        ctx.programs.pipelines.get(ctx.programs.bound_pipeline).and_then(|pipeline| pipeline.active.as_ref()),
    ) {
        (Some(name), _) => objects::linked(ctx, name),
        (None, Some(active)) => active.lock().linked(),
        (None, None) => fail!(GL_INVALID_OPERATION, "no program is in use"),
    }
}

#[inline]
fn locate(executable: &Executable, location: GLint) -> GlResult<&Location> {
    let found = executable.linked.locations.get(location as usize).filter(|found| found.kind != LocationKind::Invalid);
    found.ok_or_else(|| error!(GL_INVALID_OPERATION, "the program has no uniform at location {location}"))
}

impl<T: Number> Update<'_, T> {
    #[inline(never)]
    fn apply(&self, ctx: &mut Context, program: Option<GLuint>) -> GlResult {
        let changed = match (program, &ctx.programs.current) {
            (None, Some((_, executable))) => self.apply_to(ctx, executable)?,
            _ => self.apply_to(ctx, &*named_or_active(ctx, program)?)?,
        };
        ctx.touch(changed);
        Ok(())
    }

    /// Returns what the change makes stale: nothing if the values are the old ones.
    fn apply_to(&self, ctx: &Context, executable: &Executable) -> GlResult<Dirty> {
        if self.location == -1 {
            return Ok(Dirty::NONE);
        }
        let (target, given) = (locate(executable, self.location)?, const { scalar_of::<T>() });
        let shape = shape_of(self.variant);
        let units = match target.kind {
            LocationKind::Inactive => return Ok(Dirty::NONE),
            LocationKind::Plain(scalar) if scalar == given || scalar == Scalar::Bool && given != Scalar::Double => None,
            LocationKind::Sampler if given == Scalar::Int => Some(limits::MAX_COMBINED_TEXTURE_IMAGE_UNITS),
            LocationKind::Image if given == Scalar::Int && !ctx.is_es() => Some(limits::MAX_IMAGE_UNITS),
            kind => fail!(
                GL_INVALID_OPERATION,
                "the uniform at location {} is {kind:?}, and cannot be set as {given:?}",
                self.location
            ),
        };
        let fits = shape == (target.columns.into(), target.rows.into());
        ensure!(
            fits,
            GL_INVALID_OPERATION,
            "the uniform at location {} has {} by {} components",
            self.location,
            target.columns,
            target.rows
        );
        ensure!(
            self.count <= 1 || target.is_array,
            GL_INVALID_OPERATION,
            "the uniform at location {} is not an array",
            self.location
        );
        ensure!(!self.transpose || !ctx.is_es() || ctx.version >= 30, GL_INVALID_VALUE, "ES 2.0 cannot transpose");
        let (columns, rows) = (shape.0 as usize, shape.1 as usize);
        let values = &*self.values.take(self.count.min(target.elements as usize) * columns * rows)?;
        if let Some(units) = units {
            ensure!(
                values.iter().all(|unit| unit.to_u32() < units),
                GL_INVALID_VALUE,
                "a unit is negative, or not below {units}"
            );
        }
        let converted: Vec<u32>;
        let words = if target.kind == LocationKind::Plain(Scalar::Bool) {
            converted = values.iter().map(|&value| u32::from(value != T::default())).collect();
            &converted
        } else if self.transpose {
            converted = transposed(values, columns, rows);
            &converted
        } else {
            bytemuck::cast_slice(values)
        };
        Ok(match (store(ctx, executable, target.word as usize, words), units) {
            (false, _) => Dirty::NONE,
            (true, None) => Dirty::UNIFORMS,
            (true, Some(_)) => Dirty::TEXTURE_UNITS,
        })
    }
}

/// The words of matrices that are given by rows, by columns.
fn transposed<T: Number>(values: &[T], columns: usize, rows: usize) -> Vec<u32> {
    let by_columns = |matrix: &[T], at: usize| matrix[at % rows * columns + at / rows];
    let matrices = values.chunks(columns * rows);
    let values: Vec<T> = matrices.flat_map(|matrix| (0..matrix.len()).map(move |at| by_columns(matrix, at))).collect();
    bytemuck::cast_slice(&values).to_vec()
}

/// Returns whether the words differ from the old ones.
#[inline(always)]
fn store(ctx: &Context, executable: &Executable, first: usize, new: &[u32]) -> bool {
    let mut words = executable.words();
    let old = &mut words[first..][..new.len()];
    let mut differences = 0;
    for (old, &new) in old.iter_mut().zip(new) {
        differences |= std::mem::replace(old, new) ^ new;
    }
    if differences != 0 {
        ctx.programs.revise(executable, &words);
    }
    differences != 0
}

/// Serves `glGet{,n}Uniform{f,d,i,ui}v` `glGet{,n}Uniform{i64,ui64}vARB` `glGetnUniform{f,d,i,ui}vARB`.
pub fn get_uniform<T: Number>(
    ctx: &mut Context,
    program: GLuint,
    location: GLint,
    buf_size: Option<GLsizei>,
    out: Out<T>,
) -> GlResult {
    let executable = objects::linked(ctx, program)?;
    let source = locate(&executable, location)?;
    ensure!(
        source.kind != LocationKind::Inactive,
        GL_INVALID_OPERATION,
        "the uniform at location {location} is not active"
    );
    let (scalar, count) = (
        if let LocationKind::Plain(scalar) = source.kind { scalar } else { Scalar::Int },
        usize::from(source.columns * source.rows),
    );
    let needed = count * size_of::<T>();
    ensure!(
        buf_size.is_none_or(|size| i64::from(size) >= needed as i64),
        GL_INVALID_OPERATION,
        "the value takes {needed} bytes"
    );
    let words = executable.words();
    out.write_each(words[source.word as usize..].chunks(scalar.words() as usize).take(count).map(|words| {
        let wide = u64::from(words[0]) | u64::from(words[words.len() - 1]) << 32;
        match scalar {
            _ if scalar == scalar_of::<T>() => bytemuck::pod_read_unaligned(bytemuck::cast_slice(words)),
            Scalar::Float => T::from_f64(f32::from_bits(words[0]).into()),
            Scalar::Double => T::from_f64(f64::from_bits(wide)),
            Scalar::Int => T::from_i64((words[0] as i32).into()),
            Scalar::Bool | Scalar::Uint => T::from_i64(words[0].into()),
            Scalar::Int64 => T::from_i64(wide as i64),
            Scalar::Uint64 => i64::try_from(wide).map_or(T::from_f64(wide as f64), T::from_i64),
        }
    }))
}

fn bind_block(
    ctx: &mut Context,
    program: GLuint,
    interface: Interface,
    index: GLuint,
    binding: GLuint,
    limit: u32,
) -> GlResult {
    let executable = objects::result(ctx, program)?;
    let point = executable.as_ref().and_then(|executable| executable.block_bindings(interface).get(index as usize));
    let Some((executable, point)) = executable.as_ref().zip(point) else {
        fail!(GL_INVALID_VALUE, "the program has no block {index}")
    };
    ensure!(binding < limit, GL_INVALID_VALUE, "binding {binding} is not below {limit}");
    if point.swap(binding, Relaxed) != binding {
        ctx.programs.revise(executable, &executable.words());
        ctx.touch(Dirty::BUFFERS);
    }
    Ok(())
}

pub fn uniform_block_binding(ctx: &mut Context, program: GLuint, index: GLuint, binding: GLuint) -> GlResult {
    bind_block(ctx, program, Interface::UniformBlock, index, binding, limits::MAX_UNIFORM_BUFFER_BINDINGS)
}

pub fn shader_storage_block_binding(ctx: &mut Context, program: GLuint, index: GLuint, binding: GLuint) -> GlResult {
    bind_block(ctx, program, Interface::StorageBlock, index, binding, limits::MAX_SHADER_STORAGE_BUFFER_BINDINGS)
}
