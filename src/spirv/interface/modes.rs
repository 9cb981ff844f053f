//! Execution modes, as the layout qualifiers that mean the same.

use super::Declarer;
use crate::shader::diagnostic::Result;
use crate::shader::limits;
use crate::shader::qualifiers::{Key, Layout, primitive};
use crate::shader::stages::*;
use crate::shader::types::Scalar;
use crate::spirv::instruction::split;
use Effect::*;
use spirv::ExecutionMode as Mode;

enum Effect {
    In(Key, u32),
    Out(Key, u32),
    /// Sets the key to the operand, which has these least and greatest values.
    CountIn(Key, u32, u32),
    CountOut(Key, u32, u32),
    /// A promise that nothing here depends on, or a mode that is read elsewhere.
    Nothing,
}

const TESSELLATION: u8 = CONTROL | EVALUATION;

const MODES: &[(Mode, u8, Effect)] = &[
    (Mode::Xfb, PRIMITIVE, Nothing),
    (Mode::OutputVertices, TESSELLATION, CountOut(Key::Vertices, 1, limits::PATCH_VERTICES)),
    (Mode::SpacingEqual, TESSELLATION, In(Key::Spacing, 0)),
    (Mode::SpacingFractionalEven, TESSELLATION, In(Key::Spacing, 1)),
    (Mode::SpacingFractionalOdd, TESSELLATION, In(Key::Spacing, 2)),
    (Mode::VertexOrderCcw, TESSELLATION, In(Key::Clockwise, 0)),
    (Mode::VertexOrderCw, TESSELLATION, In(Key::Clockwise, 1)),
    (Mode::PointMode, TESSELLATION, In(Key::PointMode, 1)),
    (Mode::Quads, TESSELLATION, In(Key::Primitive, primitive::QUADS)),
    (Mode::Isolines, TESSELLATION, In(Key::Primitive, primitive::ISOLINES)),
    (Mode::Triangles, TESSELLATION | GEOMETRY_STAGE, In(Key::Primitive, primitive::TRIANGLES)),
    (Mode::InputPoints, GEOMETRY_STAGE, In(Key::Primitive, primitive::POINTS)),
    (Mode::InputLines, GEOMETRY_STAGE, In(Key::Primitive, primitive::LINES)),
    (Mode::InputLinesAdjacency, GEOMETRY_STAGE, In(Key::Primitive, primitive::LINES_ADJACENCY)),
    (Mode::InputTrianglesAdjacency, GEOMETRY_STAGE, In(Key::Primitive, primitive::TRIANGLES_ADJACENCY)),
    (Mode::OutputPoints, GEOMETRY_STAGE, Out(Key::Primitive, primitive::POINTS)),
    (Mode::OutputLineStrip, GEOMETRY_STAGE, Out(Key::Primitive, primitive::LINE_STRIP)),
    (Mode::OutputTriangleStrip, GEOMETRY_STAGE, Out(Key::Primitive, primitive::TRIANGLE_STRIP)),
    (Mode::OutputVertices, GEOMETRY_STAGE, CountOut(Key::MaxVertices, 0, limits::GEOMETRY_OUTPUT_VERTICES)),
    (Mode::Invocations, GEOMETRY_STAGE, CountIn(Key::Invocations, 1, limits::GEOMETRY_INVOCATIONS)),
    (Mode::OriginUpperLeft, FRAGMENT, In(Key::OriginUpperLeft, 1)),
    (Mode::OriginLowerLeft, FRAGMENT, Nothing),
    (Mode::PixelCenterInteger, FRAGMENT, In(Key::PixelCenterInteger, 1)),
    (Mode::EarlyFragmentTests, FRAGMENT, In(Key::EarlyFragmentTests, 1)),
    (Mode::PostDepthCoverage, FRAGMENT, In(Key::EarlyFragmentTests, 1)),
    (Mode::DepthReplacing, FRAGMENT, Nothing),
    (Mode::DepthGreater, FRAGMENT, Nothing),
    (Mode::DepthLess, FRAGMENT, Nothing),
    (Mode::DepthUnchanged, FRAGMENT, Nothing),
    (Mode::StencilRefReplacingEXT, FRAGMENT, Nothing),
    (Mode::LocalSize, COMPUTE_STAGE, Nothing),
];

fn set_once(layout: &mut Layout, key: Key, value: u32) -> Result {
    require!(layout.get(key).is_none_or(|old| old == value), "execution modes disagree about {key:?}");
    layout.set(key, value);
    Ok(())
}

impl Declarer<'_> {
    pub(super) fn read_modes(&mut self) -> Result {
        let merged = &mut self.merged;
        let mut local_size = None;
        for (mode, operands) in &self.module.entry.modes {
            let Some((.., effect)) = MODES.iter().find(|row| row.0 == *mode && row.1 & bit(merged.stage) != 0) else {
                refuse!("the {:?} stage has no execution mode {mode:?}", merged.stage)
            };
            let count = |least: u32, most: u32| match operands[..] {
                [count] if (least..=most).contains(&count) => Ok(count),
                _ => refuse!("the execution mode {mode:?} needs a number from {least} to {most}"),
            };
            match *effect {
                In(key, value) => set_once(&mut merged.input_layout, key, value)?,
                Out(key, value) => set_once(&mut merged.output_layout, key, value)?,
                CountIn(key, least, most) => set_once(&mut merged.input_layout, key, count(least, most)?)?,
                CountOut(key, least, most) => set_once(&mut merged.output_layout, key, count(least, most)?)?,
                Nothing if *mode == Mode::LocalSize => local_size = Some(split(operands)?.0),
                Nothing => self.captures |= *mode == Mode::Xfb,
            }
        }
        if bit(merged.stage) == COMPUTE_STAGE { self.set_local_size(local_size) } else { Ok(()) }
    }

    fn set_local_size(&mut self, mut size: Option<[u32; 3]>) -> Result {
        let declared = &self.module.declared;
        if let Some(id) = declared.work_group_size {
            let words = declared.constant(id)?.clone().of_type(&Scalar::Uint.vector(3))?;
            size = Some(std::array::from_fn(|axis| words[axis].constant().unwrap_or(0)));
        }
        let Some(size) = size else { refuse!("the compute shader has no local size") };
        let fits = size.iter().zip(limits::COMPUTE_WORK_GROUP_SIZE).all(|(size, most)| (1..=most).contains(size))
            && size.iter().product::<u32>() <= limits::COMPUTE_INVOCATIONS;
        require!(fits, "the local size {size:?} is empty or too large");
        for (key, size) in [Key::LocalSizeX, Key::LocalSizeY, Key::LocalSizeZ].into_iter().zip(size) {
            self.merged.input_layout.set(key, size);
        }
        Ok(())
    }
}
