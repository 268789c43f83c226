//! Displacement fields and chains of transforms, to and from SimpleITK.

use voxfuse_api::{Library, Scene};
use voxfuse_formats::mesh::{read_mesh, write_mesh};
use voxfuse_formats::read_landmarks;
use voxfuse_scene::Pipeline;
use voxfuse_scene::cache::Cache;
use voxfuse_testkit::{Sandbox, run_python};
use voxfuse_volume::{Mesh, Volume};

use super::read;

const PAIR: &str = "register fixed.nrrd moving.nrrd";
const AS_ANTS: &str = "--apply affine.mat --apply field.nii.gz";

fn simpleitk(sandbox: &Sandbox, function: &str) -> String {
    run_python(include_str!("warps.py"), &[&sandbox.path(""), &function])
}

/// One that leaves the user's cache alone.
fn library() -> Library {
    let registry = Library::new().plugins();
    Pipeline::new(registry).with_cache(Cache::disabled()).into()
}

/// A folder with the scans and the transforms, and the options of each case.
fn inputs() -> (Sandbox, Vec<String>) {
    let sandbox = Sandbox::new();
    let cases = serde_json::from_str(&simpleitk(&sandbox, "make")).unwrap();
    (sandbox, cases)
}

#[track_caller]
fn assert_same_voxels(ours: &Volume, theirs: &Volume, case: &str) {
    assert!(ours.grid().coincides_with(theirs.grid()), "{case}");
    let [ours, theirs] = [ours, theirs].map(|volume| volume.to_f32().into_owned());
    let agree = |(a, b): &(&f32, &f32)| (*a - *b).abs() < 1e-4 || (a.is_nan() && b.is_nan());
    // A voxel within rounding of a border may fall on either side of it.
    let differing = ours.len() - ours.iter().zip(&theirs).filter(agree).count();
    assert!(differing <= 2, "{case}: {differing} voxels differ");
    assert!(theirs.iter().filter(|value| value.is_finite()).count() > theirs.len() / 2, "{case}");
}

#[test]
fn other_programs_warps_give_simpleitks_voxels_in_a_command_and_in_a_scene() {
    let (sandbox, cases) = inputs();
    assert!(cases.len() >= 12);
    for (number, case) in cases.iter().enumerate() {
        sandbox.run(&format!("{PAIR} {case} -o out.nrrd")).success();
        let expected = read(sandbox.path(format!("expected{number}.nrrd")));
        assert_same_voxels(&read(sandbox.path("out.nrrd")), &expected, case);
    }
    for (field, is_short) in [("field.nii.gz", false), ("second.nii", true)] {
        let done = sandbox.run(&format!("{PAIR} --apply {field} -o out.nrrd")).success();
        assert_eq!(done.stderr.contains("does not cover"), is_short, "{}", done.stderr);
    }
    let expected = read(sandbox.path("expected-labels.nrrd"));
    sandbox.run("register fixed.nrrd labels.nrrd --apply whole.h5 -o out.nrrd").success();
    assert_eq!(read(sandbox.path("out.nrrd")).voxels(), expected.voxels());

    let chain = cases.iter().position(|case| case.contains("second.nii")).unwrap();
    for (source, expected) in
        [("moving", format!("expected{chain}")), ("labels", "expected-labels".into())]
    {
        let text = format!(
            "format = 1\n[sources.a]\npath = '{source}.nrrd'\nlike = 'fixed.nrrd'\n\
             transform = 'affine.mat'\ntransforms = ['field.nii.gz', 'second.nii']"
        );
        let scene = Scene::parse(&text, &sandbox.path("scene.toml")).unwrap();
        let moved = library().evaluate(&scene).unwrap().volume("a").unwrap();
        assert_same_voxels(&moved, &read(sandbox.path(format!("{expected}.nrrd"))), source);
    }
}

