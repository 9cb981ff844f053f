//! The `gl` layer.
