//! The `glsl` layer.
