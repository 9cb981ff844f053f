//! Where buffers and images live, and the means to move their bytes quickly. Imports `schedule`.

pub mod access;
pub mod blank;
pub mod cache_lines;
pub mod groups;
pub mod growth;
pub mod host;
pub mod huge_pages;
pub mod image;
pub mod lanes;
pub mod pages;
pub mod simd;
pub mod sparse;
pub mod storage;
pub mod words;
