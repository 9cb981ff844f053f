//! From what is set to the kernels that do it: stages are joined, state is boiled down, and code is compiled or found.
//! Imports `codegen` and `input`.

pub mod cache;
pub mod kernels;
pub mod modes;
pub mod separation;
pub mod sieve;
pub mod surfaces;
