//! Queues that have been run go back to their context, so that recording allocates nothing.
#![forbid(unsafe_code)]

use crate::pipeline::pass::queue::Queue;
use std::sync::{Arc, Mutex, PoisonError};

const MOST_KEPT: usize = 8;
/// Only one queue is kept that has held more than this.
const LARGE_BYTES: usize = 256 << 10;

// The lock is std's for the reason that the scheduler's is.
#[derive(Clone, Default)]
#[expect(clippy::vec_box, reason = "queues travel in their boxes")]
pub struct Spares(Arc<Mutex<Vec<Box<Queue>>>>);

/// A queue on its way through the scheduler.
pub struct Sent {
    /// `None` only while it is dropped.
    queue: Option<Box<Queue>>,
    home: Spares,
}

impl Spares {
    /// Takes the queue, and leaves an empty one in its place.
    pub fn exchange(&self, queue: &mut Box<Queue>) -> Sent {
        let spare = self.0.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default();
        Sent { queue: Some(std::mem::replace(queue, spare)), home: self.clone() }
    }
}

impl std::ops::Deref for Sent {
    type Target = Queue;

    fn deref(&self) -> &Queue {
        self.queue.as_ref().expect("the queue stays until the end")
    }
}

impl std::ops::DerefMut for Sent {
    fn deref_mut(&mut self) -> &mut Queue {
        self.queue.as_mut().expect("the queue stays until the end")
    }
}

impl Drop for Sent {
    fn drop(&mut self) {
        let Some(mut queue) = self.queue.take() else { return };
        let is_large = queue.own_bytes() > LARGE_BYTES;
        queue.reset();
        let mut spares = self.home.0.lock().unwrap_or_else(PoisonError::into_inner);
        if is_large {
            spares.clear();
        }
        if spares.len() < MOST_KEPT {
            spares.push(queue);
        }
    }
}
