//! Colour tables, transfer functions, label tables, transforms, and text as people save it.

use std::path::Path;

use serde_json::Value;
use voxfuse_formats::*;
use voxfuse_testkit::{Sandbox, real_data, run_python};
use voxfuse_volume::{DAffine3, DVec3, Label, LabelTable};

use crate::cases::{affine, field};
use crate::{mutation, read_json, script};

fn interpolate(points: &[[f64; 5]], x: f64) -> [f64; 5] {
    let above = points.partition_point(|point| point[0] <= x);
    let (low, high) = (points[above.saturating_sub(1)], points[above.min(points.len() - 1)]);
    let share = if low[0] == high[0] { 0.0 } else { (x - low[0]) / (high[0] - low[0]) };
    std::array::from_fn(|n| low[n] + (high[n] - low[n]) * share)
}

/// Checks what `python/tables.py` left in `folder`, and returns the number of cases.
fn check(folder: &Path) -> usize {
    let cases: Vec<Value> = field(&read_json(folder.join("cases.json"))).unwrap();
    for case in &cases {
        let (path, preset) = (case["path"].as_str().unwrap(), case["preset"].as_str());
        if let Some(samples) = field::<Vec<[f64; 5]>>(&case["samples"]) {
            let points = read_transfer_function(path, preset).unwrap().points;
            assert!(points.is_sorted_by(|a, b| a[0] < b[0]));
            for sample in samples {
                let found = interpolate(&points, sample[0]);
                assert!(
                    (1..5).all(|n| (found[n] - sample[n]).abs() < 0.005),
                    "{path} {preset:?}: {found:?}, not {sample:?}"
                );
            }
        } else if let Some(colours) = field::<Vec<[f32; 3]>>(&case["colours"]) {
            let found = read_colour_table(path, preset).unwrap();
            let same = found
                .as_flattened()
                .iter()
                .zip(colours.as_flattened())
                .all(|(a, b)| (a - b).abs() < 1e-5);
            assert!(same && found.len() == colours.len(), "{path} {preset:?}");
        } else {
            let (found, expected) =
                (read_transforms(path).unwrap(), case["transforms"].as_array().unwrap());
            assert_eq!(
                (found.len(), read_transform(path).is_ok()),
                (expected.len(), expected.len() == 1),
                "{path}"
            );
            assert!(
                found
                    .iter()
                    .zip(expected)
                    .all(|(found, rows)| found.abs_diff_eq(affine(rows).unwrap(), 1e-7)),
                "{path}: {found:?}"
            );
        }
    }
    cases.len()
}

const FREESURFER: &str = "#No. Label Name: R G B A\n\n0   Unknown   0 0 0 0\n17  Hippocampe-é  255 51 0  0 # left\n1002 Area-4 0 0 255 0\n";

fn labels() -> LabelTable {
    let label = |name: &str, colour| Label { name: name.into(), colour };
    [
        (0, label("Unknown", [0.0; 4])),
        (17, label("Hippocampe-é", [1.0, 0.2, 0.0, 1.0])),
        (1002, label("Area-4", [0.0, 0.0, 1.0, 1.0])),
    ]
    .into()
}

