//! Slices, turntables, projections, labels and meshes.

use voxfuse_testkit::Sandbox;

use super::{Image, above_half, assert_close, ball, cube, flat_view, middle, render, save};

/// A grey block with a marker towards the patient's right, front and top.
fn marked() -> Sandbox {
    let sandbox = Sandbox::new();
    save(&sandbox, "body.nii", &cube(|at| if at.abs().max_element() < 19.0 { 50.0 } else { 0.0 }));
    save(&sandbox, "marker.nii", &ball([12.0, 8.0, 4.0], 3.0));
    sandbox
}

const MARKED: &str = "sources.body.path = 'body.nii'
    sources.marker = { path = 'marker.nii', colour_table = 'green' }
    [view]\nshow = ['body', 'marker']\nannotations = false\n";

#[test]
fn slices_follow_the_radiological_or_neurological_convention() {
    let sandbox = marked();
    // The slice spans the 38 mm block and a margin of 8%.
    let pixels_per_mm = 200.0 / (38.0 * 1.08);
    for (slices, [right, up]) in [
        ("plane = 'axial', at_mm = [4]", [-12.0, 8.0]),
        ("plane = 'axial', at_mm = [4], neurological = true", [12.0, 8.0]),
        ("plane = 'coronal', at_mm = [8]", [-12.0, 4.0]),
        ("plane = 'sagittal'", [-8.0, 4.0]),
    ] {
        let image =
            render(&sandbox, &format!("{MARKED}size = [200, 200]\nslices = {{ {slices} }}"));
        assert_close(
            middle(&image.mostly(1)),
            [100.0 + right * pixels_per_mm, 100.0 - up * pixels_per_mm],
            1.0,
        );
    }
}

#[test]
fn a_montage_runs_through_the_volume_in_order() {
    let image = render(
        &marked(),
        &format!("{MARKED}size = [500, 100]\nslices = {{ count = 5, plane = 'coronal' }}"),
    );
    // The five slices lie at A = -15.2, -7.6, 0, 7.6 and 15.2 mm.
    let marker = image.mostly(1);
    assert!(!marker.is_empty() && marker.iter().all(|[x, _]| x / 100 == 3));
}

#[test]
fn a_slice_of_a_fusion_equals_the_slice_of_the_written_whole() {
    let sandbox = marked();
    let view = "[view]\nshow = ['frame', 'mix']\nsize = [90, 90]\nslices = { at_mm = [4.2] }\n";
    let fusion = "sources.frame.path = 'body.nii'\nsources.marker.path = 'marker.nii'\nfusions.mix = { plugin = 'rgb-channels', sources = ['frame', 'marker'] }\n";
    let on_the_fly = render(&sandbox, &format!("{fusion}{view}"));
    sandbox.run("fuse body.nii marker.nii -s rgb-channels -o mix.nii").success();
    let from_file = render(
        &sandbox,
        &format!("sources.frame.path = 'body.nii'\nsources.mix.path = 'mix.nii'\n{view}"),
    );
    assert!(on_the_fly.largest_difference(&from_file) <= 1 && !on_the_fly.mostly(0).is_empty());
}

#[test]
fn a_slice_of_fused_colours_shows_a_transfer_function_only_where_it_is_not_transparent() {
    let sandbox = Sandbox::new();
    save(&sandbox, "ball.nii", &ball([0.0; 3], 10.0));
    let scene = format!(
        "[sources.a]\npath = 'ball.nii'\n{}\n[sources.b]\npath = 'ball.nii'\n{}
        [fusions.mix]\nplugin = 'weighted-average'\nsources = ['a', 'b']\nparams.domain = 'colour'
        [view]\nshow = 'mix'\nsize = [100, 100]\nannotations = false\nslices = {{ at_mm = [0] }}",
        above_half([1, 0, 0], 0.3),
        above_half([0, 0, 1], 0.3),
    );
    let image = render(&sandbox, &scene);
    assert_eq!([image.at(50, 50), image.at(12, 12)], [[128, 0, 128], [0; 3]]);
}

#[test]
fn the_corner_cut_from_a_scan_lays_bare_the_chosen_structure_wherever_it_lies() {
    let sandbox = Sandbox::new();
    save(&sandbox, "scan.nii", &ball([0.0; 3], 19.0));
    sandbox.write("table.txt", "100 target 0 255 0 0\n");
    for centre in [[0.0, 0.0, -9.0], [8.0, -8.0, 0.0]] {
        save(&sandbox, "labels.nii", &ball(centre, 4.0));
        let show = "--labels table.txt --show target --size 100";
        sandbox.run(&format!("render scan.nii labels.nii {show} -o out.png")).success();
        let image = Image::open(&sandbox.path("out.png"));
        // The legend lies to the right of the picture.
        let seen = image.mostly(1).iter().filter(|[x, _]| *x < 100).count();
        assert!(seen > 100, "{centre:?}: {seen}");
    }
}

#[test]
fn a_turntable_carries_the_camera_round_to_its_right() {
    let sandbox = marked();
    let scene = format!(
        "[sources.marker]\npath = 'marker.nii'\n{}\n{}turntable = {{ frames = 4 }}",
        above_half([1, 0, 0], 1.0),
        flat_view("anterior")
    );
    render(&sandbox, &scene);
    let script = "import sys, numpy, PIL.Image, PIL.ImageSequence
for frame in PIL.ImageSequence.Iterator(PIL.Image.open(sys.argv[1])):
    print(numpy.nonzero(numpy.asarray(frame.convert('RGB'))[..., 0] > 128)[1].mean() + 0.5)";
    sandbox.run("render scene.toml -o out.gif").success();
    for name in ["out.png", "out.gif"] {
        let printed = voxfuse_testkit::run_python(script, &[&sandbox.path(name)]);
        let across: Vec<f64> = printed.lines().map(|line| line.parse().unwrap()).collect();
        assert_close(<[f64; 4]>::try_from(across).unwrap(), [16.0, 24.0, 64.0, 56.0], 0.6);
    }
}

