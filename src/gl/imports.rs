//! Holds the direction of imports between the core, `compat` and `assembly`.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).expect("the folder exists").map(|entry| entry.expect("it can be read").path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// Whether code names a module, or the field of the context that holds its state.
fn mentions(code: &str, module: &str) -> bool {
    let is_part_of_name = |c: char| c.is_alphanumeric() || c == '_';
    code.match_indices(module).any(|(at, _)| {
        let (before, after) = (&code[..at], &code[at + module.len()..]);
        // A field's declaration and `Since::compat(30)` name no module.
        let is_other = after.starts_with('(') || after.starts_with(": ");
        !before.ends_with(is_part_of_name) && !after.starts_with(is_part_of_name) && !is_other
    })
}

#[test]
fn only_the_seam_reaches_from_the_core_into_compat_and_assembly() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/gl");
    let mut faults = Vec::new();
    for path in sources(&root) {
        let top = path.strip_prefix(&root).ok().and_then(|path| path.iter().next()?.to_str());
        let forbidden: &[&str] = match top {
            Some("legacy.rs" | "imports.rs" | "mod.rs" | "assembly" | "direct_access") => &[],
            Some("compat") => &["assembly::", "ctx.assembly"],
            _ => &["compat", "assembly", "direct_access"],
        };
        let text = fs::read_to_string(&path).expect("the source is text");
        for (line, number) in text.lines().zip(1..) {
            let code = line.split(['"']).step_by(2).collect::<String>();
            let code = code.split("//").next().unwrap_or_default();
            let is_named = |name: &&str| if name.ends_with(':') { code.contains(name) } else { mentions(code, name) };
            faults.extend(forbidden.iter().copied().filter(is_named).map(|name| (path.clone(), number, name)));
        }
    }
    assert!(faults.is_empty(), "imports against the direction: {faults:?}");
}

#[test]
fn mentions_are_told_from_other_words() {
    for code in ["use super::compat;", "use super::{buffer, compat};", "compat::flush(ctx)", "ctx.compat.state"] {
        assert!(mentions(code, "compat"), "{code}");
    }
    for code in ["ctx.is_compat()", "Since::compat(30)", "compatibility", "pub compat: Compat"] {
        assert!(!mentions(code, "compat"), "{code}");
    }
}
