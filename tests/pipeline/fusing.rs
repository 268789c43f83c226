//! `fuse` against formulas worked by hand.

use voxfuse_testkit::Sandbox;

use super::{assert_close, load, row, save};

const NAN: f64 = f64::NAN;

/// `a` covers x = 0..=4. `b` covers x = 1..=3 and is stored backwards.
fn pair() -> Sandbox {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &row(0.0, 1.0, &[0.0, 10.0, f32::NAN, 40.0, f32::NAN]));
    save(&sandbox, "b.nii", &row(3.0, -1.0, &[100.0, 300.0, 200.0]));
    sandbox
}

fn fused<const N: usize>(sandbox: &Sandbox, arguments: &str) -> [f32; N] {
    sandbox.run(&format!("fuse {arguments} -o out.nii.gz")).success();
    load(sandbox, "out.nii.gz").to_f32()[..].try_into().unwrap()
}

#[test]
fn the_weighted_average_is_renormalised_over_the_sources_present() {
    let sandbox = pair();
    let physical =
        fused(&sandbox, "a.nii b.nii -s weighted-average -p weight=0.25 -p domain=physical");
    assert_close(physical, [0.0, 57.5, 300.0, 55.0, NAN], 1e-4);
    assert_close(
        fused(&sandbox, "a.nii b.nii -s weighted-average"),
        [0.0, 0.375, 1.0, 0.5, NAN],
        1e-6,
    );
    let three = fused(
        &sandbox,
        "a.nii b.nii a.nii -s weighted-average -p weights=1,1,2 -p domain=physical",
    );
    assert_close(three, [0.0, 57.5, 300.0, 55.0, NAN], 1e-4);
}

#[test]
fn two_sources_go_to_red_and_blue_and_a_missing_value_is_zero() {
    let rgba: [f32; 20] = fused(&pair(), "a.nii b.nii -s rgb-channels");
    let channel = |n: usize| -> [f32; 5] { std::array::from_fn(|voxel| rgba[4 * voxel + n]) };
    assert_close(channel(0), [0.0, 63.75, 0.0, 255.0, 0.0], 0.5);
    assert_close(channel(1), [0.0; 5], 0.0);
    assert_close(channel(2), [0.0, 127.5, 255.0, 0.0, 0.0], 0.5);
}

#[test]
fn filled_voxels_get_the_mri_plus_the_cts_maximum() {
    let sandbox = Sandbox::new();
    save(
        &sandbox,
        "ct.nii",
        &row(0.0, 1.0, &[-1000.0, 0.0, 30.0, 900.0, 0.0, 0.0, f32::NAN, 35.0]),
    );
    save(&sandbox, "mr.nii", &row(0.0, 1.0, &[0.0, 500.0, 600.0, 400.0, 0.0, f32::NAN, 450.0]));
    let paper = fused(&sandbox, "ct.nii mr.nii -s fill-offset -p rule=blank");
    assert_close(paper, [-1000.0, 1400.0, 30.0, 900.0, 0.0, 0.0, NAN, 35.0], 0.0);
    let untouched = fused(&sandbox, "ct.nii mr.nii -s fill-offset");
    assert_close(untouched, [-1000.0, 1400.0, 1500.0, 900.0, 0.0, 0.0, 1350.0, 35.0], 0.0);
}

#[test]
fn the_grid_and_the_interpolation_can_be_chosen() {
    let sandbox = Sandbox::new();
    save(&sandbox, "coarse.nii", &row(0.0, 2.0, &[0.0, 8.0, 16.0]));
    save(&sandbox, "fine.nii", &row(0.5, 1.0, &[1.0, 1.0]));
    save(&sandbox, "other.nii", &row(3.5, 1.0, &[0.0]));
    let with = |options: &str| {
        format!(
            "coarse.nii fine.nii -s weighted-average -p domain=physical -p weight=0.5 {options}"
        )
    };
    assert_close(fused(&sandbox, &with("")), [0.5, 4.5, 16.0], 1e-5);
    assert_close(fused(&sandbox, &with("--grid finest")), [1.5, 3.5], 1e-5);
    assert_close(fused(&sandbox, &with("--grid finest --interp nearest")), [0.5, 4.5], 1e-5);
    assert_close(fused(&sandbox, &with("--grid union")), [0.0, 1.5, 3.5, 10.0, 14.0, 16.0], 1e-5);
    assert_close(fused(&sandbox, &with("--grid other.nii")), [14.0], 1e-5);
}

#[test]
fn a_scoped_option_reaches_only_its_input() {
    let window = "--input 2:tone.plugin=window,tone.params.window=400,tone.params.level=200";
    let result = fused(&pair(), &format!("a.nii b.nii -s weighted-average {window}"));
    assert_close(result, [0.0, 0.375, 0.75, 0.625, NAN], 1e-6);
}

#[test]
fn fusions_chain_in_a_scene() {
    let sandbox = pair();
    sandbox.write(
        "chain.toml",
        "format = 1
        sources = { a = { path = 'a.nii' }, b = { path = 'b.nii' } }
        fusions.first = { plugin = 'weighted-average', sources = ['a', 'b'], params = { domain = 'physical' } }
        fusions.second = { plugin = 'weighted-average', sources = ['first', 'b'], params = { domain = 'physical' } }",
    );
    assert_close(fused(&sandbox, "chain.toml"), [0.0, 152.5, 300.0, 85.0, NAN], 1e-4);
}

#[test]
fn the_sidecar_says_what_made_the_result() {
    let sandbox = pair();
    let provenance = |weight: &str| {
        sandbox
            .run(&format!("fuse a.nii b.nii -s weighted-average -p weight={weight} -o out.nii"))
            .success();
        let text = std::fs::read_to_string(sandbox.path("out.nii.voxfuse.json")).unwrap();
        serde_json::from_str::<serde_json::Value>(&text).unwrap()["provenance"].take()
    };
    let hash = |provenance: &serde_json::Value, name: &str| {
        let inputs = provenance["inputs"].as_array().unwrap();
        inputs.iter().find(|input| input["name"] == name).unwrap()["blake3"].clone()
    };
    let before = provenance("0.25");
    let fusion = before["plugins"].as_array().unwrap().last().unwrap();
    assert_eq!(
        (&fusion["plugin"], &fusion["params"]["weight"]),
        (&"fusion/weighted-average".into(), &0.25.into())
    );
    assert_eq!(fusion["sources"], serde_json::json!(["a", "b"]));

    save(&sandbox, "b.nii", &row(3.0, -1.0, &[100.0, 300.0, 201.0]));
    let after = provenance("0.5");
    assert_eq!(hash(&before, "a"), hash(&after, "a"));
    assert_ne!(hash(&before, "b"), hash(&after, "b"));
}

#[test]
fn constant_and_empty_sources_fuse_and_render() {
    let sandbox = pair();
    save(&sandbox, "flat.nii", &row(0.0, 1.0, &[7.0; 5]));
    save(&sandbox, "void.nii", &row(0.0, 1.0, &[f32::NAN; 5]));
    assert_close(
        fused(&sandbox, "flat.nii void.nii -s weighted-average -p domain=physical"),
        [7.0; 5],
        0.0,
    );
    for strategy in ["weighted-average", "rgb-channels", "fill-offset"] {
        sandbox
            .run(&format!("render void.nii flat.nii -s {strategy} --size 16 -o out.png"))
            .success();
    }
}