#[test]
fn a_live_projection_is_the_maximum_along_each_ray() {
    let sandbox = Sandbox::new();
    save(
        &sandbox,
        "steps.nii",
        &cube(|at| {
            if at.x.abs() > 4.0 {
                0.0
            } else if at.z > 0.0 {
                100.0
            } else {
                40.0
            }
        }),
    );
    let source = "sources.steps = { path = 'steps.nii', tone = { plugin = 'min-max' } }\n";
    let image = render(
        &sandbox,
        &format!("{source}{}projection = {{ plugin = 'maximum' }}", flat_view("left")),
    );
    assert_close([image.at(40, 20)[0], image.at(40, 60)[0]], [255.0, 102.0], 1.0);
}

#[test]
fn labels_take_their_colours_from_the_table_and_the_scene() {
    let sandbox = Sandbox::new();
    let id = |at: voxfuse_volume::DVec3| {
        [(12.0, 17.0), (0.0, 53.0), (-12.0, 4.0)]
            .iter()
            .find(|(z, _)| at.distance([0.0, 0.0, *z].into()) < 5.0)
            .map_or(0.0, |found| found.1)
    };
    save(&sandbox, "aseg.nii", &cube(id));
    sandbox.write(
        "table.txt",
        "4 Ventricle 0 0 255 0\n17 Left-Hippocampus 255 0 0 0\n53 Right-Hippocampus 255 0 0 0\n",
    );
    let source = "[sources.aseg]\npath = 'aseg.nii'\nlabels = { table = 'table.txt', show = ['*hippocampus'] }\nlayers = { 53 = { colour = [0, 1, 0] } }\n";
    let image = render(&sandbox, &format!("{source}{}", flat_view("left")));
    assert_eq!([16, 40, 64].map(|y| image.at(40, y)), [[255, 0, 0], [0, 255, 0], [0; 3]]);

    let with_legend = render(&sandbox, &format!("{source}{}legend = true", flat_view("left")));
    let beside = |channel| with_legend.mostly(channel).iter().any(|[x, _]| *x >= 80);
    assert_eq!([0, 1, 2].map(beside), [true, true, false]);
}

#[test]
fn a_mesh_and_a_volume_hide_each_other_by_depth() {
    let sandbox = Sandbox::new();
    save(&sandbox, "ball.nii", &ball([0.0; 3], 10.0));
    sandbox
        .write("sheet.obj", "v 0 -15 -15\nv 0 15 -15\nv 0 15 15\nv 0 -15 15\nf 1 2 3\nf 1 3 4\n");
    for look in
        [above_half([1, 0, 0], 1.0), "isosurface = { value = 50, colour = [1, 0, 0] }".into()]
    {
        let scene = |shift: f64| {
            let sheet = format!(
                "[sources.sheet]\npath = 'sheet.obj'\ncolour = [0, 0, 1]\ntranslate_mm = [{shift}, 0, 0]\n"
            );
            render(
                &sandbox,
                &format!("{sheet}[sources.ball]\npath = 'ball.nii'\n{look}\n{}", flat_view("left")),
            )
        };
        assert_eq!((scene(0.0).at(40, 40), scene(0.0).at(40, 14)), ([255, 0, 0], [0, 0, 255]));
        assert_eq!(scene(-12.0).at(40, 40), [0, 0, 255]);
    }
}

#[test]
fn a_saved_scene_gives_the_same_pixels_from_another_folder() {
    let sandbox = marked();
    std::fs::create_dir(sandbox.path("scenes")).unwrap();
    let options = "-s fill-offset --azimuth -70 --size 96x64 --background white";
    sandbox
        .run(&format!(
            "render body.nii marker.nii {options} -o direct.png --save-scene scenes/saved.toml"
        ))
        .success();
    sandbox.run("render scenes/saved.toml -o again.png").success();
    let direct = Image::open(&sandbox.path("direct.png"));
    assert!(direct == Image::open(&sandbox.path("again.png")) && direct.at(48, 32) != [255; 3]);
    assert!(
        std::fs::read_to_string(sandbox.path("scenes/saved.toml"))
            .unwrap()
            .contains("path = \"../body.nii\"")
    );
}

#[test]
fn a_scene_as_windows_or_macos_saves_it_gives_the_same_pixels() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("données du jour")).unwrap();
    save(&sandbox, "données du jour/tête.nii", &ball([5.0, 0.0, 0.0], 8.0));
    let scene = |separator: &str| {
        format!(
            "[sources.head]\n\tpath = 'données du jour{separator}tête.nii'\n{}",
            flat_view("anterior")
        )
    };
    let clean = render(&sandbox, &scene("/"));
    let text = format!("\u{feff}format = 1\n{}", scene("\\")).replace('\n', "\r\n");
    let text = text.replace('ê', "e\u{302}").replace('é', "e\u{301}");
    for bytes in
        [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        sandbox.write("windows.toml", bytes);
        sandbox.run("render windows.toml -o windows.png").success();
        assert!(clean == Image::open(&sandbox.path("windows.png")) && clean.at(30, 40) != [0; 3]);
    }
}
