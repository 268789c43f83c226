//! Cinematic quality, from scenes and from the command line.

use voxfuse_testkit::Sandbox;

use super::{Image, above_half, ball, render, save};

const VIEW: &str = "[view]\nsize = [48, 48]\ncamera = { from = 'anterior', height_mm = 40 }\n";
const TRACED: &str = "quality = 'cinematic'\ncinematic = { samples = 2 }\n";

/// A red ball on the patient's right and a blue one on the left.
fn two_balls(sandbox: &Sandbox) -> String {
    save(sandbox, "a.nii", &ball([9.0, 0.0, 0.0], 8.0));
    save(sandbox, "b.nii", &ball([-9.0, 0.0, 0.0], 8.0));
    format!(
        "[sources.a]\npath = 'a.nii'\n{}\n[sources.b]\npath = 'b.nii'\n{}\n",
        above_half([1, 0, 0], 0.9),
        above_half([0, 0, 1], 0.9)
    )
}

#[test]
fn flags_give_the_picture_of_the_scenes_keys_and_imply_the_quality() {
    let sandbox = Sandbox::new();
    let scene = two_balls(&sandbox) + VIEW;
    let keys = "quality = 'cinematic'\ncinematic = { environment = 'dramatic', exposure = -0.5, \
                samples = 2, bounces = 2, glow = 1, denoise = false }";
    let by_keys = render(&sandbox, &format!("{scene}{keys}"));
    assert!(by_keys != render(&sandbox, &scene));
    let flags = "--environment dramatic --exposure -0.5 --samples 2 --bounces 2 --glow 1";
    sandbox.run(&format!("render scene.toml {flags} --denoise=false -o flags.png")).success();
    assert!(by_keys == Image::open(&sandbox.path("flags.png")));

    sandbox.run("render scene.toml --samples 0 -o none.png").failure(2, &["`samples`", "65536"]);
    sandbox.run("render scene.toml --environment moon -o none.png").failure(2, &["studio"]);
}

#[test]
fn a_fusion_is_traced_at_every_stage() {
    let sandbox = Sandbox::new();
    let sources = two_balls(&sandbox);
    for stage in ["voxel", "sample", "image"] {
        let fusion = format!(
            "[fusions.mix]\nplugin = 'weighted-average'\nsources = ['a', 'b']\nstage = '{stage}'\n\
             params = {{ domain = 'colour' }}\n"
        );
        let cast = render(&sandbox, &format!("{sources}{fusion}{VIEW}"));
        let traced = render(&sandbox, &format!("{sources}{fusion}{VIEW}{TRACED}"));
        assert!(traced.largest_difference(&cast) > 30, "{stage}");
        // Red and blue lie where the ray caster has them, whether the stage mixes them or not.
        for channel in [0, 2] {
            let is_tinted = |rgb: [u8; 3]| rgb[channel] > rgb[1].saturating_add(25);
            let [expected, found] = [&cast, &traced].map(|image| image.places(is_tinted));
            let shared = expected.iter().filter(|place| found.contains(place)).count();
            let most = expected.len().max(found.len());
            assert!(most > 100 && 3 * shared > 2 * most, "{stage}: {shared} of {most}");
        }
    }
}

#[test]
fn a_projection_stays_as_it_is_and_says_so() {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &ball([9.0, 0.0, 0.0], 8.0));
    let line = "render a.nii --projection maximum --size 16x16";
    sandbox.run(&format!("{line} --quality best -o best.png")).success();
    let traced = sandbox.run(&format!("{line} --quality cinematic -o traced.png")).success();
    assert!(traced.stderr.contains("a projection has no light to trace"), "{}", traced.stderr);
    assert!(Image::open(&sandbox.path("best.png")) == Image::open(&sandbox.path("traced.png")));
}
