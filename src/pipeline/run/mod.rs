//! Takes a recorded pass or dispatch through its stages, on all cores. Imports `geometry` and `tile`.

pub mod compute;
pub mod rounds;
pub mod spares;
mod tiles;
mod workspace;
