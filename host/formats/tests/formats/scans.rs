//! Real scans against their published figures.

use voxfuse_formats::{NoticeKind, ReadOptions, measure_regions};
use voxfuse_testkit::real_data;
use voxfuse_volume::{DVec3, Interpolation, Progress, Volume, resample};

use crate::{read, read_with};

fn on_grid_of(volume: &Volume, other: &Volume, interpolation: Interpolation) -> Vec<f32> {
    resample(volume, other.grid(), interpolation, &Progress::default())
        .unwrap()
        .to_f32()
        .into_owned()
}

fn dice(a: impl Iterator<Item = bool>, b: impl Iterator<Item = bool>) -> f64 {
    let (both, sum) = a.zip(b).fold((0, 0), |(both, sum), (a, b)| {
        (both + usize::from(a && b), sum + usize::from(a) + usize::from(b))
    });
    2.0 * both as f64 / sum as f64
}

#[test]
fn every_row_of_the_expected_table() {
    let Some(table) = real_data("expected.tsv") else { return };
    let text = voxfuse_formats::read_text(&table).unwrap();
    assert!(text.lines().count() > 20);
    for row in text.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>()) {
        let volume = read(table.with_file_name(row[0])).volume;
        assert_eq!(volume.shape().map(|side| side.to_string()).join("x"), row[1], "{}", row[0]);
        let stats = volume.stats();
        for (found, expected) in [stats.min, stats.max, stats.mean].into_iter().zip(&row[2..5]) {
            let expected: f64 = expected.parse().unwrap();
            assert!(
                (found - expected).abs() <= 2e-6 * expected.abs(),
                "{}: {found}, not {expected}",
                row[0]
            );
        }
        let centroid: Vec<f64> = row[5].split(' ').map(|number| number.parse().unwrap()).collect();
        assert!(
            volume.centroid().unwrap().abs_diff_eq(DVec3::from_slice(&centroid), 0.011),
            "{}: {:?}",
            row[0],
            volume.centroid()
        );
    }
}

#[test]
fn all_twelve_suv_reference_objects() {
    let Some(root) = real_data("pet-suv") else { return };
    let objects: Vec<_> = root
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path().join("PT"))
        .filter(|path| path.is_dir())
        .collect();
    assert_eq!(objects.len(), 12);
    for object in objects {
        let volume = read_with(&object, |options| options.suv = true).volume;
        assert_eq!(volume.meta().unit.as_deref(), Some("SUV"));
        let tolerance = if object.ends_with("DRO_2_3/PT") { 0.03 } else { 0.01 };
        for mask in ["DRO_0_0/mask/DRO_mask.nii.gz", "DRO_0_0/RS"] {
            let (regions, _) = measure_regions(
                &volume,
                root.join(mask),
                &ReadOptions::default(),
                &Progress::default(),
            )
            .unwrap();
            let found = DVec3::new(regions[0].min, regions[0].median, regions[0].max);
            assert!(
                found.abs_diff_eq(DVec3::new(0.2, 1.0, 4.0), tolerance),
                "{} in {mask}: {found}",
                object.display()
            );
        }
    }
}

#[test]
fn a_scanners_pet_gives_the_published_suv() {
    let Some(root) = real_data("pet-ct-mr") else { return };
    let activity = read(root.join("scanner-pet")).volume;
    let suv = read_with(root.join("scanner-pet"), |options| options.suv = true).volume;
    assert_eq!(activity.meta().unit.as_deref(), Some("Bq/ml"));
    assert!((suv.stats().mean / activity.stats().mean - 2.42903e-4).abs() < 1e-9);
    let cropped =
        on_grid_of(&suv, &read(root.join("nifti/PET_image.nii.gz")).volume, Interpolation::Nearest);
    assert!((cropped.into_iter().fold(0.0, f32::max) - 25.4123).abs() < 1e-3);
}

#[test]
fn contours_give_the_published_masks() {
    let Some(root) = real_data("pet-ct-mr") else { return };
    for scan in ["CT", "MR_T1", "PET"] {
        let published = read(root.join(format!("nifti/{scan}_mask.nii.gz"))).volume;
        let image = read(root.join(format!("dicom/{scan}/image"))).volume;
        let drawn = read_with(root.join(format!("dicom/{scan}/mask/RS.dcm")), |options| {
            options.reference = Some(*image.grid())
        })
        .volume;
        let overlap = dice(
            on_grid_of(&drawn, &published, Interpolation::Nearest).iter().map(|&id| id > 0.0),
            published.to_f32().iter().map(|&id| id > 0.0),
        );
        println!("{scan}: Dice {overlap:.4}");
        assert!(overlap >= 0.97, "{scan}: Dice {overlap}");
    }
}

/// Of all shifts of up to two voxels, none beyond one lays dcm2niix's bone better on ours.
#[test]
fn a_tilted_uneven_ct_lines_up_with_dcm2niix() {
    let Some(root) = real_data("ct-tilt") else { return };
    let ours = read(root.join("dicom"));
    let theirs = read(root.join("dcm2niix.nii.gz")).volume;
    assert!(
        ours.volume.grid().is_sheared()
            && ours.notices.iter().any(|notice| notice.kind == NoticeKind::Resampled)
    );
    let resampled = on_grid_of(&ours.volume, &theirs, Interpolation::Linear);
    let bone = theirs.to_f32();
    let [nx, ny, _] = theirs.shape();
    for stride in [1, nx, nx * ny] {
        let overlaps = [0, 1, 2, 3, 4].map(|shift| {
            dice(
                resampled[2 * stride..].iter().map(|&hu| hu > 300.0),
                bone[shift * stride..].iter().map(|&hu| hu > 300.0),
            )
        });
        println!("Dice of bone by shift: {overlaps:.3?}");
        assert!(overlaps[2] > 0.85 && overlaps[2] > overlaps[0].max(overlaps[4]), "{overlaps:?}");
    }
}
