//! The GL entry points, generated from the registry by tools/codegen.

use super::Address;
use super::dispatch::{dispatch, dispatch_inline, unsupported};
use crate::gl::call::{Class, Command, Count, Extent};
use crate::gl::client::{DebugCallback, Word};
use crate::gl::es1::Fixed;
use crate::gl::number::Half;
use crate::gl::prelude::*;
use std::ffi::c_void;

include!(concat!(env!("OUT_DIR"), "/entry_points.rs"));

/// The GL entry point of this name.
pub fn find(name: &[u8]) -> Option<*const c_void> {
    let name_at = |i: usize| {
        let start = i.checked_sub(1).map_or(0, |before| NAME_ENDS[before]);
        &NAMES.as_bytes()[start as usize..NAME_ENDS[i] as usize]
    };
    let (mut low, mut high) = (0, ADDRESSES.len());
    while low < high {
        let middle = low.midpoint(high);
        match name_at(middle).cmp(name) {
            std::cmp::Ordering::Less => low = middle + 1,
            std::cmp::Ordering::Greater => high = middle,
            std::cmp::Ordering::Equal => return Some(ADDRESSES[middle].0),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reported_call_has_a_handler() {
        let mut missing = std::collections::BTreeSet::new();
        for (api, version) in [(Api::Compat, 46), (Api::Core, 46), (Api::Es, 32)] {
            let ctx = Context::new(api, version, Default::default(), Default::default());
            missing.extend(COMMANDS.iter().filter(|c| c.run.is_none() && c.exists_in(&ctx)).map(|c| c.name));
            // Under this name the registry also lists an unrelated desktop extension.
            let is_reported = |extension: &str| ctx.has(extension) && extension != "GL_EXT_separate_shader_objects";
            let unserved = UNSERVED_EXTENSIONS.iter().filter(|(extension, _)| is_reported(extension));
            missing.extend(unserved.flat_map(|(_, calls)| calls.split(' ')));
        }
        missing.extend(COMMANDS.iter().filter(|c| c.run.is_none() && c.in_es1).map(|c| c.name));
        assert!(missing.is_empty(), "no handler for {missing:?}");
    }

    #[test]
    fn finds_entry_points_by_name() {
        assert_eq!(find(b"glAccum"), Some(glAccum as _));
        assert_eq!(find(b"glDrawElements"), Some(glDrawElements as _));
        assert_eq!(find(b"glDrawElement"), None);
    }
}
