//! A PET/CT as it is read: the standard hanging, a lesion at 40%, its table and a figure.
//!
//! The first is the way of `docs/tutorial-pet-ct.md`. It takes seven clicks, and Enter twice.

use std::collections::HashMap;

use voxfuse_testkit::{Sandbox, real_data};

use super::screen::Screen;

/// Places in a window of 1280×800.
const HANGING: [usize; 2] = [891, 17];
const MEASURE_PANEL: [usize; 2] = [33, 337];
const GROW: [usize; 2] = [127, 83];
const CSV: [usize; 2] = [610, 617];
const EXPORT_PANEL: [usize; 2] = [33, 446];
const SVG: [usize; 2] = [166, 309];
/// Beside the anatomy in the PET tile, which is white.
const PET_GROUND: [usize; 2] = [690, 110];
/// The dot before the first row of the table, and the colour of a first region.
const FIRST_ROW: [usize; 2] = [408, 663];
const CYAN: [u8; 3] = [0, 230, 230];

/// Where a lesion is on screen.
struct Lesion {
    /// In the projection, if the slices do not open on it.
    in_projection: Option<[usize; 2]>,
    in_pet: [usize; 2],
}

fn click(screen: &Screen, [x, y]: [usize; 2]) {
    screen.send(&format!("mousemove {x} {y} sleep 0.1 click 1 sleep 0.1"));
}

/// Clicks a button that asks for a file, and takes the name that is offered.
fn export(screen: &mut Screen, sandbox: &Sandbox, button: [usize; 2], file: &str) -> String {
    click(screen, button);
    screen.settle();
    screen.send("key Return");
    screen.wait(file, |_| sandbox.path(file).exists());
    std::fs::read_to_string(sandbox.path(file)).unwrap()
}

/// The lesion's row of the table, by column.
fn read_study(scans: [&str; 2], lesion: Lesion) -> Option<HashMap<String, f64>> {
    let sandbox = Sandbox::new();
    let paths = [real_data(scans[0])?, real_data(scans[1])?];
    let mut screen = Screen::new(&sandbox, [1280, 800])?;
    let mut command = sandbox.command();
    screen.launch(command.arg("view").args(paths).args(["--window", "1280x800"]));
    screen.wait("the scans", |screen| screen.pixel(HANGING) != screen.pixel([1000, 17]));

    click(&screen, HANGING);
    click(&screen, MEASURE_PANEL);
    screen.wait("the PET in its tile", |screen| screen.pixel(PET_GROUND) == [255; 3]);
    screen.settle();
    if let Some(place) = lesion.in_projection {
        click(&screen, place);
    }
    screen.wait("the lesion's slice", |screen| screen.pixel(lesion.in_pet)[0] < 128);
    click(&screen, GROW);
    click(&screen, lesion.in_pet);
    let is_cyan = |pixel: [u8; 3]| (0..3).all(|n| pixel[n].abs_diff(CYAN[n]) < 3);
    screen.wait("a row in the table", |screen| is_cyan(screen.pixel(FIRST_ROW)));

    let table = export(&mut screen, &sandbox, CSV, "measurements.csv");
    click(&screen, EXPORT_PANEL);
    let figure = export(&mut screen, &sandbox, SVG, "figure.svg");
    for words in ["region 1", "(SUV)", "maximum intensity"] {
        assert!(figure.contains(words), "the figure lacks {words}");
    }
    let (headings, row) = table.trim_end().split_once('\n').unwrap();
    let cells = headings.split(',').zip(row.split(','));
    Some(cells.filter_map(|(name, cell)| Some((name.to_owned(), cell.parse().ok()?))).collect())
}

/// The expected numbers are SciPy's, for the part above 40% of the maximum that holds that maximum.
fn assert_lesion(row: &HashMap<String, f64>, voxels: f64, [mean, max]: [f64; 2]) {
    assert_eq!(row["voxels"], voxels);
    for (key, expected) in [("mean", mean), ("max", max), ("threshold", 0.4 * max)] {
        assert!((row[key] / expected - 1.0).abs() < 1e-4, "{key} in {row:?}");
    }
    assert!(mean < row["peak"] && row["peak"] < max, "{row:?}");
}

#[test]
fn a_sarcoma_goes_from_dicom_to_its_table_and_a_figure() {
    let lesion = Lesion { in_projection: None, in_pet: [780, 228] };
    let Some(row) = read_study(["pet-ct-mr/dicom/CT", "pet-ct-mr/dicom/PET"], lesion) else {
        return;
    };
    assert_lesion(&row, 1961.0, [4.08087, 7.91067]);
}

#[test]
fn a_lesion_is_found_in_the_projection_of_a_whole_body_and_measured() {
    let lesion = Lesion { in_projection: Some([1125, 181]), in_pet: [826, 166] };
    let Some(row) = read_study(["body-pet-ct/ct.nii.gz", "body-pet-ct/pet"], lesion) else {
        return;
    };
    assert_lesion(&row, 453.0, [6.44979, 10.8765]);
}
