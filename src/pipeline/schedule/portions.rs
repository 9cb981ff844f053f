//! Deals out a row of items so that each thread gets neighbours, and the same ones each time. A tile then finds in its core's
//! cache what the pass before left there, and what the tile before has prefetched.
#![forbid(unsafe_code)]

use super::{planned_threads, threads, workers};
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::ops::Range;

/// A thread takes up to this many at once, and no more than this part of what is left for it.
const MOST_TAKEN: usize = 8;
const TAKINGS_LEFT: usize = 16;

/// What each thread has left, by its number.
pub struct Portions(Mutex<SmallVec<[Range<usize>; 16]>>);

impl Portions {
    pub fn new(items: usize) -> Portions {
        Portions::among(items, threads())
    }

    fn among(items: usize, threads: usize) -> Portions {
        let start = |thread: usize| (items * thread).div_ceil(threads);
        Portions(Mutex::new((0..threads).map(|thread| start(thread)..start(thread + 1)).collect()))
    }

    /// The next few items for the calling thread. `None` once all are taken.
    pub fn take(&self) -> Option<Range<usize>> {
        self.take_for(workers::own_number())
    }

    fn take_for(&self, thread: usize) -> Option<Range<usize>> {
        let mut portions = self.0.lock();
        let threads = portions.len();
        let own = thread % threads;
        if portions[own].is_empty() {
            // The later half of the largest portion, so that its thread goes on undisturbed.
            let largest = portions.iter_mut().max_by_key(|portion| portion.len())?;
            let middle = largest.start + largest.len() / 2;
            portions[own] = middle..std::mem::replace(&mut largest.end, middle);
        }
        let left = &mut portions[own];
        let count = (left.len() * threads / (TAKINGS_LEFT * planned_threads())).clamp(1, MOST_TAKEN);
        let taken = left.start..left.end.min(left.start + count);
        left.start = taken.end;
        Some(taken).filter(|taken| !taken.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_taken_once_whoever_comes() {
        for (items, threads, coming) in [(0, 2, 2), (1, 4, 1), (80, 2, 2), (80, 64, 3), (1000, 3, 7)] {
            let portions = Portions::among(items, threads);
            let takings = (0..).map_while(|turn: usize| portions.take_for(turn * turn / 3 % coming));
            let mut taken: Vec<usize> = takings.flatten().collect();
            taken.sort_unstable();
            assert!(taken.into_iter().eq(0..items), "{items} items for {coming} of {threads} threads");
        }
    }

    #[test]
    fn each_thread_begins_with_its_own_portion() {
        let portions = Portions::among(90, 3);
        assert_eq!([2, 0, 1].map(|thread| portions.take_for(thread).unwrap().start), [60, 0, 30]);
    }
}
