//! The exported symbols, and the calling thread's current context. It may import any other layer.
//! No panic crosses into C, and a GL call with no current context does nothing.

pub mod dispatch;
pub mod entry_points;
