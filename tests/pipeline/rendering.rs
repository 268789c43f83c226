//! Scenes against closed forms and geometry.

use voxfuse_testkit::Sandbox;
use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, Volume};

use super::{Image, above_half, assert_close, ball, cube, flat_view, load, middle, render, save};

#[test]
fn a_slab_has_the_closed_forms_colour_and_opacity_at_any_step() {
    let sandbox = Sandbox::new();
    save(&sandbox, "slab.nii", &cube(|_| 100.0));
    let opacity = 255.0 * (1.0 - 0.97_f64.powi(40));
    for step in [1.0, 0.5, 0.17] {
        let scene = format!(
            "[sources.slab]\npath = 'slab.nii'\n{}\n{}step_mm = {step}\n",
            above_half([1, 0, 0], 0.03),
            flat_view("left")
        );
        let over_blue = render(&sandbox, &format!("{scene}background = [0, 0, 1]"));
        assert_close(over_blue.at(40, 40), [opacity, 0.0, 255.0 - opacity], 1.0);
        let alone = render(&sandbox, &format!("{scene}background = [0, 0, 0, 0]"));
        assert_close(alone.pixels[40 * 80 + 40], [255.0, 0.0, 0.0, opacity], 1.0);
    }
}

#[test]
fn a_ball_lands_on_the_right_side_from_all_six_directions_in_any_axis_order() {
    let sandbox = Sandbox::new();
    let [r, a, s] = [12.0, 7.0, -3.0];
    let permuted = DMat3::from_cols(DVec3::NEG_Z, DVec3::X, DVec3::NEG_Y);
    for axes in [DMat3::IDENTITY, permuted] {
        let grid =
            Grid::new([40; 3], DAffine3::from_mat3_translation(axes, axes * DVec3::splat(-19.5)))
                .unwrap();
        save(
            &sandbox,
            "ball.nii",
            &Volume::from_fn(grid, |_, at| {
                100.0 * f32::from(at.distance(DVec3::new(r, a, s)) < 4.0)
            }),
        );
        for (from, [right, up]) in [
            ("anterior", [-r, s]),
            ("posterior", [r, s]),
            ("left", [-a, s]),
            ("right", [a, s]),
            ("superior", [r, a]),
            ("inferior", [-r, a]),
        ] {
            let image = render(
                &sandbox,
                &format!(
                    "[sources.ball]\npath = 'ball.nii'\n{}\n{}",
                    above_half([1, 0, 0], 1.0),
                    flat_view(from)
                ),
            );
            assert_close(middle(&image.mostly(0)), [40.0 + 2.0 * right, 40.0 - 2.0 * up], 0.6);
        }
    }
}

/// A CT of soft tissue, but for one far corner of bone, and an MRI ball. Bone is red, the MRI green.
fn filled_ball(stage: &str) -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    save(&sandbox, "ct.nii", &cube(|at| if at.min_element() > 18.0 { 3000.0 } else { 30.0 }));
    save(&sandbox, "mr.nii", &ball([0.0; 3], 10.0));
    let scene = format!(
        "[sources.ct]\npath = 'ct.nii'\ntransfer = {{ plugin = 'points', params = {{ points = [[200, 1, 0, 0, 0], [500, 1, 0, 0, 0.9]] }} }}
        [sources.mr]\npath = 'mr.nii'\n{}
        [fusions.head]\nplugin = 'fill-offset'\nsources = ['ct', 'mr']\nstage = '{stage}'\n{}",
        above_half([0, 1, 0], 0.3),
        flat_view("left"),
    );
    (sandbox, scene)
}

fn assert_no_false_bone(image: &Image) {
    let red = image.places(|[red, ..]| red > 0);
    assert!(
        !red.is_empty() && red.iter().all(|[x, y]| *x < 8 && *y < 8),
        "bone away from its corner: {red:?}"
    );
    let area_mm2 = image.mostly(1).len() as f64 / 4.0;
    assert!((area_mm2 / (std::f64::consts::PI * 100.0) - 1.0).abs() < 0.12, "{area_mm2}");
}

#[test]
fn fill_offset_paints_no_false_tissue_at_the_voxel_and_sample_stages() {
    for stage in ["voxel", "sample"] {
        let (sandbox, scene) = filled_ball(stage);
        assert_no_false_bone(&render(&sandbox, &scene));
    }
}

#[test]
fn a_written_fusion_keeps_its_hybrid_transfer_function_until_its_values_change() {
    let (sandbox, scene) = filled_ball("voxel");
    let direct = render(&sandbox, &scene);
    sandbox.run("fuse scene.toml -o head.nii.gz").success();
    for command in ["convert head.nii.gz copy.nrrd", "filter median head.nii.gz copy.nrrd"] {
        sandbox.run(command).success();
        let copy = format!("[sources.head]\npath = 'copy.nrrd'\n{}", flat_view("left"));
        let copy = render(&sandbox, &copy);
        let [red, green, blue] = copy.at(40, 40);
        assert!(red == 0 && blue == 0 && green > 240, "{command}: {:?}", [red, green, blue]);
    }
    let from_file =
        render(&sandbox, &format!("[sources.head]\npath = 'head.nii.gz'\n{}", flat_view("left")));
    assert_no_false_bone(&from_file);
    assert!(direct.largest_difference(&from_file) <= 1);

    save(&sandbox, "head.nii.gz", &ball([0.0; 3], 5.0));
    let stale = sandbox.run("render scene.toml -o out.png").success();
    assert!(stale.stderr.contains("head.nii.gz.voxfuse.json is not used"), "{}", stale.stderr);
}

