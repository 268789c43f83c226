//! Trained networks as plugins.

use voxfuse_testkit::{real_data, run_python};

use super::Shell;

/// With the models and volumes of `sources/networks.py`.
fn shell() -> Shell {
    let shell = Shell::new();
    run_python(include_str!("sources/networks.py"), &[&shell.path("")]);
    shell
}

#[track_caller]
fn assert_fuses_to(shell: &Shell, arguments: &str, expected: &str) {
    shell.sh(&format!("voxfuse fuse {arguments} -o out.nii")).success();
    let found = shell.voxels("out.nii");
    let expected = shell.voxels(&format!("{expected}.nii"));
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() < 1e-5,
            "{arguments}: {found}, not {expected}, at {index}"
        );
    }
}

#[test]
fn a_network_gives_what_scipy_does_whole_and_in_patches() {
    let shell = shell();
    for (strategy, expected) in [
        ("flat.onnx", "flat"),
        ("flat.onnx -p patch=16 -p overlap=8", "flat"),
        ("flat.onnx -p patch=17,29 -p overlap=9", "flat"),
        ("flat.onnx -p patch=500", "flat"),
        ("fixed.onnx", "flat"),
        ("split.onnx", "flat"),
        ("solid.onnx", "solid"),
        ("solid.onnx -p patch=16", "solid"),
        ("pooling.onnx -p multiple=2", "pooling"),
        ("pooling.onnx -p multiple=2 -p patch=15 -p overlap=5", "pooling"),
    ] {
        assert_fuses_to(&shell, &format!("a.nii b.nii -s {strategy}"), expected);
    }
    assert_fuses_to(&shell, "a-coronal.nii b-coronal.nii -s flat.onnx", "coronal");
}

#[test]
fn a_declaration_orders_the_inputs_and_sets_the_defaults() {
    let shell = shell();
    shell.write("flat.onnx.toml", "id = 'mine'\ninputs = ['b', 'a']\nscale = [-1, 1]\npatch = 20");
    assert_fuses_to(&shell, "a.nii b.nii --plugins . -s mine", "swapped");
    assert_fuses_to(&shell, "a.nii b.nii -s ./flat.onnx -p stretch=true", "stretched");
    // The other models have no declaration, so in a folder they are only data.
    let listed = shell.sh("voxfuse --plugins . plugin list").success();
    assert_eq!(listed.stdout.matches("(onnx)").count(), 1);
    assert_eq!(listed.stderr, "");
}

#[test]
fn a_network_passes_the_check_is_installed_with_its_weights_and_is_compared() {
    let shell = shell();
    shell.check("flat.onnx")[0].assert_passed("blocks");
    shell.check("solid.onnx -p patch=16")[0].assert_passed("throughput");
    shell.sh("voxfuse plugin install split.onnx; rm split.onnx weights.data").success();
    assert_fuses_to(&shell, "a.nii b.nii -s split", "flat");
    let line = "voxfuse compare a.nii b.nii -s split -s flat.onnx:patch=20 -m sd --slices 0 -o out";
    let table = shell.sh(line).success().stdout;
    assert!(table.contains("flat patch=20") && !table.contains("fail"), "{table}");
}

#[test]
fn installing_a_network_does_not_change_it() {
    let shell = shell();
    shell.sh("voxfuse compare a.nii b.nii -s flat.onnx -m sd --slices 0 -o first").success();
    shell.sh("voxfuse plugin install flat.onnx").success();
    let again = shell.sh("voxfuse compare first/comparison.toml -o again").success().stderr;
    assert!(!again.contains("has changed"), "{again}");
}

#[test]
fn what_cannot_be_run_is_refused_with_its_file_and_the_cause() {
    let shell = shell();
    let whole = std::fs::read(shell.path("flat.onnx")).unwrap();
    shell.write("cut.onnx", &whole[..whole.len() / 2]);
    shell.write("empty.onnx", "");
    shell.write("other/flat.onnx", &whole);
    shell.write("solid.onnx.toml", "dimensions = 2");
    shell.write("split.onnx.toml", "\npach = 3");
    shell.write("named.onnx", &whole);
    shell.write("named.onnx.toml", "inputs = ['a', 'mri']");
    for (strategy, words) in [
        ("absent.onnx", "cannot read it"),
        ("cut.onnx", "damaged"),
        ("empty.onnx", "damaged"),
        ("rows.onnx", "`x` [any, 64] must be [1, channels, rows, columns]"),
        ("last.onnx", "channels last"),
        ("doubles.onnx", "float32"),
        ("two-out.onnx", "one channel"),
        ("unknown.onnx", "NoSuchLayer"),
        ("shrinking.onnx", "[1, 1, 19, 22] for one of [1, 2, 38, 45]"),
        ("pooling.onnx", "needs `multiple`"),
        ("infinite.onnx", "NaN or infinity"),
        ("fixed.onnx -p patch=16", "takes only 24"),
        ("flat.onnx -p patch=8,8,8", "one whole number, or 2"),
        ("solid.onnx", "declared 2D"),
        ("split.onnx", ".toml:2: in the declaration: unknown field `pach`"),
        ("named.onnx", "an input `mri`"),
    ] {
        let file = strategy.split(' ').next().unwrap();
        shell
            .sh(&format!("voxfuse fuse a.nii b.nii -s {strategy} -o out.nii"))
            .failure(1, &[file, words]);
    }
    let twice = "voxfuse compare a.nii b.nii -s flat.onnx -s other/flat.onnx -o out";
    shell.sh(twice).failure(1, &["other/flat.onnx", "its id `flat`"]);

    let fuse = "voxfuse fuse a.nii b.nii -s flat.onnx -o out.nii";
    let not_a_library = shell.sh(&format!("VOXFUSE_ONNX_RUNTIME=a.nii {fuse}"));
    not_a_library.failure(1, &["a.nii is no usable ONNX Runtime", "pip install onnxruntime"]);
    let without = "\"$VOXFUSE_PYTHON\" -m venv --without-pip bare; VOXFUSE_PYTHON=bare/bin/python";
    shell.sh(&format!("{without} {fuse}")).failure(1, &["not found", "pip install onnxruntime"]);
    assert!(!shell.path("out.nii").exists());
}

#[test]
fn sdnet_gives_its_reference_pictures() {
    let Some(atlas) = real_data("atlas-pairs") else { return };
    let strategy = format!("'{}' -p stretch=true", atlas.join("sdnet.onnx").display());
    let shell = Shell::new();
    for pair in ["ct-11", "ct-20"] {
        let folder = atlas.join("pairs").join(pair);
        assert!(super::baselines::greatest_difference(&shell, &folder, &strategy, "sdnet") <= 1.0);
    }
}
