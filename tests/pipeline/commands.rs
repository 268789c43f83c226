//! `demo`, `bench`, `doctor` and the help text.

use voxfuse_testkit::Sandbox;
use voxfuse_volume::{DVec3, Interpolation};

use super::{Image, ball, load, save};

#[test]
fn the_demo_writes_a_picture_and_inputs_to_play_with() {
    let sandbox = Sandbox::new();
    let printed = sandbox.run("demo -o play").success().stdout;
    let picture = Image::open(&sandbox.path(printed.trim()));
    let third = picture.width / 3;
    let panel = |n: usize| {
        (0..picture.height)
            .flat_map(|y| (0..third).map(move |x| (n * third + x, y)))
            .map(|(x, y)| picture.at(x, y))
            .collect::<Vec<_>>()
    };
    let panels = [0, 1, 2].map(panel);
    for (n, panel) in panels.iter().enumerate() {
        let drawn = panel.iter().filter(|pixel| **pixel != panel[0]).count();
        assert!(drawn > panel.len() / 4 && *panel != panels[(n + 1) % 3], "panel {n}");
    }

    let [ct, mri, pet] =
        ["ct", "mri", "pet"].map(|name| load(&sandbox, &format!("play/{name}.nii.gz")));
    assert!(!ct.grid().coincides_with(mri.grid()) && !mri.grid().coincides_with(pet.grid()));
    let at = |point: [f64; 3]| {
        [&ct, &mri, &pet].map(|scan| scan.sample(DVec3::from(point), Interpolation::Linear))
    };
    let [skull, ventricle, lesion] =
        [[0.0, -8.0, 88.0], [8.0, -6.0, 30.0], [-29.0, 31.7, 29.0]].map(at);
    assert!(skull[0] > 500.0 && skull[1] < 200.0, "{skull:?}");
    assert!(ventricle[0] < 15.0 && ventricle[1] < 250.0 && ventricle[2] < 1.0, "{ventricle:?}");
    assert!(lesion[1] > 850.0 && lesion[2] > 10.0, "{lesion:?}");
    sandbox.run("render play/rgb-channels.toml --size 32 -o own.png").success();
}

#[test]
fn bench_reports_the_mean_of_an_orbit() {
    let sandbox = Sandbox::new();
    save(&sandbox, "ball.nii", &ball([0.0; 3], 9.0));
    sandbox.write("scene.toml", "format = 1\nsources.ball.path = 'ball.nii'\nview.size = [32, 32]");
    let report = sandbox.run("bench scene.toml --frames 3 --json").json();
    let frames: Vec<f64> =
        report["frames_ms"].as_array().unwrap().iter().map(|ms| ms.as_f64().unwrap()).collect();
    assert_eq!(frames.len(), 3);
    assert!((report["frame_ms"].as_f64().unwrap() - frames.iter().sum::<f64>() / 3.0).abs() < 1e-6);
    assert!(report["first_frame_ms"].as_f64().unwrap() > 0.0);
    assert_eq!(report["adapter"], sandbox.run("doctor --json").json()["adapter"]["name"]);
}

#[test]
fn doctor_lists_the_plugin_folders_in_search_order() {
    let sandbox = Sandbox::new();
    sandbox.write("given/notes.txt", "");
    sandbox.write("listed/notes.txt", "");
    let mut command = sandbox.command();
    command
        .args(["doctor", "--plugins", "given"])
        .env("VOXFUSE_PLUGIN_PATH", sandbox.path("listed"));
    let report = voxfuse_testkit::Outcome::of(&mut command).success().stdout;
    let beside = Sandbox::binary().with_file_name("plugins");
    let places = ["given:", "listed:", "voxfuse/plugins:", beside.to_str().unwrap(), "built in:"]
        .map(|text| report.find(text).unwrap());
    assert!(places.is_sorted(), "{report}");
}

/// The names under `Commands:` in a help text.
pub fn subcommands(help: &str) -> Vec<String> {
    let lines = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let names = lines
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    names.filter(|name| *name != "help").map(str::to_owned).collect()
}

#[test]
fn every_command_has_examples_in_its_help() {
    let sandbox = Sandbox::new();
    let commands = subcommands(&sandbox.run("--help").success().stdout);
    assert!(commands.len() >= 8, "{commands:?}");
    for command in commands {
        let help = sandbox.run(&format!("{command} --help")).success().stdout;
        let examples = help.split_once("Example").map_or("", |(_, examples)| examples);
        assert!(examples.contains(&format!("voxfuse {command}")), "{command}");
    }
}

#[test]
fn the_command_reference_is_the_current_help() {
    let page = voxfuse_testkit::workspace_root().join("docs/commands.md");
    let is_current =
        std::fs::read_to_string(page).unwrap() == Sandbox::new().run("manual").success().stdout;
    assert!(is_current, "renew it with `./x run manual > docs/commands.md`");
}

#[test]
fn verbose_times_each_result_and_names_no_input() {
    let sandbox = Sandbox::new();
    super::save(&sandbox, "Roe_Ann.nii", &super::cube(|at| at.x as f32));
    let line = "fuse Roe_Ann.nii Roe_Ann.nii -s maximum -o o.nii";
    assert_eq!(sandbox.run(line).success().stderr, "");
    let log = sandbox.run(&format!("-v {line}")).success().stderr;
    assert!(log.contains("product=Prepared") && log.contains("time.busy"), "{log}");
    assert!(!log.contains("Roe_Ann"), "{log}");
}
