//! DICOM regions against their volumes in closed form.

use std::path::PathBuf;

use serde::Deserialize;
use voxfuse_formats::{Notice, ReadOptions, files_read, measure_regions};
use voxfuse_testkit::tempdir;
use voxfuse_volume::Progress;

use crate::{mutation, read, read_json, read_with, script};

/// See `python/make_dicom_regions.py`.
#[derive(Deserialize)]
struct Case {
    name: String,
    path: PathBuf,
    scan: Option<PathBuf>,
    mm3: Vec<f64>,
    warning: Option<String>,
}

impl Case {
    /// Each region's cubic millimetres, and the notices.
    fn measure(&self) -> (Vec<f64>, Vec<Notice>) {
        let Some(scan) = &self.scan else {
            let alone = |id: usize| {
                let mask = read_with(&self.path, |options| options.region = Some(id.to_string()));
                let inside = mask.volume.to_f32().iter().filter(|&&id| id > 0.0).count();
                inside as f64 * mask.volume.grid().voxel_volume()
            };
            return ((1..=self.mm3.len()).map(alone).collect(), read(&self.path).notices);
        };
        let mut options = ReadOptions::default();
        options.reference_path = Some(scan.clone());
        let (regions, notices) =
            measure_regions(&read(scan).volume, &self.path, &options, &Progress::default())
                .unwrap();
        (regions.iter().map(|region| 1000.0 * region.volume_ml).collect(), notices)
    }

    fn failure(&self) -> Option<String> {
        let (found, mut notices) = self.measure();
        let names_patient = format!("{notices:?}").contains("SECRET");
        notices.retain(Notice::is_warning);
        let warns_as_it_should = match (&self.warning, &notices[..]) {
            (Some(words), [warning]) => warning.message.contains(words),
            (warning, notices) => warning.is_none() && notices.is_empty(),
        };
        let is_right = found.len() == self.mm3.len()
            && found.iter().zip(&self.mm3).all(|(found, mm3)| (found / mm3 - 1.0).abs() < 1e-3);
        (!is_right || !warns_as_it_should || names_patient)
            .then(|| format!("{}: {found:?}, not {:?}; {notices:?}", self.name, self.mm3))
    }
}

#[test]
fn regions_keep_their_size_or_warn() {
    let folder = tempdir().unwrap();
    script("make_dicom_regions.py", &[&folder.path()]);
    let cases: Vec<Case> =
        serde_json::from_value(read_json(folder.path().join("regions.json"))).unwrap();
    assert!(cases.len() > 60);
    let failures: Vec<String> = cases.iter().filter_map(Case::failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));

    // What gave the thickness counts among the files that a result depends on.
    let beside = cases.iter().find(|case| case.name == "contours-thick-alone-True").unwrap();
    for path in [&*beside.path, beside.path.parent().unwrap()] {
        assert_eq!(files_read(path).len(), 1 + 7);
    }
    mutation::volumes(folder.path());
}
