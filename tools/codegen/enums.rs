//! Emits a constant for each enum, and the names of the core ones for messages.

use super::registry::Registry;
use std::collections::{BTreeMap, HashSet};

pub fn generate(registry: &Registry) -> String {
    let core: HashSet<&String> = registry.core_enums.iter().collect();
    let (mut out, mut names) = (String::new(), BTreeMap::new());
    for (name, value) in &registry.enums {
        let ty = if *value > u32::MAX.into() { "u64" } else { "u32" };
        out += &format!("pub const {}: {ty} = {value:#x};\n", name.to_ascii_uppercase());
        // Small values and bits have many names each.
        if (0x200..0x10000).contains(value) && core.contains(name) && !name.contains("_BIT") {
            names.entry(value).or_insert(name.as_str());
        }
    }
    // Offsets into one string need no relocations when the library loads.
    let (mut text, mut rows) = (String::new(), Vec::new());
    for (value, name) in names {
        rows.push((value, text.len(), name.len()));
        text += name;
    }
    out + &format!("static NAMED: &[(u32, u16, u8)] = &{rows:?};\nstatic NAMES: &str = {text:?};\n")
}

/// For EGL and GLX, whose attribute lists are signed.
pub fn generate_signed(registry: &Registry) -> String {
    let narrow = registry.enums.iter().filter_map(|(name, value)| Some((name, u32::try_from(*value).ok()? as i32)));
    let constants: BTreeMap<String, i32> = narrow.map(|(name, value)| (name.to_ascii_uppercase(), value)).collect();
    constants.iter().map(|(name, value)| format!("pub const {name}: i32 = {value};\n")).collect()
}
