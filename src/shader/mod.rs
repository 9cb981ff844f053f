//! What the two front ends, `glsl` and `spirv`, have in common. It imports only `ir`.
//!
//! A front end describes each stage as a [`stage::Merged`]: its variables, with their [`types`] and [`qualifiers`].
//! [`link::link`] matches the stages, gives every variable a home and lists the program's resources. The front end
//! then writes each stage's IR, and reaches the variables through a [`code::Coder`].
#![forbid(unsafe_code)]

pub mod block_layout;
pub mod builtins;
pub mod code;
pub mod diagnostic;
pub mod extensions;
pub mod language;
pub mod limits;
pub mod link;
pub mod number;
pub mod qualifiers;
pub mod stage;
pub mod types;
pub mod variable;

pub use code::Bindings;
pub use diagnostic::Error;
pub use link::program::*;
pub use types::{Numeric, Scalar, Shape, TextureType, Type};

/// Sets of stages.
pub mod stages {
    use crate::ir::Stage;

    pub const fn bit(stage: Stage) -> u8 {
        1 << stage as u8
    }

    pub const VERTEX: u8 = bit(Stage::Vertex);
    pub const CONTROL: u8 = bit(Stage::TessControl);
    pub const EVALUATION: u8 = bit(Stage::TessEval);
    pub const GEOMETRY_STAGE: u8 = bit(Stage::Geometry);
    pub const FRAGMENT: u8 = bit(Stage::Fragment);
    pub const COMPUTE_STAGE: u8 = bit(Stage::Compute);
    /// The stages that output vertices.
    pub const PRIMITIVE: u8 = VERTEX | CONTROL | EVALUATION | GEOMETRY_STAGE;
    pub const ANY: u8 = PRIMITIVE | FRAGMENT | COMPUTE_STAGE;
}

/// The locations of the compatibility profile's attributes.
pub mod attribute {
    pub const POSITION: u8 = 0;
    pub const NORMAL: u8 = 16;
    pub const COLOR: u8 = 17;
    pub const SECONDARY_COLOR: u8 = 18;
    pub const FOG_COORD: u8 = 19;
    /// The first of [`super::limits::TEXTURE_COORDS`].
    pub const TEX_COORD: u8 = 20;
}
