//! The main job on real scans: well-framed pictures in which every source can be seen.

use std::ffi::OsStr;
use std::path::PathBuf;

use voxfuse_testkit::{Sandbox, real_data};

use super::Image;

fn picture(inputs: &[PathBuf], options: &str) -> Image {
    let sandbox = Sandbox::new();
    let paths: Vec<&dyn AsRef<OsStr>> = inputs.iter().map(|path| path as _).collect();
    sandbox
        .run_with(
            &format!("render {} {options} --size 256 -o out.png", "{} ".repeat(paths.len())),
            &paths,
        )
        .success();
    let image = Image::open(&sandbox.path("out.png"));
    let drawn = image.places(|rgb| rgb != [0; 3]);
    let reach = [0, 1].map(|axis| {
        let (first, last) = (
            drawn.iter().map(|at| at[axis]).min().unwrap(),
            drawn.iter().map(|at| at[axis]).max().unwrap(),
        );
        assert!(
            first > 0 && last < 255 && (first + last).abs_diff(255) < 40,
            "cropped or off centre: {first}..{last}"
        );
        last - first
    });
    assert!(reach[0].max(reach[1]) > 200, "too small: {reach:?}");
    image
}

fn head() -> Option<Vec<PathBuf>> {
    Some(vec![real_data("head/ct")?, real_data("head/mri_aligned.nii.gz")?])
}

/// One pixel in a hundred.
const SEEN: usize = 256 * 256 / 100;

#[test]
fn fill_offset_shows_the_ct_and_the_mri() {
    let Some(head) = head() else { return };
    let image =
        picture(&head, "-s fill-offset --input 1:colour_table=blue --input 2:colour_table=green");
    assert!(image.mostly(2).len() > SEEN && image.mostly(1).len() > SEEN);
}

#[test]
fn rgb_channels_shows_the_ct_and_the_mri() {
    let Some(head) = head() else { return };
    let image = picture(&head, "-s rgb-channels");
    assert!(image.mostly(0).len() > SEEN && image.mostly(2).len() > SEEN);
}

#[test]
fn the_weighted_average_is_unlike_either_source() {
    let Some(head) = head() else { return };
    let mixed = picture(&head, "-s weighted-average");
    for weight in ["0.02", "0.98"] {
        let lopsided = picture(&head, &format!("-s weighted-average -p weight={weight}"));
        let changed =
            mixed.pixels.iter().zip(&lopsided.pixels).filter(|(a, b)| a[1].abs_diff(b[1]) > 25);
        assert!(changed.count() > SEEN);
    }
}

#[test]
fn rgb_channels_shows_the_pet_the_ct_and_the_mri() {
    let Some(study) = real_data("pet-ct-mr/dicom") else { return };
    let image = picture(
        &["PET", "CT", "MR_T1"].map(|scan| study.join(scan).join("image")),
        "-s rgb-channels",
    );
    let shares = [0, 1, 2].map(|channel| image.mostly(channel).len());
    assert!(shares.iter().all(|share| *share > SEEN / 4), "{shares:?}");
}

#[test]
fn the_default_picture_leaves_out_the_board_behind_the_head() {
    let Some(ct) = real_data("head/ct") else { return };
    let bands = ["", "--cut none"].map(|option| {
        let image = picture(std::slice::from_ref(&ct), &format!("--from superior {option}"));
        // From above, the board is a band of its own behind the shoulders.
        let rows: Vec<bool> =
            image.pixels.chunks(256).map(|row| row.iter().any(|pixel| pixel[0] > 20)).collect();
        rows.chunk_by(|a, b| a == b).filter(|run| run[0]).count()
    });
    assert!(bands[0] == 1 && bands[1] > 1, "{bands:?}");
}
