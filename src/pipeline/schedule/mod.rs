//! The threads that render, and the order in which queued work runs on them. Imports nothing of the pipeline.

pub mod pool;
