//! The GPUs: what `nvidia-smi` says of them, whether they compute, and if not, why.

use std::process::Command;
use std::sync::OnceLock;

use anyhow::Result;
use serde::Serialize;
use tch::{Device, Kind, Tensor};

use super::{driver, libtorch};
use crate::base::error::refuse;
use crate::base::wording::counted;

/// One line of `nvidia-smi`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Card {
    pub name: String,
    pub driver: String,
    pub compute_capability: Option<f64>,
    pub memory_bytes: Option<f64>,
    #[serde(skip)]
    uuid: String,
}

/// The machine's GPUs, whether or not libtorch can use them.
pub(crate) fn cards() -> &'static [Card] {
    static CARDS: OnceLock<Vec<Card>> = OnceLock::new();
    let query = |field: &str| -> Vec<String> {
        let arguments = [format!("--query-gpu={field}"), "--format=csv,noheader,nounits".into()];
        let output = Command::new("nvidia-smi")
            .args(arguments)
            .output()
            .ok()
            .filter(|run| run.status.success());
        let text = output.map(|run| String::from_utf8_lossy(&run.stdout).into_owned());
        text.unwrap_or_default().lines().map(|line| line.trim().into()).collect()
    };
    CARDS.get_or_init(|| {
        // An old driver refuses a whole query that asks for the capability, so each goes alone.
        let names = query("name");
        let more = |field| if names.is_empty() { Vec::new() } else { query(field) };
        let [drivers, capabilities, memories, uuids] =
            ["driver_version", "compute_cap", "memory.total", "uuid"].map(more);
        let number =
            |column: &[String], row: usize| column.get(row)?.split(' ').next()?.parse::<f64>().ok();
        let card = |(row, name): (usize, &String)| Card {
            name: name.clone(),
            driver: drivers.get(row).cloned().unwrap_or_default(),
            compute_capability: number(&capabilities, row),
            memory_bytes: number(&memories, row).map(|mebibytes| mebibytes * 1024.0 * 1024.0),
            uuid: uuids.get(row).cloned().unwrap_or_default(),
        };
        names.iter().enumerate().map(card).collect()
    })
}

/// The cards that `cuda:index` may be. CUDA numbers unlike cards by their speed unless it is told
/// otherwise, and `nvidia-smi` by their slots.
fn candidates(index: usize) -> Vec<&'static Card> {
    let visible = std::env::var("CUDA_VISIBLE_DEVICES").unwrap_or_default();
    let entry = visible.split(',').map(str::trim).nth(index).filter(|entry| !entry.is_empty());
    let by_slot = std::env::var("CUDA_DEVICE_ORDER").is_ok_and(|order| order == "PCI_BUS_ID");
    let known = match entry.map_or(Ok(index), str::parse) {
        Ok(slot) => cards().get(slot).filter(|_| by_slot),
        Err(_) => cards().iter().find(|card| entry.is_some_and(|uuid| card.uuid.starts_with(uuid))),
    };
    known.map_or_else(|| cards().iter().collect(), |card| vec![card])
}

/// The memory of `cuda:index` in bytes. If the driver does not tell, that of the largest card
/// that it may be, so that no job is wrongly refused.
pub(crate) fn memory(index: usize) -> Option<f64> {
    let of_cards =
        || candidates(index).iter().filter_map(|card| card.memory_bytes).reduce(f64::max);
    driver::memory(index).or_else(of_cards)
}

/// The GPUs that libtorch sees.
pub(crate) fn count() -> usize {
    static COUNT: OnceLock<i64> = OnceLock::new();
    let ask = || {
        if libtorch::has_cuda() { libtorch::without_warnings(tch::Cuda::device_count) } else { 0 }
    };
    (*COUNT.get_or_init(ask)).max(0) as usize
}

/// Why the libtorch of this `version` cannot run on `card`, with the remedy.
fn mismatch(card: &Card, version: &str) -> Option<String> {
    let driver =
        card.driver.split('.').next().and_then(|major| major.parse().ok()).unwrap_or(u32::MAX);
    let capability = card.compute_capability.unwrap_or(f64::INFINITY);
    let (name, is_newer) = (&card.name, !version.starts_with("2.10."));
    const OLDER: &str = "Rebuild with `make build CUDA=12`";
    Some(if capability < 7.0 {
        format!(
            "the {name} has compute capability {capability:.1}, and the libtorch that `make` \
             installs needs 7.0. Build with LIBTORCH set to libtorch 2.10 for CUDA 12.6"
        )
    } else if driver < 525 {
        format!(
            "NVIDIA driver {} is too old for any libtorch. Update it to 525 or later",
            card.driver
        )
    } else if is_newer && capability < 7.5 {
        format!(
            "the {name} has compute capability {capability:.1}, and libtorch {version} needs 7.5. {OLDER}"
        )
    } else if is_newer && driver < 580 {
        format!(
            "NVIDIA driver {} is too old for libtorch {version}, which needs 580. {OLDER}",
            card.driver
        )
    } else {
        return None;
    })
}

fn known_mismatch(index: usize) -> Option<String> {
    candidates(index).iter().find_map(|card| mismatch(card, libtorch::VERSION))
}