#[test]
fn simpleitk_applies_our_field_and_agrees_with_its_inverse_and_its_checks() {
    let (sandbox, _) = inputs();
    for ending in ["nii.gz", "nrrd", "nhdr", "mha", "mhd"] {
        sandbox.run(&format!("{PAIR} {AS_ANTS} -o out.nrrd --transform ours.{ending}")).success();
    }
    let checks = "--landmarks fixed.csv moving.csv --dice expected-labels.nrrd labels.nrrd";
    let files = "--inverse inverse.nii.gz --jacobian jacobian.nii --picture both.png";
    let report =
        sandbox.run(&format!("{PAIR} {AS_ANTS} -o out.nrrd {checks} {files} --json")).json();
    let dice: f64 = simpleitk(&sandbox, "judge_ours").trim().parse().unwrap();
    let number = |pointer| report.pointer(pointer).unwrap().as_f64().unwrap();
    assert!((number("/dice/after/mean") - dice).abs() < 1e-3, "{report}");
    assert!(number("/landmarks/after/max") < 1e-4 && number("/landmarks/before/mean") > 2.0);
    assert_eq!(number("/folded"), 0.0);
    assert!(read(sandbox.path("both.png")).shape()[1] > 3 * 400);

    sandbox
        .run(&format!(
            "{PAIR} --fit fixed.csv moving.csv --deformable -o out.nrrd --transform spline.nrrd"
        ))
        .success();
    simpleitk(&sandbox, "judge_spline");
}

#[test]
fn a_warp_carries_points_and_meshes_there_and_back() {
    let (sandbox, _) = inputs();
    let points = |name: &str| -> Vec<[f32; 3]> {
        let landmarks = read_landmarks(sandbox.path(name), None).unwrap();
        landmarks.iter().map(|landmark| landmark.position.as_vec3().into()).collect()
    };
    let assert_near = |found: &[[f32; 3]], name: &str| {
        assert_eq!(found.len(), 12);
        let mut pairs = found.as_flattened().iter().zip(points(name).into_flattened());
        assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-3), "{name}: {found:?}");
    };
    sandbox.run(&format!("register fixed.nrrd moving.csv {AS_ANTS} -o there.mrk.json")).success();
    assert_near(&points("there.mrk.json"), "fixed.csv");
    sandbox
        .run(&format!("register moving.nrrd there.mrk.json {AS_ANTS} --invert -o back.csv"))
        .success();
    assert_near(&points("back.csv"), "moving.csv");

    let mesh =
        Mesh { positions: points("moving.csv"), triangles: vec![[0, 1, 2]], ..Mesh::default() };
    write_mesh(sandbox.path("mesh.ply"), &mesh).unwrap();
    sandbox.run(&format!("register fixed.nrrd mesh.ply {AS_ANTS} -o there.ply")).success();
    assert_near(&read_mesh(sandbox.path("there.ply")).unwrap().positions, "fixed.csv");
}

#[test]
fn pictures_have_transforms_in_two_dimensions() {
    let sandbox = Sandbox::new();
    simpleitk(&sandbox, "make_pictures");
    let fit = "register a.png b.png --fit fixed.csv moving.csv";
    for name in ["spline.nii.gz", "spline.nrrd", "spline.mha"] {
        sandbox.run(&format!("{fit} --deformable --transform {name} -o by-{name}.png")).success();
        sandbox.run(&format!("register a.png b.png --apply {name} -o again.png")).success();
        let [first, again] =
            [format!("by-{name}.png"), "again.png".into()].map(|name| read(sandbox.path(name)));
        assert_eq!(first.voxels(), again.voxels());
    }
    sandbox.run(&format!("{fit} --affine --transform fit.tfm -o by-fit.tfm.png")).success();
    sandbox.run("register a.png b.png --apply theirs.tfm -o by-theirs.tfm.png").success();
    simpleitk(&sandbox, "judge_spline");
    assert_eq!(simpleitk(&sandbox, "judge_pictures").trim(), "5");
}

