//! Growing working memory without aborting the host when there is none.
#![forbid(unsafe_code)]

use crate::pipeline::schedule::OutOfMemory;

#[inline]
pub fn reserve<T>(list: &mut Vec<T>, more: usize) {
    if list.try_reserve(more).is_err() {
        std::panic::resume_unwind(Box::new(OutOfMemory));
    }
}

/// Makes the list at least this long.
pub fn lengthen<T>(list: &mut Vec<T>, len: usize, filler: impl FnMut() -> T) {
    if list.len() < len {
        reserve(list, len - list.len());
        list.resize_with(len, filler);
    }
}
