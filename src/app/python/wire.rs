//! A message on a pipe: its number of parts, their lengths, and the parts. Numbers are
//! little-endian u64. The first part is JSON, and the others are blobs of any bytes.

use std::ffi::OsString;
use std::io::{BufRead, Read, Write};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use anyhow::Result;
use serde_json::Value;

pub(super) struct Message {
    pub head: Value,
    pub blobs: Vec<Vec<u8>>,
}

fn read_number(pipe: &mut impl Read) -> Result<usize> {
    let mut bytes = [0; 8];
    pipe.read_exact(&mut bytes)?;
    Ok(u64::from_le_bytes(bytes).try_into()?)
}

impl Message {
    pub(super) fn of(head: Value) -> Self {
        Self { head, blobs: Vec::new() }
    }

    /// `None` once the other end is closed.
    pub(super) fn read(pipe: &mut impl BufRead) -> Result<Option<Self>> {
        if pipe.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let lengths =
            (0..read_number(pipe)?).map(|_| read_number(pipe)).collect::<Result<Vec<_>>>()?;
        let mut blobs: Vec<Vec<u8>> = lengths.into_iter().map(|length| vec![0; length]).collect();
        blobs.iter_mut().try_for_each(|blob| pipe.read_exact(blob))?;
        // A head that is no JSON makes a call that is refused, and the worker goes on.
        let head =
            blobs.drain(..blobs.len().min(1)).find_map(|head| serde_json::from_slice(&head).ok());
        Ok(Some(Self { head: head.unwrap_or_default(), blobs }))
    }

    pub(super) fn write(&self, pipe: &mut dyn Write) -> Result<()> {
        let head = serde_json::to_vec(&self.head)?;
        let parts = || [&head].into_iter().chain(&self.blobs);
        for number in [parts().count()].into_iter().chain(parts().map(Vec::len)) {
            pipe.write_all(&(number as u64).to_le_bytes())?;
        }
        parts().try_for_each(|part| pipe.write_all(part))?;
        Ok(pipe.flush()?)
    }
}

pub(super) fn path_of(blob: Vec<u8>) -> PathBuf {
    OsString::from_vec(blob).into()
}

pub(super) fn floats_to_blob(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_ne_bytes()).collect()
}

pub(super) fn floats_of(blob: &[u8]) -> Vec<f64> {
    blob.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
}
