//! The checkpoint file: a line that names the format, a line of JSON that lists the arrays, their
//! numbers as little-endian f64, and a CRC-32 of all that.

use std::io::ErrorKind;
use std::path::Path;

use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::app::config::FORMAT;
use crate::base::error::{bad_input, refuse};
use crate::base::observer::Snapshot;

const MAGIC: &str = "noisy-consensus checkpoint, format ";

/// The latest state of every stage that has begun.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Checkpoint {
    /// A checksum of the run's config and input files.
    pub fingerprint: u32,
    pub stages: IndexMap<String, Snapshot>,
}

#[derive(Serialize, Deserialize)]
struct Header {
    fingerprint: u32,
    /// For each stage, each array's length.
    stages: IndexMap<String, IndexMap<String, usize>>,
}

impl Checkpoint {
    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>> {
        let lengths = |state: &Snapshot| {
            state.arrays.iter().map(|(name, a)| (name.clone(), a.len())).collect()
        };
        let stages =
            self.stages.iter().map(|(name, state)| (name.clone(), lengths(state))).collect();
        let header = serde_json::to_string(&Header { fingerprint: self.fingerprint, stages })?;
        let mut bytes = format!("{MAGIC}{FORMAT}\n{header}\n").into_bytes();
        let numbers = self.stages.values().flat_map(|state| state.arrays.values()).flatten();
        bytes.extend(numbers.flat_map(|number| number.to_le_bytes()));
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }

    /// The checkpoint at `path`, or an empty one if there is none.
    pub(crate) fn read(path: &Path, fingerprint: u32) -> Result<Self> {
        const REMEDY: &str = "delete it to start this run from the beginning";
        let bytes = match std::fs::read(path) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return Ok(Self { fingerprint, ..Self::default() });
            }
            Err(error) => refuse!("cannot read {}: {error}; check its permissions", path.display()),
        };
        if let Some(format) = format_of(&bytes).filter(|&format| format > FORMAT) {
            refuse!(
                "{} has format {format}, and this program reads {FORMAT}; upgrade it",
                path.display()
            );
        }
        let checkpoint = Self::from_bytes(&bytes).ok_or_else(|| {
            bad_input!("{} is damaged; restore a copy, or {REMEDY}", path.display())
        })?;
        if checkpoint.fingerprint != fingerprint {
            refuse!(
                "the config or an input file has changed since {} was saved; undo the change, or {REMEDY}",
                path.display()
            );
        }
        Ok(checkpoint)
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (content, checksum) = bytes.split_last_chunk()?;
        format_of(content).filter(|_| crc32fast::hash(content) == u32::from_le_bytes(*checksum))?;
        let mut parts = content.splitn(3, |&byte| byte == b'\n').skip(1);
        let header: Header = serde_json::from_slice(parts.next()?).ok()?;
        let mut numbers = parts.next()?.as_chunks().0;
        let mut stages = IndexMap::<String, Snapshot>::new();
        for (stage, lengths) in header.stages {
            let arrays = &mut stages.entry(stage).or_default().arrays;
            for (name, length) in lengths {
                let array = numbers.split_off(..length)?;
                arrays.insert(name, array.iter().copied().map(f64::from_le_bytes).collect());
            }
        }
        Some(Self { fingerprint: header.fingerprint, stages })
    }
}

fn format_of(bytes: &[u8]) -> Option<u32> {
    let line = bytes.split(|&byte| byte == b'\n').next()?;
    str::from_utf8(line).ok()?.strip_prefix(MAGIC)?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bit_survives_and_every_damage_is_seen() {
        let state = Snapshot::default().with("a", [0.1, f64::NEG_INFINITY, 5e-324]).with("b", []);
        let checkpoint = Checkpoint { fingerprint: 7, stages: [("x\n".into(), state)].into() };
        let bytes = checkpoint.to_bytes().unwrap();
        assert_eq!(Checkpoint::from_bytes(&bytes), Some(checkpoint));
        for place in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[place] ^= 4;
            assert_eq!(
                (Checkpoint::from_bytes(&flipped), Checkpoint::from_bytes(&bytes[..place])),
                (None, None)
            );
        }
    }
}
