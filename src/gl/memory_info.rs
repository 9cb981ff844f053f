//! GL_NVX_gpu_memory_info and GL_ATI_meminfo. All objects live in the machine's main memory, so that is what they report.

#![forbid(unsafe_code)]

use super::prelude::*;
use std::fs::read_to_string;

/// In KiB.
struct Memory {
    total: u64,
    available: u64,
}

impl Memory {
    /// The machine's, within the limit of the container if there is one.
    fn measure() -> Memory {
        let text = read_to_string("/proc/meminfo").unwrap_or_default();
        let field = |name: &str| {
            let line = text.lines().find_map(|line| line.strip_prefix(name))?;
            line.split_whitespace().next()?.parse::<u64>().ok()
        };
        let group = |file: &str| {
            let bytes: u64 = read_to_string(format!("/sys/fs/cgroup/memory.{file}")).ok()?.trim().parse().ok()?;
            Some(bytes >> 10)
        };
        let limit = group("max").unwrap_or(u64::MAX);
        let left = limit.saturating_sub(group("current").unwrap_or(0));
        Memory {
            total: field("MemTotal:").unwrap_or(0).min(limit),
            available: field("MemAvailable:").unwrap_or(0).min(left),
        }
    }
}

/// More than this cannot be filled with texels, whatever the kernel lets a process map.
pub fn total_bytes() -> u64 {
    static TOTAL: std::sync::LazyLock<u64> = std::sync::LazyLock::new(|| Memory::measure().total << 10);
    if *TOTAL == 0 { u64::MAX } else { *TOTAL }
}

/// What is free, the largest free block, and the same two for auxiliary memory, of which there is none.
fn free_pool(_: &mut Context) -> Value {
    let available = Memory::measure().available;
    [available, available, 0, 0].into()
}

const NVX: Since = Since::NONE.or("GL_NVX_gpu_memory_info");
const ATI: Since = Since::NONE.or("GL_ATI_meminfo");

pub const GETS: &[Get] = &[
    Get(GL_GPU_MEMORY_INFO_DEDICATED_VIDMEM_NVX, NVX, |_| Memory::measure().total.into()),
    Get(GL_GPU_MEMORY_INFO_TOTAL_AVAILABLE_MEMORY_NVX, NVX, |_| Memory::measure().total.into()),
    Get(GL_GPU_MEMORY_INFO_CURRENT_AVAILABLE_VIDMEM_NVX, NVX, |_| Memory::measure().available.into()),
    // Nothing is ever evicted.
    Get(GL_GPU_MEMORY_INFO_EVICTION_COUNT_NVX, NVX, |_| 0.into()),
    Get(GL_GPU_MEMORY_INFO_EVICTED_MEMORY_NVX, NVX, |_| 0.into()),
    Get(GL_VBO_FREE_MEMORY_ATI, ATI, free_pool),
    Get(GL_TEXTURE_FREE_MEMORY_ATI, ATI, free_pool),
    Get(GL_RENDERBUFFER_FREE_MEMORY_ATI, ATI, free_pool),
];
