//! Finds the handlers and the state tables in the source under src/gl.

use super::key;
use std::{collections::HashMap, fs, path::Path};

/// The names of the constants that hold table rows, with the type of a row.
const TABLES: [(&str, &str); 3] = [("GETS", "Get"), ("INDEXED_GETS", "IndexedGet"), ("CAPS", "Cap")];

#[derive(Clone)]
pub struct Handler {
    pub path: String,
    /// Name and type of each parameter after the context.
    pub params: Vec<(String, String)>,
}

#[derive(Default)]
pub struct Sources {
    /// These three are indexed by [`key`].
    by_name: HashMap<String, Handler>,
    served: HashMap<String, Handler>,
    compiled: HashMap<String, Handler>,
    tables: Vec<(&'static str, String)>,
}

/// Expands `a{b,c}d` to `abd` and `acd`.
fn expand(pattern: &str) -> Vec<String> {
    let Some((start, rest)) = pattern.split_once('{') else { return vec![pattern.to_owned()] };
    let (choices, end) = rest.split_once('}').unwrap_or_else(|| panic!("no closing brace in `{pattern}`"));
    choices.split(',').flat_map(|choice| expand(&format!("{start}{choice}{end}"))).collect()
}

/// Parses `name<T>(ctx: &mut Context, a: A) -> GlResult`, and nothing that is not shaped so.
fn parse_handler(module: &str, signature: &str) -> Option<(String, Handler)> {
    let (head, rest) = signature.split_once('(')?;
    let (params, result) = rest.split_once(')')?;
    let name = head.split('<').next()?;
    let mut params = params.split(',').filter_map(|param| param.split_once(':')).map(|(name, ty)| {
        (
            name.trim().trim_start_matches("mut ").trim_start_matches("r#").trim_start_matches('_').to_owned(),
            ty.trim().to_owned(),
        )
    });
    let is_handler = params.next()?.1.ends_with("Context") && result.trim_start().starts_with("-> GlResult");
    is_handler.then(|| (key(name), Handler { path: format!("{module}::{name}"), params: params.collect() }))
}

impl Sources {
    pub fn scan(folder: &Path) -> Self {
        let mut sources = Self::default();
        sources.scan_module(&folder.join("mod.rs"), folder, "crate::gl");
        sources
    }

    pub fn handler(&self, call: &str) -> Option<&Handler> {
        self.served.get(&key(call)).or_else(|| self.by_name.get(&key(call)))
    }

    pub fn compiler(&self, call: &str) -> Option<&Handler> {
        self.compiled.get(&key(call))
    }

    pub fn table_lists(&self) -> String {
        let list = |(name, row): (&str, &str)| {
            let members =
                self.tables.iter().filter(|table| table.0 == name).map(|(_, path)| format!("{path}::{name},"));
            format!("static ALL_{name}: &[&[{row}]] = &[{}];\n", members.collect::<String>())
        };
        TABLES.into_iter().map(list).collect()
    }

    /// Follows `pub mod` lines, so that only what the entry points can reach is found.
    fn scan_module(&mut self, file: &Path, folder: &Path, module: &str) {
        let text = fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
        let (mut serves, mut compiles, mut offset) = (Vec::new(), Vec::new(), 0);
        for line in text.split_inclusive('\n') {
            let rest_of_file = &text[offset..];
            offset += line.len();
            let patterns = || line.split('`').skip(1).step_by(2).filter(|p| p.starts_with("gl")).flat_map(expand);
            if line.starts_with("/// Serves ") {
                serves.extend(patterns());
            } else if line.starts_with("/// Compiles `gl") {
                compiles.extend(patterns());
            } else if let Some(signature) = rest_of_file.strip_prefix("pub fn ") {
                if let Some((name, handler)) = parse_handler(module, signature) {
                    if serves.is_empty() && compiles.is_empty() {
                        self.by_name.insert(name, handler.clone());
                    }
                    self.served.extend(serves.iter().map(|call| (key(call), handler.clone())));
                    self.compiled.extend(compiles.iter().map(|call| (key(call), handler.clone())));
                }
            } else if let Some(child) = line.strip_prefix("pub mod ").and_then(|l| l.trim_end().strip_suffix(';')) {
                let (flat, nested) = (folder.join(format!("{child}.rs")), folder.join(child));
                let file = if flat.exists() { flat } else { nested.join("mod.rs") };
                self.scan_module(&file, &nested, &format!("{module}::{child}"));
            } else if let Some((name, _)) = line.strip_prefix("pub const ").and_then(|rest| rest.split_once(':')) {
                self.tables.extend(TABLES.iter().filter(|table| table.0 == name).map(|t| (t.0, module.to_owned())));
            }
            if !line.starts_with(['/', '#']) {
                serves.clear();
                compiles.clear();
            }
        }
    }
}