/// A red ball on the patient's left of a green one, so that it hides it from the left.
fn two_balls() -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    save(&sandbox, "red.nii", &ball([-10.0, 0.0, 0.0], 8.0));
    save(&sandbox, "green.nii", &ball([10.0, 0.0, 0.0], 8.0));
    let (red, green) = (above_half([1, 0, 0], 1.0), above_half([0, 1, 0], 1.0));
    (
        sandbox,
        format!(
            "[sources.red]\npath = 'red.nii'\n{red}\n[sources.green]\npath = 'green.nii'\n{green}\n"
        ),
    )
}

#[test]
fn what_is_in_front_does_not_depend_on_the_order_of_sources() {
    let (sandbox, sources) = two_balls();
    for show in ["['red', 'green']", "['green', 'red']"] {
        let from = |side| {
            render(&sandbox, &format!("{sources}{}show = {show}", flat_view(side))).at(40, 40)
        };
        assert_eq!((from("left"), from("right")), ([255, 0, 0], [0, 255, 0]));
    }
}

#[test]
fn the_image_stage_mixes_finished_pictures_where_a_ray_would_hide_one() {
    let (sandbox, sources) = two_balls();
    let at_stage = |stage: &str| {
        let fusion = format!(
            "[fusions.mix]\nplugin = 'weighted-average'\nsources = ['red', 'green']\nparams = {{ domain = 'colour' }}\nstage = '{stage}'\n"
        );
        render(&sandbox, &format!("{sources}{fusion}{}", flat_view("left")))
    };
    assert_close(at_stage("image").at(40, 40), [127.5, 127.5, 0.0], 1.0);
    assert_eq!(at_stage("image").at(2, 2), [0; 3]);
    assert_close(at_stage("voxel").at(40, 40), at_stage("sample").at(40, 40).map(f64::from), 12.0);
}

#[test]
fn a_cut_or_a_window_for_one_source_reveals_the_other() {
    let (sandbox, sources) = two_balls();
    for opening in [
        "cuts = [{ shape = 'plane', point_mm = [0, 0, 0], towards = [0, 0, 1], only = 'red' }]",
        "cuts = [{ shape = 'box', min_mm = [-20, -20, -20], max_mm = [20, 20, 0], only = ['red'] }]",
        "cuts = [{ shape = 'corner', point_mm = [0, -15, 0] }]",
        "windows = [{ shape = 'rectangle', corners = [[0, 0], [1, 0.5]], layers = ['green'] }]",
        "windows = [{ shape = 'ellipse', corners = [[0.3, 0.2], [0.7, 0.5]], layers = 'gr*' }]",
    ] {
        let image = render(&sandbox, &format!("{sources}{}{opening}", flat_view("left")));
        assert_eq!((image.at(40, 33), image.at(40, 47)), ([0, 255, 0], [255, 0, 0]), "{opening}");
    }
}

#[test]
fn a_cut_can_go_through_one_source_of_a_filled_volume() {
    for stage in ["voxel", "sample"] {
        let (sandbox, scene) = filled_ball(stage);
        let image = render(
            &sandbox,
            &format!(
                "{scene}cuts = [{{ shape = 'plane', point_mm = [0, 0, 0], towards = [0, 0, 1], only = 'ct' }}]"
            ),
        );
        assert!(image.mostly(0).is_empty() && image.at(40, 30)[1] > 200, "{stage}");
    }
}

#[test]
fn layers_are_hidden_and_recoloured_by_name() {
    let sandbox = Sandbox::new();
    save(
        &sandbox,
        "ct.nii",
        &cube(|at| {
            [1000.0, 40.0, -1000.0]
                [usize::from(at.length() > 8.0) + usize::from(at.length() > 16.0)]
        }),
    );
    let layers = "layers = { '*' = { visible = false }, bone = { visible = true, colour = [0, 0, 1], opacity = 1 } }";
    let image = render(
        &sandbox,
        &format!("[sources.ct]\npath = 'ct.nii'\nmodality = 'ct'\n{layers}\n{}", flat_view("left")),
    );
    assert_close(image.at(40, 40), [0.0, 0.0, 255.0], 6.0);
    assert_eq!(image.at(40, 14), [0; 3]);
}

#[test]
fn the_depth_is_that_of_the_surface() {
    let (sandbox, sources) = two_balls();
    render(&sandbox, &format!("{sources}{}", flat_view("left")));
    sandbox.run("render scene.toml -o out.png --depth depth.nii").success();
    let depth = load(&sandbox, "depth.nii");
    assert_close([depth.value([40, 40, 0]), depth.value([1, 1, 0])], [-18.0, f64::NAN], 0.6);
}

#[test]
fn perspective_shrinks_what_is_further_away() {
    let (sandbox, sources) = two_balls();
    let camera =
        "camera = { from = 'left', projection = 'perspective', fov_deg = 40, distance_mm = 60 }";
    for (name, channel, distance) in [("red", 0, 50.0_f64), ("green", 1, 70.0)] {
        let image = render(
            &sandbox,
            &format!(
                "{sources}[view]\nshow = '{name}'\nsize = [200, 200]\nshading = false\n{camera}"
            ),
        );
        let radius = (image.mostly(channel).len() as f64 / std::f64::consts::PI).sqrt();
        assert_close(
            [radius],
            [100.0 * (8.0 / distance).asin().tan() / 20_f64.to_radians().tan()],
            1.5,
        );
    }
}
