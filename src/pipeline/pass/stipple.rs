//! The counter of line stipple, which runs along a whole strip although the strip is cut into parallel jobs.
//!
//! A job that begins inside a strip counts from zero and marks its counts as relative. By the time of the tile stage
//! all earlier jobs are done, and what they came to is added. Counts are whole subpixels, so the cuts do not show.
#![forbid(unsafe_code)]

use crate::pipeline::codegen::interface::{Params, SUBPIXELS};

/// Subpixels along the strip, in the low bits of a word. The top bit says that they are from the start of the job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count(pub u32);

impl Default for Count {
    fn default() -> Count {
        Count::AT_START_OF_JOB
    }
}

/// The length of the whole pattern, in subpixels.
pub fn period(params: &Params) -> u32 {
    16 * params.line_factor as u32 * SUBPIXELS as u32
}

impl Count {
    const RELATIVE: u32 = 1 << 31;
    pub const AT_START_OF_STRIP: Count = Count(0);
    pub const AT_START_OF_JOB: Count = Count(Count::RELATIVE);

    fn subpixels(self) -> u32 {
        self.0 & !Count::RELATIVE
    }

    pub fn advanced(self, subpixels: u32, period: u32) -> Count {
        Count(self.0 & Count::RELATIVE | ((self.subpixels() + subpixels % period) % period))
    }

    /// Subpixels from the start of the pattern, given the count with which the job began.
    pub fn absolute(self, carry: u32, period: u32) -> u32 {
        (self.subpixels() + if self.0 & Count::RELATIVE != 0 { carry } else { 0 }) % period
    }
}

/// The count with which a job that drew stippled lines ended.
#[derive(Clone, Copy)]
pub struct End {
    pub job: u32,
    pub count: Count,
    pub period: u32,
}

/// The absolute count after each such job, in order.
#[derive(Default)]
pub struct Carries(Vec<(u32, u32)>);

impl Carries {
    /// The count with which a job began.
    pub fn at_start_of(&self, job: u32) -> u32 {
        self.0[..self.0.partition_point(|end| end.0 < job)].last().map_or(0, |end| end.1)
    }

    /// Jobs must come in order.
    pub fn push(&mut self, end: End) {
        self.0.push((end.job, end.count.absolute(self.at_start_of(end.job), end.period)));
    }

    /// Keeps only what later jobs need.
    pub fn shorten(&mut self) {
        self.0.drain(..self.0.len().saturating_sub(1));
    }
}
