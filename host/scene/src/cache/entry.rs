//! The file of one cache entry: a checksum, the header's length, the header in JSON, the voxels,
//! and the displacements of a warp.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use voxfuse_volume::{
    Channels, DAffine3, DisplacementField, Grid, Meta, Scale, Transform, Volume, VoxelType, Voxels,
};

use crate::key::Key;
use crate::steps::outcome::Outcome;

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
    motion: Option<Motion>,
}

/// How a step moved its input.
#[derive(Serialize, Deserialize)]
enum Motion {
    Affine([f64; 12]),
    /// A field on the result's grid follows the voxels.
    Warp,
}

/// An outcome, ready to be written.
pub(super) struct Entry<'a> {
    header: Vec<u8>,
    voxels: &'a [u8],
    displacements: &'a [u8],
}

impl<'a> Entry<'a> {
    pub fn new(input: &Volume, outcome: &'a Outcome) -> io::Result<Self> {
        let Outcome { volume, notices, warnings, doubts, report, aligned_with, .. } =
            outcome.clone();
        let layout = Layout::of(&volume);
        let field = outcome.transform.as_ref().and_then(Transform::as_field);
        let motion = match outcome.transform.as_ref().map(Transform::as_affine) {
            None => None,
            Some(Some(affine)) => Some(Motion::Affine(affine.to_cols_array())),
            Some(None) if field.is_some_and(|field| field.grid() == volume.grid()) => {
                Some(Motion::Warp)
            }
            Some(None) => {
                return Err(io::Error::other("its transform is no single field on its grid"));
            }
        };
        let displacements =
            bytemuck::cast_slice(field.map_or(&[], DisplacementField::displacements));
        let header = Header { layout, notices, warnings, doubts, aligned_with, report, motion };
        let header = serde_json::to_vec(&header)?;
        let volume = &outcome.volume;
        // A registration only moves the voxels that it was given, and those are at hand on reading.
        let only_moved = Arc::ptr_eq(volume.voxels(), input.voxels());
        let voxels = if only_moved { &[] } else { volume.voxels().as_bytes() };
        Ok(Self { header, voxels, displacements })
    }

    /// The size of the file.
    pub fn bytes(&self) -> u64 {
        PREAMBLE + (self.header.len() + self.voxels.len() + self.displacements.len()) as u64
    }

    pub fn write(&self, out: &mut impl Write, key: &Key) -> io::Result<()> {
        out.write_all(checksum(key, [&self.header, self.voxels, self.displacements]).as_bytes())?;
        out.write_all(&(self.header.len() as u64).to_le_bytes())?;
        out.write_all(&self.header)?;
        out.write_all(self.voxels)?;
        out.write_all(self.displacements)
    }
}

/// None unless `file` is exactly what was written for `key`.
pub(super) fn read(file: &mut File, key: &Key, input: &Volume) -> Option<Outcome> {
    let (mut expected, mut header_bytes) = ([0; 32], [0; 8]);
    file.read_exact(&mut expected).and_then(|()| file.read_exact(&mut header_bytes)).ok()?;
    let header_bytes = u64::from_le_bytes(header_bytes);
    let body_bytes =
        file.metadata().ok()?.len().checked_sub(PREAMBLE)?.checked_sub(header_bytes)?;
    let mut header = vec![0; header_bytes.try_into().ok()?];
    file.read_exact(&mut header).ok()?;
    let Header { layout, notices, warnings, doubts, aligned_with, report, motion } =
        serde_json::from_slice(&header).ok()?;
    let vectors = match motion {
        Some(Motion::Warp) => layout.shape.into_iter().try_fold(1, usize::checked_mul)?,
        _ => 0,
    };
    let voxel_bytes = body_bytes.checked_sub(vectors.checked_mul(size_of::<[f32; 3]>())? as u64)?;
    let mut voxels = layout.room(voxel_bytes.try_into().ok()?)?;
    file.read_exact(voxels.as_bytes_mut()).ok()?;
    let mut displacements: Vec<[f32; 3]> = Voxels::zeroed_vec(vectors).ok()?;
    file.read_exact(bytemuck::cast_slice_mut(&mut displacements)).ok()?;
    let parts = [&header, voxels.as_bytes(), bytemuck::cast_slice(&displacements)];
    if checksum(key, parts).as_bytes() != &expected {
        return None;
    }
    let volume = layout.volume(voxels, input)?;
    let transform = match motion {
        None => None,
        Some(Motion::Affine(columns)) => Some(DAffine3::from_cols_array(&columns).into()),
        Some(Motion::Warp) => {
            Some(DisplacementField::new(*volume.grid(), displacements).ok()?.into())
        }
    };
    Some(Outcome {
        volume,
        notices,
        warnings,
        doubts,
        report,
        transform,
        cached: true,
        aligned_with,
    })
}

/// It covers the key too, so an entry under another's name is not believed.
fn checksum(key: &Key, parts: [&[u8]; 3]) -> Key {
    Key::of(&(key, parts.map(Key::of_bytes)))
}
