//! The one check before a large allocation.
//!
//! Linux grants memory that it does not have, and kills the process that then uses it. So a request
//! is first held against what the machine, the process's control group (a container, or a job on a
//! cluster) and its address space have left.

use std::cell::Cell;
use std::path::Path;

use crate::VolumeError;

/// Smaller requests are not worth the reading of the system's figures.
const LARGE_BYTES: u128 = 16 << 20;

/// Refuses work that needs `bytes` more of memory than can be had.
pub fn ensure_memory(bytes: u128) -> Result<(), VolumeError> {
    if bytes < LARGE_BYTES {
        return Ok(());
    }
    let is_free = available_memory().is_none_or(|free| bytes <= free.into());
    if is_free && can_reserve(bytes) { Ok(()) } else { Err(VolumeError::Memory(bytes)) }
}

/// The bytes that this process can still fill, where the system tells.
pub fn available_memory() -> Option<u64> {
    let limits = [free_on_machine(), free_in_control_group(), free_address_space()];
    limits.into_iter().flatten().min()
}

thread_local!(static IS_PREPARED: Cell<bool> = const { Cell::new(false) });

/// Whether this thread is in an allocation whose refusal it will handle. A program that ends when
/// memory runs out asks this in its allocator.
pub fn expects_refusal() -> bool {
    IS_PREPARED.get()
}

pub(crate) fn prepared_to_fail<T>(allocate: impl FnOnce() -> T) -> T {
    IS_PREPARED.set(true);
    let result = allocate();
    IS_PREPARED.set(false);
    result
}

/// Asks the allocator, without touching a page. Systems that promise only what they have refuse.
fn can_reserve(bytes: u128) -> bool {
    let Ok(bytes) = usize::try_from(bytes) else { return false };
    let mut probe = Vec::<u8>::new();
    let granted = prepared_to_fail(|| probe.try_reserve_exact(bytes).is_ok());
    // An allocation that is never used would be optimised away, and always succeed.
    std::hint::black_box(&probe);
    granted
}

fn free_on_machine() -> Option<u64> {
    let figures = std::fs::read_to_string("/proc/meminfo").ok()?;
    let swap_kib = figure(&figures, "SwapFree:").unwrap_or(0);
    Some((figure(&figures, "MemAvailable:")? + swap_kib) * 1024)
}

fn free_address_space() -> Option<u64> {
    let limit = figure(&std::fs::read_to_string("/proc/self/limits").ok()?, "Max address space")?;
    let used_kib = figure(&std::fs::read_to_string("/proc/self/status").ok()?, "VmSize:")?;
    Some(limit.saturating_sub(used_kib * 1024))
}

/// Where one version of control groups keeps its figures on memory.
struct Controller {
    /// What precedes the group's path in `/proc/self/cgroup`.
    marker: &'static str,
    root: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` that count cached files, which the kernel gives up on demand.
    cached: [&'static str; 2],
}

const CONTROLLERS: [Controller; 2] = [
    Controller {
        marker: "0::",
        root: "/sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        cached: ["active_file ", "inactive_file "],
    },
    Controller {
        marker: ":memory:",
        root: "/sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cached: ["total_active_file ", "total_inactive_file "],
    },
];

impl Controller {
    /// The least that any of `group` and the groups above it has left.
    fn free_below(&self, root: &Path, group: &str) -> Option<u64> {
        let group = root.join(group.trim_start_matches('/'));
        let groups = group.ancestors().take_while(|folder| folder.starts_with(root));
        groups.filter_map(|folder| self.free_in(folder)).min()
    }

    fn free_in(&self, folder: &Path) -> Option<u64> {
        let read = |name: &str| std::fs::read_to_string(folder.join(name)).ok();
        let limit = figure(&read(self.limit)?, "")?;
        let usage = figure(&read(self.usage)?, "")?;
        let details = read("memory.stat").unwrap_or_default();
        let cached: u64 = self.cached.iter().filter_map(|name| figure(&details, name)).sum();
        Some(limit.saturating_sub(usage.saturating_sub(cached)))
    }
}

fn free_in_control_group() -> Option<u64> {
    let memberships = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let free = CONTROLLERS.iter().filter_map(|controller| {
        let (_, group) = memberships.lines().find_map(|line| line.split_once(controller.marker))?;
        controller.free_below(controller.root.as_ref(), group)
    });
    free.min()
}

/// The number after `name` at the start of a line; none for a word such as `unlimited`.
fn figure(text: &str, name: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(name))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_has_what_its_tightest_group_leaves_and_cached_files_count_as_free() {
        let root = tempfile::tempdir().unwrap();
        for (group, limit, usage) in [("job", "1000", "700"), ("job/step", "max", "650")] {
            let folder = root.path().join(group);
            std::fs::create_dir_all(&folder).unwrap();
            std::fs::write(folder.join("memory.max"), limit).unwrap();
            std::fs::write(folder.join("memory.current"), usage).unwrap();
            std::fs::write(folder.join("memory.stat"), "inactive_file 150\nactive_file 50\n")
                .unwrap();
        }
        assert_eq!(CONTROLLERS[0].free_below(root.path(), "/job/step"), Some(500));
    }

    #[test]
    fn an_exabyte_is_refused_and_a_small_scan_is_not() {
        assert_eq!(ensure_memory(1 << 60), Err(VolumeError::Memory(1 << 60)));
        assert_eq!(ensure_memory(32 << 20), Ok(()));
    }
}
