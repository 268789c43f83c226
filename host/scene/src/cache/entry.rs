//! The file of one cache entry: a checksum, the header's length, the header in JSON, and the voxels.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use voxfuse_volume::{Channels, DAffine3, Grid, Meta, Scale, Volume, VoxelType, Voxels};

use crate::key::Key;
use crate::steps::Outcome;

/// The checksum and the header's length.
const PREAMBLE: u64 = 32 + 8;

/// All of a volume but its voxels.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Layout {
    shape: [usize; 3],
    affine: [f64; 12],
    voxel_type: String,
    channels: usize,
    scale: [f64; 2],
    padding: Option<f64>,
    meta: Meta,
}

impl Layout {
    pub fn of(volume: &Volume) -> Self {
        Self {
            shape: volume.shape(),
            affine: volume.grid().affine().to_cols_array(),
            voxel_type: volume.voxels().voxel_type().name().into(),
            channels: volume.channels().count(),
            scale: [volume.scale().slope, volume.scale().intercept],
            padding: volume.padding(),
            meta: volume.meta().clone(),
        }
    }

    /// Room for `bytes` of voxels, so a damaged header cannot ask for more than the file holds.
    fn room(&self, bytes: usize) -> Option<Voxels> {
        let voxel_type = *VoxelType::ALL.iter().find(|known| known.name() == self.voxel_type)?;
        let whole = bytes.is_multiple_of(voxel_type.size());
        whole.then(|| Voxels::zeroed(voxel_type, bytes / voxel_type.size()).ok())?
    }

    /// The volume of these `voxels`; with none, of those of `input`.
    fn volume(self, voxels: Voxels, input: &Volume) -> Option<Volume> {
        let affine = DAffine3::from_cols_array(&self.affine);
        let bare = if voxels.is_empty() {
            input.clone().with_affine(affine)
        } else {
            let all = [Channels::Scalar, Channels::Rgb, Channels::Rgba];
            let channels = all.into_iter().find(|channels| channels.count() == self.channels)?;
            Volume::with_channels(Grid::new(self.shape, affine).ok()?, voxels, channels)
        };
        let scale = Scale { slope: self.scale[0], intercept: self.scale[1] };
        Some(bare.ok()?.with_scale(scale).with_padding(self.padding).with_meta(self.meta))
    }
}

#[derive(Serialize, Deserialize)]
struct Header {
    layout: Layout,
    notices: Vec<String>,
    warnings: Vec<String>,
    doubts: Vec<String>,
    aligned_with: Option<String>,
    report: serde_json::Map<String, serde_json::Value>,
}

/// An outcome, ready to be written.
pub(super) struct Entry<'a> {
    header: Vec<u8>,
    voxels: &'a [u8],
}

impl<'a> Entry<'a> {
    pub fn new(input: &Volume, outcome: &'a Outcome) -> io::Result<Self> {
        let Outcome { volume, notices, warnings, doubts, report, aligned_with, .. } =
            outcome.clone();
        let layout = Layout::of(&volume);
        let header = Header { layout, notices, warnings, doubts, aligned_with, report };
        let header = serde_json::to_vec(&header)?;
        let volume = &outcome.volume;
        // A registration only moves the voxels that it was given, and those are at hand on reading.
        let only_moved = Arc::ptr_eq(volume.voxels(), input.voxels());
        Ok(Self { header, voxels: if only_moved { &[] } else { volume.voxels().as_bytes() } })
    }

    /// The size of the file.
    pub fn bytes(&self) -> u64 {
        PREAMBLE + (self.header.len() + self.voxels.len()) as u64
    }

    pub fn write(&self, out: &mut impl Write, key: &Key) -> io::Result<()> {
        out.write_all(checksum(key, &self.header, self.voxels).as_bytes())?;
        out.write_all(&(self.header.len() as u64).to_le_bytes())?;
        out.write_all(&self.header)?;
        out.write_all(self.voxels)
    }
}

/// None unless `file` is exactly what was written for `key`.
pub(super) fn read(file: &mut File, key: &Key, input: &Volume) -> Option<Outcome> {
    let (mut expected, mut header_bytes) = ([0; 32], [0; 8]);
    file.read_exact(&mut expected).and_then(|()| file.read_exact(&mut header_bytes)).ok()?;
    let header_bytes = u64::from_le_bytes(header_bytes);
    let voxel_bytes =
        file.metadata().ok()?.len().checked_sub(PREAMBLE)?.checked_sub(header_bytes)?;
    let mut header = vec![0; header_bytes.try_into().ok()?];
    file.read_exact(&mut header).ok()?;
    let Header { layout, notices, warnings, doubts, aligned_with, report } =
        serde_json::from_slice(&header).ok()?;
    let mut voxels = layout.room(voxel_bytes.try_into().ok()?)?;
    file.read_exact(voxels.as_bytes_mut()).ok()?;
    if checksum(key, &header, voxels.as_bytes()).as_bytes() != &expected {
        return None;
    }
    let volume = layout.volume(voxels, input)?;
    Some(Outcome { volume, notices, warnings, doubts, report, cached: true, aligned_with })
}

/// It covers the key too, so an entry under another's name is not believed.
fn checksum(key: &Key, header: &[u8], voxels: &[u8]) -> Key {
    Key::of(&(key, Key::of_bytes(header), Key::of_bytes(voxels)))
}
