//! What a volume is: its grid, its values, and those inside the regions of a mask.

use std::path::{Path, PathBuf};

use serde::Serialize;
use voxfuse_formats::{ReadOptions, RegionStats, Series};
use voxfuse_scene::Scene;
use voxfuse_scene::document::Source;
use voxfuse_volume::{LabelTable, Modality, Segment, Volume};

use crate::{Library, Result};

/// The facts of a volume. Shapes and spacings are in the order i, j, k.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// Voxels along each axis.
    pub shape: [usize; 3],
    /// Millimetres between voxels.
    pub spacing: [f64; 3],
    /// From indices to RAS millimetres, by rows.
    pub affine: [[f64; 4]; 4],
    /// The patient's side that each axis runs towards, such as `LPS`.
    pub orientation: String,
    /// Whether the axes are not at right angles.
    pub sheared: bool,
    /// How many frames the file has, of which this describes one.
    pub frames: usize,
    /// When each frame was taken, in seconds, where the file says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub times_s: Option<Vec<f64>>,
    /// The type that voxels are stored in.
    pub dtype: &'static str,
    /// 1, or 3 or 4 for colours.
    pub channels: usize,
    /// What a stored value is multiplied by.
    pub slope: f64,
    /// What is then added, to give the physical value.
    pub intercept: f64,
    /// The kind of scan.
    pub modality: Modality,
    /// The unit of the physical values.
    pub unit: Option<String>,
    /// Whether low values are shown white.
    pub inverted: bool,
    /// The lowest value.
    pub min: f64,
    /// The highest value.
    pub max: f64,
    /// The mean value.
    pub mean: f64,
    /// How many voxels have no value.
    pub missing: usize,
    /// The centre of mass.
    pub centroid_ras_mm: Option<[f64; 3]>,
    /// The names and colours of a label volume's ids.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub labels: Option<LabelTable>,
    /// The intervals of a fusion's values that belong to each source.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub segments: Vec<Segment>,
    /// The values inside each region, if there was a mask.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub regions: Option<Vec<RegionStats>>,
}

/// The regions in which a volume is measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Regions {
    /// A label volume, an RTSTRUCT or a DICOM SEG.
    pub mask: Source,
    /// A FreeSurfer, Slicer or ITK-SNAP table that names them.
    pub table: Option<PathBuf>,
}

impl Regions {
    /// The regions of `mask`, under the names that it gives them.
    pub fn of(mask: impl Into<Source>) -> Self {
        Self { mask: mask.into(), table: None }
    }
}

impl Library {
    /// The facts of `source`, and its values inside any `regions`.
    pub fn describe(
        &self,
        source: impl Into<Source>,
        regions: Option<&Regions>,
    ) -> Result<Description> {
        let source = source.into();
        let scan_path = source.memory.is_none().then(|| source.path.clone());
        let scene = Scene::of([source], None);
        let run = self.evaluate(&scene)?;
        let name = scene.shown()[0];
        let volume = run.volume(name)?;
        let mut description = Description::of(&volume, run.frames(name)?);
        description.times_s = run.timeline_of(name)?.times_s().map(<[f64]>::to_vec);
        if let Some(regions) = regions {
            description.regions = Some(self.measure_in_mask(&volume, scan_path, regions)?);
        }
        Ok(description)
    }

    /// The DICOM series in a file, a folder or an archive.
    pub fn list_series(&self, path: &Path) -> Result<Vec<Series>> {
        Ok(voxfuse_formats::list_series(path, &self.progress)?)
    }

    fn measure_in_mask(
        &self,
        scan: &Volume,
        scan_path: Option<PathBuf>,
        regions: &Regions,
    ) -> Result<Vec<RegionStats>> {
        let table = regions.table.as_ref().map(voxfuse_formats::read_label_table).transpose()?;
        let mask = &regions.mask.path;
        let has_reader_plugin = self.plugins().reader_for(mask).is_some();
        let mut measured = if regions.mask == Source::new(mask) && !has_reader_plugin {
            // Only its reader can keep regions apart that overlap.
            let mut options = ReadOptions::default();
            options.reference_path = scan_path;
            let (measured, notices) =
                voxfuse_formats::measure_regions(scan, mask, &options, &self.progress)?;
            self.tell_of_file(mask, &notices);
            measured
        } else {
            voxfuse_formats::measure_labels(scan, &self.open(regions.mask.clone())?)
                .map_err(|problem| voxfuse_formats::Error::new(mask, problem))?
        };
        for region in &mut measured {
            if let Some(label) = table.as_ref().and_then(|table| table.get(&region.label)) {
                region.name = Some(label.name.clone());
            }
        }
        Ok(measured)
    }
}

impl Description {
    fn of(volume: &Volume, frames: usize) -> Self {
        let grid = volume.grid();
        let meta = volume.meta();
        let stats = volume.stats();
        Self {
            shape: grid.shape(),
            spacing: grid.spacing(),
            // Adding zero turns -0 into 0.
            affine: grid.affine_rows().map(|row| row.map(|number| number + 0.0)),
            orientation: grid.axis_codes(),
            sheared: grid.is_sheared(),
            frames,
            times_s: None,
            dtype: volume.voxels().voxel_type().name(),
            channels: volume.channels().count(),
            slope: volume.scale().slope,
            intercept: volume.scale().intercept,
            modality: meta.modality,
            unit: meta.unit.clone(),
            inverted: meta.inverted,
            min: stats.min,
            max: stats.max,
            mean: stats.mean,
            missing: stats.missing,
            centroid_ras_mm: volume.centroid().map(Into::into),
            labels: meta.labels.as_deref().cloned(),
            segments: meta.segments.to_vec(),
            regions: None,
        }
    }
}
