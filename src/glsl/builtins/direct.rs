//! Calling a built-in function on values, for a front end that has no GLSL expressions.

use super::functions::FUNCTIONS;
use super::{Lowering, Operand, Overload, across, scalar_of, stages};
use crate::ir::{Builder, Stage};
use crate::shader::code::Values;
use crate::shader::number::{Number, join};
use crate::shader::types::{Direction, Type};

/// The overload whose inputs have exactly these types, in any version.
fn find(stage: Stage, name: &str, types: &[&Type]) -> Option<Overload> {
    let rows = FUNCTIONS.iter().filter(|row| row.name == name && row.stages & stages::bit(stage) != 0);
    let mut overloads = rows.flat_map(|row| {
        let scalars = row.scalars.bytes().filter_map(scalar_of);
        scalars.flat_map(move |scalar| {
            row.signatures.split('|').filter_map(move |text| row.instantiate(text, scalar, types))
        })
    });
    overloads.find(|overload| {
        let inputs = overload.parameters.iter().filter(|parameter| parameter.direction == Direction::In);
        inputs.map(|parameter| &parameter.ty).eq(types.iter().copied())
    })
}

/// Gives the result, if there is one, and then the `out` parameters. The function must touch no variable or resource.
pub fn call(b: &Builder, stage: Stage, name: &str, inputs: &[(Type, Values)]) -> Option<Vec<(Type, Values)>> {
    let types: Vec<&Type> = inputs.iter().map(|input| &input.0).collect();
    let Overload { result, parameters, lowering } = find(stage, name, &types)?;
    let operand = |(ty, words): &(Type, Values)| {
        ty.numeric().map(|shape| Operand { components: Number::split(b, shape.scalar, words), rows: shape.rows.into() })
    };
    let operands: Vec<Operand> = inputs.iter().map(operand).collect::<Option<_>>()?;
    let outputs = parameters.into_iter().filter(|parameter| parameter.direction == Direction::Out);
    let types: Vec<Type> =
        [result].into_iter().chain(outputs.map(|output| output.ty)).filter(|ty| *ty != Type::Void).collect();
    let each = (0..types.first()?.numeric()?.components() as usize).map(|at| across(&operands, at));
    let values = match lowering {
        Lowering::Map(function) | Lowering::Runtime(function) => vec![join(each.map(|x| function(&x)))],
        Lowering::Whole(function) => vec![join(function(&operands))],
        Lowering::Pair(function) => {
            let pairs: Vec<_> = each.map(|x| function(&x)).collect();
            [0, 1].map(|which| join(pairs.iter().map(|pair| pair[which]))).into()
        }
        _ => return None,
    };
    Some(types.into_iter().zip(values).collect())
}
