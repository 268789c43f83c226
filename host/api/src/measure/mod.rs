//! Measuring in a scene: its regions and labels as a table, over time, and along its rulers.
//!
//! ```no_run
//! use voxfuse_api::Library;
//! use voxfuse_api::document::{Region, Threshold};
//!
//! let library = Library::new();
//! let mut scene = library.scene_of(["study/pet".into()], None)?;
//! let mut threshold = Threshold::default();
//! threshold.seed_mm = Some([-62.0, 10.0, -148.0]);
//! threshold.share = Some(0.4);
//! let mut lesion = Region::on(scene.shown()[0]);
//! lesion.threshold = Some(threshold);
//! scene.regions.insert("lesion".into(), lesion);
//! library.measure(&scene, &[])?.write("lesion.csv".as_ref())?;
//! library.write_regions(&scene, &[], "lesion.nii.gz".as_ref())?;
//! # Ok::<(), voxfuse_api::Error>(())
//! ```
//!
//! Each verb takes the names of the sources and fusions to measure. With none it takes every scan,
//! and the fusions that the viewer was comparing.

pub mod drawing;
mod files;
mod profile;
mod saving;
mod table;
mod time;

pub use files::CURVE_ENDINGS;
pub use profile::{Profile, Profiles};
pub use table::{Measurement, Measurements};
pub use time::TimeCurves;
pub use voxfuse_figure::{CurvePlot, PlacedLine, PlottedLine};
use voxfuse_scene::Evaluation;
pub use voxfuse_scene::RegionMask;
use voxfuse_volume::{Modality, Volume};

use crate::{Result, edit};

/// `names`, or else what is measured by default.
fn or_usual(run: &Evaluation, names: &[String]) -> Result<Vec<String>> {
    let scene = run.scene();
    if !names.is_empty() {
        // Only for the error of a name that stands for nothing.
        names.iter().try_for_each(|name| run.draws_labels(name).map(drop))?;
        return Ok(names.to_vec());
    }
    let mut usual = Vec::new();
    for name in edit::scans(scene) {
        if !run.draws_labels(&name)? {
            usual.push(name);
        }
    }
    let compared = scene.viewer.iter().flat_map(|workspace| &workspace.compare.of);
    usual.extend(compared.filter(|name| scene.fusions.contains_key(*name)).cloned());
    Ok(usual)
}

fn is_pet(volume: &Volume) -> bool {
    volume.meta().modality == Modality::Pet || volume.meta().unit.as_deref() == Some("SUV")
}
