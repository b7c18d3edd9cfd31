//! From a sweep's grid to its finished runs.

use std::num::NonZeroUsize;
use std::path::Path;

use anyhow::Result;

use super::devices::{DeviceKind, Devices, Slot};
use super::grid::{Point, Shard};
use super::order::Order;
use super::pool::{Pool, RunError};
use super::{RECORD, Study, schedule};
use crate::app::config::Settings;
use crate::app::job::Job;
use crate::app::launch;
use crate::app::record::{self, CONFIG, Folder, NETWORK};
use crate::base::observer::Observer;

impl Study {
    /// One for each run of the sweep in the folder at `path`.
    pub(super) fn orders(&self, path: &Path) -> Result<Vec<Order>> {
        let sweep = std::path::absolute(path)?;
        let mut base = record::read_config(path)?;
        let base_files = Vec::from_iter(base.files_mut().into_iter().map(|(_, file)| file.clone()));
        let order = |point: Point| {
            let varied = self.grid.axes.iter().zip(&point.values);
            let mut files = base_files.clone();
            files.extend(varied.clone().filter_map(|(axis, value)| axis.file_of(value)));
            let assignments = varied.map(|(axis, value)| format!("{}={value}", axis.key));
            Order {
                folder: point.folder(&sweep),
                sweep: sweep.clone(),
                assignments: [format!("seed={}", point.seed)]
                    .into_iter()
                    .chain(assignments)
                    .collect(),
                copies: self.inputs.of(&files),
                keeps_fixed_penalties: !self.automatic_penalties,
                label: point.label,
            }
        };
        Ok(self.grid.points().into_iter().map(order).collect())
    }

    /// The devices for its runs. The first choice is recorded, and holds for all its later parts.
    pub(crate) fn settle_devices(
        &mut self,
        folder: &Folder,
        wanted: &Devices,
        together: Option<NonZeroUsize>,
        notices: &mut Vec<String>,
    ) -> Result<Vec<Slot>> {
        let orders = self.orders(folder.path())?;
        if orders.iter().all(|order| launch::is_complete(&order.folder)) {
            return Ok(vec![None]);
        }
        // An earlier release recorded the device only in each run.
        let of_run = |order: &Order| record::read_config(&order.folder).ok()?.device;
        let before =
            self.device.or_else(|| orders.iter().find_map(of_run).map(|it| DeviceKind::of(&it)));
        let devices = wanted.choose(before, || schedule::gains_from_gpu(orders, together), notices);
        let kind = if devices[0].is_some() { DeviceKind::Cuda } else { DeviceKind::Cpu };
        if let Some(before) = before.filter(|&before| before != kind) {
            notices.push(format!(
                "the device has changed from {} to {}, which draws other noise from the same seed. \
                 The column `device` of runs.csv tells the runs apart",
                before.label(),
                kind.label()
            ));
        }
        if self.device.is_none() {
            self.device = before.or(Some(kind));
            folder.write_json(RECORD, self)?;
        }
        Ok(devices)
    }

    /// Runs or resumes every run of `shard` that is not complete.
    pub(crate) fn run(
        &self,
        path: &Path,
        shard: Shard,
        pool: &Pool,
        devices: &[Slot],
        observer: &mut dyn Observer,
    ) -> Result<Vec<RunError>> {
        let orders = schedule::of_shard(self.orders(path)?, shard, pool.together);
        if !orders.iter().all(|order| launch::is_complete(&order.folder)) {
            ensure_same_reading(&orders)?;
        }
        pool.run(orders, devices, observer)
    }
}

/// Keeps new runs from joining finished ones for which the first release read the input otherwise.
fn ensure_same_reading(orders: &[Order]) -> Result<()> {
    let mut checked = Vec::new();
    for Order { folder, .. } in orders {
        if launch::is_complete(folder) && !folder.join(NETWORK).exists() {
            let (mut config, summary) = (
                Settings::from_file(&folder.join(CONFIG))?.to_config()?,
                record::read_summary(folder)?,
            );
            let network = (summary.title, summary.graph.nodes, summary.graph.edges);
            if !checked.contains(&network) {
                checked.push(network);
                config.device = Some("cpu".into());
                record::ensure_same_network(
                    folder,
                    &Job::prepare(&Settings::from_config(&config)?)?,
                )?;
            }
        }
    }
    Ok(())
}
