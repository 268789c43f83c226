//! Files of landmarks, as programs and people save them.

use voxfuse_testkit::Sandbox;
use voxfuse_volume::{Grid, Progress, Volume};

/// Four points in RAS. The other list has them 3 mm further right and 4 mm higher.
const FIXED: &str = "label,r,a,s\nA,10.5,20,30\nB,40,12,8\nC,25,45,15\nD,12,14,44\n";
const MOVING: &str = "r,a,s\n13.5,20,34\n43,12,12\n28,45,19\n15,14,48\n";

fn scan() -> Sandbox {
    let sandbox = Sandbox::new();
    let volume =
        Volume::from_fn(Grid::with_spacing([6; 3], [10.0; 3]).unwrap(), |[i, ..], _| i as f32);
    voxfuse_formats::write(sandbox.path("scan.nii"), &volume, &Progress::default()).unwrap();
    sandbox.write("fixed.csv", FIXED);
    sandbox.write("moving.csv", MOVING);
    sandbox
}

fn markups(system: &str, points: [&str; 4]) -> String {
    let points = points.map(|position| format!(r#"{{"label": "", "position": {position}}}"#));
    format!(r#"{{"markups": [{{{system} "controlPoints": [{}]}}]}}"#, points.join(","))
}

#[test]
fn every_form_gives_the_same_points() {
    let sandbox = scan();
    let fcsv = "# Markups fiducial file version = 4.11\n";
    let in_lps = ["[-13.5,-20,34]", "[-43,-12,12]", "[-28,-45,19]", "[-15,-14,48]"];
    let in_ras = ["[13.5,20,34]", "[43,12,12]", "[28,45,19]", "[15,14,48]"];
    for (text, options) in [
        (MOVING.to_owned(), ""),
        (MOVING.to_owned(), "--landmark-space lps"),
        (format!("\u{feff}Second visit\r\n\r\n{}", MOVING.replace(',', ";").replace('.', ",")), ""),
        (MOVING.replace(',', "\t").replace("r\ta\ts", "R (mm)\tA (mm)\tS (mm)"), ""),
        (MOVING.replace("r,a,s\n", "").replace(',', " "), "--landmark-space ras"),
        (
            "x,y,z,t\n-13.5,-20,34,0\n-43,-12,12,0\n-28,-45,19,0\n-15,-14,48,0".into(),
            "--landmark-space lps",
        ),
        ("label,s,p,l\nD,48,-14,-15\nA,34,-20,-13.5\nB,12,-12,-43\nC,19,-45,-28".into(), ""),
        (format!("{fcsv}1,13.5,20,34\n2,43,12,12\n3,28,45,19\n4,15,14,48"), ""),
        (
            format!(
                "{fcsv}# CoordinateSystem = LPS\n# columns = id,x,y,z\n1,-13.5,-20,34,0\n2,-43,-12,12,0\n3,-28,-45,19,0\n4,-15,-14,48,0"
            ),
            "",
        ),
        (markups("", in_lps), ""),
        (markups(r#""coordinateSystem": "RAS", "coordinateUnits": "mm","#, in_ras), ""),
    ] {
        sandbox.write("points.csv", &text);
        let lists = "--fit fixed.csv points.csv --landmarks fixed.csv points.csv";
        let report = sandbox
            .run(&format!("register scan.nii scan.nii -o out.nii {lists} {options} --json"))
            .json();
        let near = |pointer, wanted: f64| {
            (report.pointer(pointer).unwrap().as_f64().unwrap() - wanted).abs() < 1e-6
        };
        assert!(near("/landmarks/before/mean", 5.0) && near("/landmarks/after/max", 0.0), "{text}");
        assert!(near("/matrix/0/3", -3.0) && near("/matrix/2/3", -4.0), "{text}");
    }
}

#[test]
fn a_doubtful_list_is_refused_with_its_cause() {
    let sandbox = scan();
    for (text, words) in [
        (MOVING.replace("r,a,s", "x,y,z"), &["RAS or LPS", "--landmark-space"][..]),
        (MOVING.replace("r,a,s", "l,p,s"), &["4 of the 4", "exchanged"]),
        (MOVING.replace("r,a,s", "i,j,k"), &["names the columns"]),
        (MOVING.replace("43", "n/a"), &["line 3", "`n/a`"]),
        (MOVING.replace("43", "NaN"), &["line 3", "`NaN`"]),
        (MOVING.replace("13.5", "13,5"), &["line 2", "4 cells"]),
        (MOVING.replace("15,14,48\n", ""), &["4 points in fixed.csv and 3"]),
        ("r,a,s\n1,1,1\n2,2,2\n3,3,3\n4,4,4".into(), &["not on one line"]),
        (MOVING.replace("r,a,s", "r,a,z"), &["two coordinates"]),
        ("r,a,s\n".into(), &["no landmark"]),
        (markups("", ["[1,1,1]", "\"\"", "[1,1,1]", "[1,1,1]"]), &["point 2 has not been placed"]),
        ("{\"points\": []}".into(), &["markups"]),
    ] {
        sandbox.write("points.csv", &text);
        let outcome =
            sandbox.run("register scan.nii scan.nii -o out.nii --fit fixed.csv points.csv");
        outcome.failure(1, &[words, &["points.csv"]].concat());
    }
    assert!(!sandbox.path("out.nii").exists());
}