/// Why libtorch sees no GPU, with the remedy.
pub(crate) fn obstacle() -> Option<String> {
    const NO_DRIVER: &str = "this build has CUDA, but the NVIDIA driver is missing, too old or shows no \
                             GPU. Check `nvidia-smi` and CUDA_VISIBLE_DEVICES";
    let usual = if libtorch::has_cuda() { NO_DRIVER.into() } else { libtorch::cuda_remedy() };
    (count() == 0).then(|| known_mismatch(0).unwrap_or(usual))
}

/// Tries a GPU, and gives the cause if it fails.
pub(crate) type Trial = fn(usize) -> Result<(), String>;

/// Runs one of libtorch's own kernels and one of cuBLAS on `cuda:index`.
pub(super) fn trial(index: usize) -> Result<(), String> {
    // Single precision holds this number, and TF32 rounds it to 1.
    const ENTRY: f64 = 1.0 + 1.0 / 4096.0;
    const SIDE: i64 = 128;
    let compute = || {
        let options = (Kind::Float, Device::Cuda(index));
        let matrix = Tensor::f_full([SIDE, SIDE], ENTRY, options)?;
        matrix.f_mm(&Tensor::f_eye(SIDE, options)?)?.f_max()?.f_double_value(&[])
    };
    match libtorch::without_warnings(compute) {
        Ok(ENTRY) => Ok(()),
        Ok(1.0) => Err(format!(
            "its matrix products are rounded to 10 bits (TF32). Unset {}",
            libtorch::TF32_OVERRIDE
        )),
        Ok(other) => Err(format!("a trial computation gave {other} for {ENTRY}")),
        Err(error) => Err(known_mismatch(index).unwrap_or_else(|| {
            format!("a trial computation failed ({})", libtorch::first_line(&error))
        })),
    }
}

/// `index`, if that GPU, which the user calls `name`, passes its `trial`.
pub(crate) fn require(name: &str, index: usize, trial: Trial) -> Result<usize> {
    if index >= count() && count() > 0 {
        refuse!("there is no {name}: found {}, from cuda:0", counted(count(), "GPU"));
    }
    match obstacle().or_else(|| trial(index).err()) {
        Some(cause) => refuse!("device {name} cannot be used: {cause}; or use --device cpu"),
        None => Ok(index),
    }
}

/// The first `wanted` GPUs that pass their `trial`. One notice tells of those that do not.
pub(crate) fn usable(wanted: usize, trial: Trial, notices: &mut Vec<String>) -> Vec<usize> {
    // A machine without GPUs, or with its GPUs hidden on purpose, needs no word.
    let is_hidden =
        std::env::var("CUDA_VISIBLE_DEVICES").is_ok_and(|list| ["", "-1"].contains(&list.trim()));
    let unseen =
        (count() == 0 && libtorch::has_cuda() && !is_hidden && !cards().is_empty()).then(obstacle);
    select(count(), wanted, unseen.flatten(), trial, notices)
}

fn select(
    count: usize,
    wanted: usize,
    mut cause: Option<String>,
    trial: Trial,
    notices: &mut Vec<String>,
) -> Vec<usize> {
    let passes = |&index: &usize| {
        trial(index)
            .map_err(|fault| cause.get_or_insert(format!("on cuda:{index}, {fault}")).len())
            .is_ok()
    };
    let passed: Vec<usize> = (0..count).filter(passes).take(wanted).collect();
    let outcome = if passed.is_empty() { "running on the CPU" } else { "leaving out a GPU" };
    notices.extend(cause.map(|cause| format!("{outcome}: {cause}")));
    passed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cause_is_the_driver_or_the_capability() {
        for (driver, capability, version, words) in [
            ("550.54", 8.0, "2.15.0", Some("needs 580")),
            ("550.54", 8.0, "2.10.0", None),
            ("580.65", 7.0, "2.15.0", Some("CUDA=12")),
            ("580.65", 7.5, "2.15.0", None),
            ("580.65", 6.0, "2.10.0", Some("CUDA 12.6")),
            ("470.82", 8.0, "2.10.0", Some("525 or later")),
        ] {
            let (name, uuid) = (String::new(), String::new());
            let card = Card {
                name,
                driver: driver.into(),
                compute_capability: Some(capability),
                memory_bytes: None,
                uuid,
            };
            let cause = mismatch(&card, version);
            assert_eq!(cause.is_some(), words.is_some(), "{cause:?}");
            assert!(cause.unwrap_or_default().contains(words.unwrap_or_default()));
        }
    }

    #[test]
    fn failing_gpus_are_passed_over_with_one_notice() {
        let only_odd: Trial = |index| if index % 2 == 1 { Ok(()) } else { Err("no kernel".into()) };
        for (count, wanted, expected, notice) in [
            (4, usize::MAX, vec![1, 3], "leaving out a GPU: on cuda:0, no kernel"),
            (4, 1, vec![1], "leaving out a GPU: on cuda:0, no kernel"),
            (1, 1, vec![], "running on the CPU: on cuda:0, no kernel"),
        ] {
            let mut notices = Vec::new();
            assert_eq!(select(count, wanted, None, only_odd, &mut notices), expected);
            assert_eq!(notices, [notice]);
        }
    }
}
