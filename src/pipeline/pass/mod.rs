//! A recorded pass, and what its stages share while it runs. Imports `link`.

pub mod arena;
pub mod bins;
pub mod depth_stencil;
pub mod launch;
pub mod prepared;
pub mod profile;
pub mod queue;
pub mod stipple;
pub mod uses;
