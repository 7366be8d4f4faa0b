//! Large allocations: refused when they cannot fit, and backed by huge pages where possible.

use std::sync::LazyLock;

use crate::{Error, Result};

/// Refuses a `job` that needs more bytes than the machine, or its control group, has.
pub fn ensure_memory(job: impl FnOnce() -> String, needed: u64) -> Result<()> {
    static AVAILABLE: LazyLock<u64> = LazyLock::new(available);
    if needed < 1 << 26 || needed <= *AVAILABLE {
        return Ok(());
    }
    Err(Error::Memory { job: job(), needed, available: *AVAILABLE })
}

/// Memory and swap as Linux reports them. Other systems are taken to have 1 TB.
fn available() -> u64 {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let meminfo = read("/proc/meminfo");
    let field = |name: &str| {
        let line = meminfo.lines().find(|line| line.starts_with(name))?;
        line.split_whitespace().nth(1)?.parse::<u64>().ok().map(|kibibytes| kibibytes * 1024)
    };
    let machine = field("MemTotal:").map_or(1 << 40, |m| m + field("SwapTotal:").unwrap_or(0));
    machine.min(read("/sys/fs/cgroup/memory.max").trim().parse().unwrap_or(u64::MAX))
}

/// An empty vector with room for `capacity` items, on huge pages if the system offers them.
///
/// Huge pages spare a random read its miss in the address cache, and a first write most of its
/// page faults.
pub(crate) fn large_vec<T>(capacity: usize) -> Vec<T> {
    advised(Vec::with_capacity(capacity))
}

/// Asks for huge pages for the part of `items` that has not been touched yet.
pub fn advised<T>(items: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = items.as_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let length = (items.capacity() * size_of::<T>()).saturating_sub(skipped);
        if length >= HUGE_PAGE {
            let pages = start.wrapping_add(skipped).cast_mut().cast();
            // SAFETY: the range lies inside the vector's allocation, and the advice changes how
            // it is backed, not what it holds.
            unsafe { libc::madvise(pages, length - length % HUGE_PAGE, libc::MADV_HUGEPAGE) };
        }
    }
    items
}
