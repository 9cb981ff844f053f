//! The exported symbols, and the calling thread's current context. It may import any other layer.
//! No panic crosses into C, and a GL call with no current context does nothing.

mod dispatch;
mod entry_points;
