//! Large allocations: refused when they cannot fit, and backed by huge pages where possible.

use std::sync::LazyLock;

use crate::{Error, Result};

/// Refuses a `job` that needs more bytes than the machine has, or than this process may take.
pub fn ensure_memory(job: impl FnOnce() -> String, needed: u64) -> Result<()> {
    static AVAILABLE: LazyLock<u64> = LazyLock::new(available);
    if needed < 1 << 26 || needed <= *AVAILABLE {
        return Ok(());
    }
    Err(Error::Memory { job: job(), needed, available: *AVAILABLE })
}

/// Refuses a `job` that is about to allocate so many `more` bytes, if `ulimit -v` does not leave
/// them. That limit also counts the pages that are never touched.
pub fn ensure_address_space(job: impl FnOnce() -> String, more: u64) -> Result<()> {
    let field = |path: &str, name: &str| -> Option<u64> {
        let text = std::fs::read_to_string(path).ok()?;
        text.lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
    };
    let limit =
        (more >= 1 << 24).then(|| field("/proc/self/limits", "Max address space")).flatten();
    let Some(available) = limit else { return Ok(()) };
    match 1024 * field("/proc/self/status", "VmSize:").unwrap_or(0) + more {
        needed if needed > available => Err(Error::Memory { job: job(), needed, available }),
        _ => Ok(()),
    }
}

/// The least of the limits that Linux reports. Other systems are taken to have 1 TB.
fn available() -> u64 {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    least_limit(read, |name| std::env::var(name).ok()?.parse().ok())
}

/// The memory limit, from the system files that `read` returns and the numbers in the
/// `environment`.
fn least_limit(read: impl Fn(&str) -> String, environment: impl Fn(&str) -> Option<u64>) -> u64 {
    let field = |path: &str, name: &str| -> Option<u64> {
        read(path)
            .lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
    };
    let bytes =
        |path: &str, name: &str| field(path, name).map(|kibibytes| kibibytes.saturating_mul(1024));
    let machine = bytes("/proc/meminfo", "MemTotal:")
        .map(|own| own + bytes("/proc/meminfo", "SwapTotal:").unwrap_or(0));
    let mut limits = vec![machine.or(Some(1 << 40))];

    // A control group's limit holds for all groups below it, in both versions.
    for line in read("/proc/self/cgroup").lines().chain(["0::/", "0:memory:/"]) {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => continue,
        };
        let groups = std::path::Path::new(group).ancestors();
        limits.extend(groups.map(|group| field(&format!("{root}{}/{file}", group.display()), "")));
    }

    // `ulimit -v` and `-d` count the stacks and arenas of threads too. A fifth is left for those.
    for name in ["Max address space", "Max data size"] {
        limits.push(field("/proc/self/limits", name).map(|limit| limit / 5 * 4));
    }

    // Slurm may watch a job's memory without a control group. It counts in MiB, and 0 is no limit.
    let by_cpu =
        || environment("SLURM_MEM_PER_CPU")?.checked_mul(environment("SLURM_CPUS_ON_NODE")?);
    let slurm =
        environment("SLURM_MEM_PER_NODE").or_else(by_cpu).filter(|mebibytes| *mebibytes > 0);
    limits.push(slurm.map(|mebibytes| mebibytes.saturating_mul(1 << 20)));
    limits.into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// An empty vector with room for `capacity` items, on huge pages if the system offers them.
///
/// With huge pages, random reads miss the translation cache less often, and first writes cause
/// fewer page faults.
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

#[cfg(test)]
mod tests {
    #[test]
    fn the_least_limit_counts() {
        let limit = |files: &[(&str, &str)], variables: &[(&str, u64)]| {
            let machine = [("/proc/meminfo", "MemTotal: 9000 kB\nSwapTotal: 1000 kB")];
            let file = |path: &str| {
                files.iter().chain(&machine).find(|(known, _)| *known == path.replace("//", "/"))
            };
            let variable = |name: &str| {
                variables.iter().find(|(known, _)| *known == name).map(|found| found.1)
            };
            super::least_limit(|path| file(path).map_or("", |found| found.1).to_owned(), variable)
        };
        let nested = [
            ("/proc/self/cgroup", "0::/slurm/job/step"),
            ("/sys/fs/cgroup/slurm/job/step/memory.max", "max"),
            ("/sys/fs/cgroup/slurm/job/memory.max", "700\n"),
        ];
        let first_version = [
            ("/proc/self/cgroup", "5:cpu:/a\n4:memory:/b"),
            ("/sys/fs/cgroup/memory/b/memory.limit_in_bytes", "600"),
        ];
        let ulimit = [(
            "/proc/self/limits",
            "Max data size unlimited unlimited bytes\nMax address space  500  900  bytes",
        )];
        assert_eq!(
            [&[][..], &nested, &first_version, &ulimit].map(|files| limit(files, &[])),
            [10_240_000, 700, 600, 400]
        );
        assert_eq!(limit(&[], &[("SLURM_MEM_PER_CPU", 2), ("SLURM_CPUS_ON_NODE", 3)]), 6 << 20);
        assert_eq!(limit(&[], &[("SLURM_MEM_PER_NODE", 0)]), 10_240_000);
    }
}