#[test]
fn what_is_no_itk_field_is_refused_by_name_and_nothing_is_written() {
    let sandbox = Sandbox::new();
    simpleitk(&sandbox, "make_bad");
    let before = sandbox.files();
    for (options, code, words) in [
        ("--apply nan.nii", 1, &["nan.nii", "1 of the field's displacements"][..]),
        ("--apply frames.nii", 1, &["frames.nii", "3 frames", "FSL"]),
        ("--apply fnirt.nii", 1, &["fnirt.nii", "an FSL deformation"]),
        ("--apply niftyreg.nii", 1, &["niftyreg.nii", "NiftyReg"]),
        ("--apply spm.nii", 1, &["spm.nii", "SPM"]),
        ("--apply two.nii", 1, &["two.nii", "three numbers"]),
        ("--apply fixed.nrrd", 1, &["an image, not a transform"]),
        ("--apply cut.nii", 1, &["cut.nii", "damaged"]),
        ("--apply field.nii --transform t.tfm", 2, &["t.tfm", "displacement field"]),
        ("--apply field.nii --inverse field.nii", 1, &["overwrite"]),
        ("--deformable --transform t.mgz", 2, &["t.mgz", ".nii.gz"]),
        ("--deformable --transform w.nii --inverse w.nii", 2, &["rename one"]),
        ("--deformable --smoothness 0", 2, &["smoothness"]),
        ("--deformable --smoothness nan", 2, &["smoothness"]),
        ("--fixed-mask fixed.nrrd", 2, &["--fixed-mask", "--deformable"]),
        ("--invert", 2, &["--invert", "--apply"]),
        ("--interp cubic", 2, &["--interp", "--resample"]),
    ] {
        sandbox
            .run(&format!("register fixed.nrrd fixed.nrrd -o out.nii {options}"))
            .failure(code, words);
        assert_eq!(sandbox.files(), before, "{options}");
    }
}

#[test]
fn a_search_undoes_the_shift_of_a_picture_in_grey_and_in_colour() {
    let sandbox = Sandbox::new();
    simpleitk(&sandbox, "make_pictures");
    let fixed = read(sandbox.path("a.png"));
    for (moving, channels) in [("b.png", 1), ("colour.png", 3)] {
        let files = "-o out.png --checkerboard squares.png --picture both.png";
        let report = sandbox.run(&format!("register a.png {moving} {files} --json")).json();
        // Rows and columns count in LPS, and the matrix in RAS.
        let shift = [0, 1].map(|row| report["matrix"][row][3].as_f64().unwrap());
        assert!((shift[0] + 6.0).abs() < 0.3 && (shift[1] - 4.0).abs() < 0.3, "{report}");
        let moved = read(sandbox.path("out.png"));
        assert_eq!(moved.channels().count(), channels);
        let reds = moved.to_f32().into_owned().into_iter().step_by(channels);
        assert!(reds.zip(fixed.to_f32().iter()).all(|(a, b)| (a - b).abs() <= 6.0));
        assert_eq!(read(sandbox.path("squares.png")).shape(), [512, 512, 1]);
    }
}

#[test]
fn a_searched_warp_is_the_same_for_simpleitk_from_the_cache_and_in_a_scene() {
    let sandbox = Sandbox::new();
    simpleitk(&sandbox, "make_deformed");
    let line = format!("{PAIR} --deformable --start header --fixed-mask mask.nrrd");
    let checks = "--landmarks fixed.csv moving.csv --json";
    let report =
        sandbox.run(&format!("{line} -o out.nrrd --transform warp.nii.gz {checks}")).json();
    let error = |when: &str| report["landmarks"][when]["mean"].as_f64().unwrap();
    assert!(error("before") > 3.0 && error("after") < 1.0, "{report}");
    simpleitk(&sandbox, "judge_warp");

    let again = sandbox.run(&format!("-v {line} -o again.nrrd --transform again.nii.gz")).success();
    assert!(again.stderr.contains("from the cache"), "{}", again.stderr);
    let bytes = |name| std::fs::read(sandbox.path(name)).unwrap();
    assert!(
        bytes("again.nii.gz") == bytes("warp.nii.gz") && bytes("again.nrrd") == bytes("out.nrrd")
    );

    let params =
        "fixed = 'fixed.nrrd', deformable = true, start = 'header', fixed_mask = 'mask.nrrd'";
    let text = format!(
        "format = 1\n[sources.a]\npath = 'moving.nrrd'\nsteps = [{{ filter = 'register', params = {{ {params} }} }}]"
    );
    let scene = Scene::parse(&text, &sandbox.path("scene.toml")).unwrap();
    let library = library();
    let run = library.evaluate(&scene).unwrap();
    assert_same_voxels(&run.volume("a").unwrap(), &read(sandbox.path("out.nrrd")), "the step");
    assert_eq!(run.step_reports("a").unwrap()[0].report["folded"], 0.0);

    // From a warp that is right already, a second one stays with it.
    let line = format!(
        "{PAIR} --apply warp.nii.gz --deformable -o out.nrrd --transform warp.nrrd {checks}"
    );
    let report = sandbox.run(&line).json();
    assert!(report["landmarks"]["after"]["mean"].as_f64().unwrap() < 1.0, "{report}");
}
