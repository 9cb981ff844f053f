//! The strings that `#include` can name (GL_ARB_shading_language_include).

use std::collections::BTreeMap;
use std::sync::Arc;

/// Texts by their paths, which are as [`canonical_path`] gives them.
pub type NamedStrings = BTreeMap<String, Arc<[u8]>>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Includes {
    /// The directories in which relative paths are looked for, in order.
    pub search_paths: Vec<String>,
    pub strings: Arc<NamedStrings>,
}

/// An absolute path without its `.` and `..`; `None` if it is not one. The root itself is the empty string.
pub fn canonical_path(path: &str) -> Option<String> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b" _.+-*%[](){}^|&~=!:;,?#".contains(&byte);
    let mut kept = Vec::new();
    for part in path.strip_prefix('/')?.split('/') {
        match part {
            "." => {}
            ".." => _ = kept.pop()?,
            _ if part.is_empty() || !part.bytes().all(is_allowed) => {
                return None;
            }
            _ => kept.push(part),
        }
    }
    Some(kept.iter().flat_map(|part| ["/", part]).collect())
}

impl Includes {
    /// The path and the text that a directive means. `includer` is the path of the string that it stands in, if the
    /// search starts beside that.
    pub(super) fn find(&self, path: &str, includer: Option<&str>) -> Option<(&str, &[u8])> {
        let look_up = |path: &str| {
            let (path, text) = self.strings.get_key_value(&canonical_path(path)?)?;
            Some((path.as_str(), &**text))
        };
        if path.starts_with('/') {
            return look_up(path);
        }
        let beside = includer.and_then(|includer| includer.rsplit_once('/')).map(|(directory, _)| directory);
        let mut directories = beside.into_iter().chain(self.search_paths.iter().map(String::as_str));
        directories.find_map(|directory| look_up(&format!("{directory}/{path}")))
    }

    /// The same, with only the strings of these paths.
    pub fn narrowed_to(&self, paths: &[String]) -> Self {
        let strings = paths.iter().filter_map(|path| Some((path.clone(), self.strings.get(path)?.clone())));
        let search_paths = if paths.is_empty() { Vec::new() } else { self.search_paths.clone() };
        Self { search_paths, strings: Arc::new(strings.collect()) }
    }
}
