//! The names under which the parts of a variable are known to the API.

use crate::shader::diagnostic::Result;
use crate::shader::link::program::Resource;
use crate::shader::types::Type;
use crate::shader::variable::Variable;

/// Visits each part that is a single resource, a basic type or an array of one, with its name and first word.
pub fn for_each(name: &str, ty: &Type, word: u32, visit: &mut dyn FnMut(&str, &Type, u32) -> Result) -> Result {
    match ty {
        Type::Record(record) => record.fields.iter().enumerate().try_for_each(|(index, field)| {
            for_each(&member_name(name, &field.name), &field.ty, word + record.field_start(index), visit)
        }),
        Type::Array(element, length) if element.depth() > 0 => (0..*length).try_for_each(|index| {
            for_each(&format!("{name}[{index}]"), element, word + index * element.words(), visit)
        }),
        _ => visit(name, ty, word),
    }
}

pub fn member_name(prefix: &str, member: &str) -> String {
    if prefix.is_empty() { member.into() } else { format!("{prefix}.{member}") }
}

/// What the names of a variable's parts start with. Members of a block without an instance name stand alone.
pub fn prefix(variable: &Variable) -> &str {
    if variable.name.is_empty() { "" } else { variable.link_name() }
}

pub fn resource(name: &str, ty: &Type, stages: u8) -> Resource {
    let name = if ty.is_array() { format!("{name}[0]") } else { name.into() };
    Resource {
        name,
        ty: Some(ty.element().clone()),
        array_length: ty.length(),
        stages,
        location_stride: 1,
        ..Resource::default()
    }
}
