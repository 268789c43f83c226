use voxfuse_testkit::{Sandbox, real_data};

use super::{read, scans};

const SMALL: &str = "--size 120 --legend=false";

fn pixels(sandbox: &Sandbox, name: &str) -> Vec<[f32; 4]> {
    let picture = read(sandbox.path(name));
    let mut pixels = vec![[0.0; 4]; picture.grid().voxel_count()];
    picture.read_rgba(0, &mut pixels);
    pixels
}

fn count(pixels: &[[f32; 4]], holds: impl Fn(f32, f32, f32) -> bool) -> usize {
    pixels.iter().filter(|[red, green, blue, _]| holds(*red, *green, *blue)).count()
}

fn is_fluid(red: f32, _: f32, blue: f32) -> bool {
    blue > 0.2 && blue > 2.0 * red
}

fn is_muscle(red: f32, green: f32, _: f32) -> bool {
    red > 0.3 && red > 1.7 * green
}

fn is_grey_matter(red: f32, green: f32, blue: f32) -> bool {
    red > 0.2 && red > 1.15 * green && blue > 1.05 * green
}

#[test]
fn two_raw_scans_give_the_head_and_a_scene_that_renders_it_again() {
    let sandbox = scans();
    sandbox
        .run(&format!("head ct.nii t1.nii -o head.png --save-scene head.toml {SMALL}"))
        .success();
    let head = pixels(&sandbox, "head.png");
    for tissue in [is_fluid, is_muscle, is_grey_matter] {
        assert!(count(&head, tissue) > 30);
    }
    sandbox.run("render head.toml -o again.png").success();
    assert_eq!(pixels(&sandbox, "again.png"), head);

    // The window is an ellipse in the upper half, and the skin outside it stays.
    sandbox
        .run(&format!("head ct.nii t1.nii -o window.png --window grey-matter {SMALL}"))
        .success();
    let window = pixels(&sandbox, "window.png");
    let (upper, lower) = window.split_at(window.len() / 2);
    let (upper, lower) = (count(upper, is_grey_matter), count(lower, is_grey_matter));
    assert!(upper.max(lower) > 300 && upper.min(lower) == 0, "{upper} {lower}");
}

#[test]
fn filling_the_brain_in_makes_no_bone_around_it() {
    let sandbox = scans();
    let line = "head ct.nii t1.nii -o head.png --layers bone --cut corner --save-scene bone.toml";
    sandbox.run(&format!("{line} {SMALL}")).success();
    // With no bone in the CT, any that is drawn was made by interpolating up to the brain's values.
    let scene = std::fs::read_to_string(sandbox.path("bone.toml")).unwrap();
    let boneless = r#"{ filter = "remove-table" }, { filter = "threshold", params = { max = 100, fill = 30 } }"#;
    let boneless = scene.replace(r#"{ filter = "remove-table" }"#, boneless);
    assert_ne!(boneless, scene);
    sandbox.write("boneless.toml", boneless);
    sandbox.run("render boneless.toml -o boneless.png").success();
    let lit = |name| count(&pixels(&sandbox, name), |red, _, _| red > 0.02);
    assert!(lit("head.png") > 3000);
    assert_eq!(lit("boneless.png"), 0);
}

#[test]
fn the_visible_human_needs_no_options() {
    let (Some(ct), Some(mri)) = (real_data("head/ct"), real_data("head/mri.mha")) else { return };
    let sandbox = Sandbox::new();
    let outcome = sandbox.run_with("head {} {} -o head.png --size 200", &[&ct, &mri]).success();
    assert!(outcome.stderr.contains("barely differ") && !outcome.stderr.contains("warning"));
    let head = pixels(&sandbox, "head.png");
    assert!(count(&head, is_grey_matter) > 300 && count(&head, is_muscle) > 300);
}

#[test]
fn mistakes_are_named_and_nothing_is_written() {
    let sandbox = scans();
    let before = sandbox.files();
    for (line, code, words) in [
        ("t1.nii ct.nii", 1, &["t1.nii is not a CT", "the CT first"][..]),
        ("ct.nii empty.nii", 1, &["is empty"]),
        ("ct.nii t1.nii --layers gray-matter", 2, &["grey-matter"]),
        ("ct.nii t1.nii --save-scene nowhere/head.toml", 1, &["nowhere"]),
    ] {
        sandbox.run(&format!("head {line} -o head.png")).failure(code, words);
        assert_eq!(sandbox.files(), before, "{line}");
    }
}
