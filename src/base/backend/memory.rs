//! How much main memory this process may use.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::wording::gigabytes;

/// In bytes, where the system tells: the machine's, or less under a container, a Slurm job or
/// `ulimit`.
pub(crate) fn limit() -> Option<f64> {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    let limit = *LIMIT.get_or_init(|| {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let limits = [cgroup_limit(&groups, Path::new("/sys/fs/cgroup")), address_space_left()];
        limits.into_iter().flatten().fold(system.total_memory(), u64::min)
    });
    (limit > 0).then_some(limit as f64)
}

/// What `ulimit -v` and `ulimit -d` leave, beside what the libraries have taken.
fn address_space_left() -> Option<u64> {
    let number = |file: &str, start: &str| -> Option<u64> {
        let text = fs::read_to_string(file).ok()?;
        let line = text.lines().find_map(|line| line.strip_prefix(start))?;
        line.split_whitespace().next()?.parse().ok()
    };
    let used = |key| 1024 * number("/proc/self/status", key).unwrap_or(0);
    // The allocator reserves its data segment ahead, so that part is still free.
    let libraries = used("VmSize:").saturating_sub(used("VmData:"));
    let address_space = number("/proc/self/limits", "Max address space");
    let left = address_space.map(|limit| limit.saturating_sub(libraries).max(1));
    left.into_iter().chain(number("/proc/self/limits", "Max data size")).min()
}

/// The tightest limit on the process's `groups` and their parents: Slurm sets it on the job, some
/// levels above the task.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<u64> {
    let files = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join(controllers), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        Some(
            Path::new(group.trim_start_matches('/'))
                .ancestors()
                .map(move |group| root.join(group).join(file)),
        )
    });
    files.flatten().filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok()).min()
}

/// Refuses `job` before it starts if it needs more main memory than there is.
pub(crate) fn ensure_on_host(bytes: f64, job: &str, remedy: &str) -> Result<()> {
    ensure(bytes, limit(), "this process may use", job, remedy)
}

pub(super) fn ensure(
    bytes: f64,
    limit: Option<f64>,
    holder: &str,
    job: &str,
    remedy: &str,
) -> Result<()> {
    match limit {
        Some(limit) if bytes > limit => {
            refuse!(
                "{job} needs about {} of memory, and {holder} {}; {remedy}",
                gigabytes(bytes),
                gigabytes(limit)
            )
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slurm_jobs_limit_is_found_under_both_versions() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("slurm/job_7/step_0/memory.max", "max\n"),
            ("slurm/job_7/memory.max", "4000\n"),
            ("slurm/job_8/memory.max", "1\n"),
            ("memory/slurm/job_7/memory.limit_in_bytes", "3000\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
        ] {
            let path = mount.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        assert_eq!(cgroup_limit("0::/slurm/job_7/step_0\n", mount.path()), Some(4000));
        assert_eq!(
            cgroup_limit("5:cpu:/x\n4:memory:/slurm/job_7/step_0\n0::/\n", mount.path()),
            Some(3000)
        );
        assert_eq!(cgroup_limit("0::/other\n", mount.path()), None);
    }
}