#[test]
fn curves_follow_vtk_and_transforms_follow_itk() {
    let sandbox = Sandbox::new();
    script("tables.py", &[&sandbox.path("")]);
    assert_eq!(check(&sandbox.path("")), 21);
    sandbox.write("labels.txt", FREESURFER);
    sandbox.write("scene.xml", r#"<MRML><VolumeProperty name="a" scalarOpacity="2 0 1" colorTransfer="8 0 0 0 0 9 1 1 1"/></MRML>"#);
    mutation::run(&sandbox.path(""), mutation::targets::text);
}

#[test]
fn every_sample_table_and_transform() {
    let (Some(samples), sandbox) = (real_data("formats"), Sandbox::new()) else { return };
    script("tables.py", &[&sandbox.path(""), &samples]);
    assert!(check(&sandbox.path("")) > 280);
    let deformation =
        read_transform(samples.join("itk-tfm/slicer/FastNonrigidBSplineregistrationTransform.tfm"));
    assert!(deformation.unwrap_err().to_string().contains("not a rigid or affine"));
    let slicer = read_label_table(samples.join("slicer/GenericAnatomyColors.txt")).unwrap();
    assert_eq!(
        (&*slicer[&2].name, slicer[&2].colour),
        ("bone", [241.0, 214.0, 145.0, 255.0].map(|level| level / 255.0))
    );
    let freesurfer =
        read_label_table(samples.join("../freesurfer/FreeSurferColorLUT.txt")).unwrap();
    assert_eq!(
        (&*freesurfer[&17].name, freesurfer[&17].colour),
        ("Left-Hippocampus", [220.0, 216.0, 20.0, 255.0].map(|level| level / 255.0))
    );
}

#[test]
fn label_tables_of_all_three_programs_agree() {
    let sandbox = Sandbox::new();
    for text in [
        FREESURFER,
        "# Slicer\n0 Unknown 0 0 0 0\n17 Hippocampe-é 255 51 0 255\n1002 Area-4 0 0 255 255",
        "# ITK-SNAP, \"IDX\"\n 0 0 0 0 0 0 0 \"Unknown\"\n 17 255 51 0 1 1 1 \"Hippocampe-é\"\n 1002 0 0 255 1.00 1 1 \"Area-4\"\n",
        "LabelValue,Name,Color_R,Color_G,Color_B,Color_A,Type\n0,Unknown,0,0,0,0,\n17,Hippocampe-é,255,51,0,255,\"a, b\"\n1002,\"Area-4\",0,0,255,255,\n",
    ] {
        assert_eq!(read_label_table(sandbox.write("table", text)).unwrap(), labels(), "{text}");
    }
    let error =
        read_label_table(sandbox.write("table", FREESURFER.replace("51", "510"))).unwrap_err();
    assert!(error.to_string().contains("line 4"), "{error}");
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    let sandbox = Sandbox::new();
    let marked = format!("\u{FEFF}{}", FREESURFER.replace('\n', "\r\n"));
    let forms: [Vec<u8>; 6] = [
        marked.clone().into(),
        FREESURFER.replace('\n', "\r").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        FREESURFER.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    ];
    for bytes in forms {
        let path = sandbox.write("données brutes/table.txt", bytes);
        assert_eq!(
            (read_text(&path).unwrap(), read_label_table(&path).unwrap()),
            (FREESURFER.to_owned(), labels())
        );
    }
    assert_eq!(
        read_label_table(sandbox.write("tabs", FREESURFER.replace(' ', "\t"))).unwrap(),
        labels()
    );
    let latin: Vec<u8> = FREESURFER.chars().map(|c| c as u8).collect();
    let error = read_label_table(sandbox.write("latin", latin)).unwrap_err().to_string();
    assert!(error.contains("line 4") && error.contains("save it as UTF-8"), "{error}");
    for text in [
        "0 51 255\n255 0 0\n",
        "My table\nBlue;Red;Green\n255;0;51\n;;\n0;255;0\n",
        "1,255,0,0\n0,\"0\",51,255\n",
        "0\t0,2\t1\n1\t0\t0",
    ] {
        assert_eq!(
            read_colour_table(sandbox.write("a.lut", text), None).unwrap(),
            [[0.0, 0.2, 1.0], [1.0, 0.0, 0.0]],
            "{text}"
        );
    }
}

#[test]
fn a_table_with_a_hole_is_refused_by_line() {
    let sandbox = Sandbox::new();
    for text in [
        "Index\tRed\tGreen\n0\t1\t2\n1\t3\t4\n",
        "0 1 2\n#N/A 4 5\n6 7 8\n",
        "Red,Green,Blue\n1,#DIV/0!,3\n4,5,6\n",
    ] {
        let error = read_colour_table(sandbox.write("a.lut", text), None).unwrap_err().to_string();
        assert!(error.contains("line 2"), "{error}");
    }
    let tabbed = sandbox.write("a.tsv", "Label\tName\tR\tG\tB\n1\tleft kidney\t0\t0\t0\n");
    assert_eq!(read_label_table(tabbed).unwrap()[&1].name, "left kidney");
}

#[test]
fn quotes_in_names_read_as_pythons_csv_module_wrote_them() {
    let sandbox = Sandbox::new();
    let names = [r#"q"uo\te"#, r#""whole""#, "a, b", r#"5" screw; left"#];
    let source = "import csv, json, sys
with open(sys.argv[1], 'w', newline='') as file:
    rows = [[n, name, 1, 2, 3] for n, name in enumerate(json.loads(sys.argv[2]))]
    csv.writer(file).writerows([['Label', 'Name', 'R', 'G', 'B'], *rows])";
    run_python(source, &[&sandbox.path("a.csv"), &serde_json::to_string(&names).unwrap()]);
    let table = read_label_table(sandbox.path("a.csv")).unwrap();
    assert_eq!(table.values().map(|label| &label.name).collect::<Vec<_>>(), names);
    let bare = sandbox.write("b.csv", "Label,Name,R,G,B\n1,5\" screw,1,2,3\n");
    assert_eq!(read_label_table(bare).unwrap()[&1].name, "5\" screw");
}

#[test]
fn what_a_preset_asks_for_and_cannot_have_is_reported() {
    let sandbox = Sandbox::new();
    let component = r#"{"rgbTransferFunction": {"points": [{"x": 0, "color": [1, 0, 0]}]}}"#;
    let two = format!(r#"{{"volumeProperties": [{{"components": [{component}, {component}]}}]}}"#);
    for (text, words) in [
        ("0\n1\n0.7\n0.1\n0.2\n10\n2 0 1\n2 0 1\n4 0 1 1 1", "nearest"),
        (&two, "second component"),
        (r#"{"RGBPoints": [0, 1, 0, 0], "AboveRangeColor": [1, 1, 1]}"#, "above its range"),
    ] {
        let notices = read_transfer_function(sandbox.write("preset", text), None).unwrap().notices;
        assert!(matches!(&notices[..], [one] if one.message.contains(words)), "{notices:?}");
    }
}

#[test]
fn presets_are_picked_by_name_and_never_in_silence() {
    let sandbox = Sandbox::new();
    let path = sandbox.write("two.json", r#"[{"Name": "Fire", "RGBPoints": [0, 1, 0, 0]}, {"Name": "Ice", "RGBPoints": [0, 0, 0, 1]},]"#);
    assert_eq!(list_presets(&path).unwrap(), ["Fire", "Ice"]);
    assert_eq!(read_colour_table(&path, Some("ice")).unwrap(), [[0.0, 0.0, 1.0]; 256]);
    for preset in [None, Some("Earth")] {
        assert!(
            read_transfer_function(&path, preset).unwrap_err().to_string().contains("Fire, Ice")
        );
    }
}

#[test]
fn written_transfer_functions_read_back() {
    let (sandbox, points) =
        (Sandbox::new(), [[-100.5, 0.1, 0.2, 0.3, 0.0], [300.0, 1.0, 0.5, 0.25, 0.75]]);
    for name in ["a.vp", "a.vp.json", "a.json"] {
        write_transfer_function(sandbox.path(name), &points).unwrap();
        assert_eq!(
            read_transfer_function(sandbox.path(name), None).unwrap().points,
            points,
            "{name}"
        );
    }
}

#[test]
fn itk_maps_the_fixed_point_to_the_moving_one_with_a_written_transform() {
    let sandbox = Sandbox::new();
    let moving_to_fixed = DAffine3::from_translation(DVec3::new(10.0, 20.0, 30.0))
        * DAffine3::from_rotation_x(std::f64::consts::FRAC_PI_2);
    write_transform(sandbox.path("a.tfm"), moving_to_fixed).unwrap();
    assert!(read_transform(sandbox.path("a.tfm")).unwrap().abs_diff_eq(moving_to_fixed, 1e-12));
    // Moving (1, 2, 3) in RAS goes to fixed (11, 17, 32).
    let source = "import sys, SimpleITK as s; print([round(x, 6) for x in s.ReadTransform(sys.argv[1]).TransformPoint((-11, -17, 32))])";
    assert_eq!(run_python(source, &[&sandbox.path("a.tfm")]).trim(), "[-1.0, -2.0, 3.0]");
}
