use std::path::Path;

use voxfuse_scene::Scene;
use voxfuse_scene::document::{GridChoice, Lens, Side, Source, Stage};

/// The TOML blocks of the scene reference, each of which is a whole scene or continues the first.
fn documented_scenes() -> Vec<String> {
    let page =
        std::fs::read_to_string(voxfuse_testkit::workspace_root().join("docs/scenes.md")).unwrap();
    let blocks = page.split("```toml\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    blocks
        .map(|block| {
            if block.starts_with("format") {
                block.to_owned()
            } else {
                format!("format = 1\n{block}")
            }
        })
        .collect()
}

fn parse(text: &str) -> voxfuse_scene::Result<Scene> {
    Scene::parse(text, Path::new("study/scene.toml"))
}

#[test]
fn the_first_documented_scene_means_what_it_says() {
    let scene = parse(&documented_scenes()[0]).unwrap();
    assert_eq!(scene.locate(&scene.sources["mr"].path), Path::new("study/t1.nii.gz"));
    assert_eq!((scene.shown(), scene.fusions["mix"].stage), (vec!["mix"], Some(Stage::Sample)));
    let camera = scene.view.camera.unwrap();
    assert_eq!(
        (camera.from, camera.projection, camera.height_mm),
        (Some(Side::Left), Some(Lens::Parallel), Some(280.0))
    );
}

#[test]
fn documented_scenes_suit_the_standard_plugins_and_survive_being_written() {
    let pipeline = voxfuse_scene::Pipeline::new(voxfuse_scene::load_plugins(&[]).into());
    for text in documented_scenes() {
        let scene = parse(&text).unwrap();
        pipeline.evaluate(&scene, &Default::default()).unwrap();
        assert_eq!(parse(&scene.to_toml().unwrap()).unwrap(), scene);
    }
}

/// The error for an unknown key lists every key of its table.
#[test]
fn the_reference_names_every_key() {
    let page =
        std::fs::read_to_string(voxfuse_testkit::workspace_root().join("docs/scenes.md")).unwrap();
    let tables = [
        "[sources.a]",
        "[fusions.a]",
        "[view]",
        "[view.camera]",
        "[view.lighting]",
        "[[view.cuts]]",
        "[[view.windows]]",
        "[view.slices]",
        "[view.turntable]",
        "[view.figure]",
        "[sources.a.transfer]",
        "[sources.a.labels]",
        "[sources.a.isosurface]",
        "[sources.a.layers.b]",
        "[[sources.a.steps]]",
        "[regions.a]",
        "[regions.a.sphere]",
        "[regions.a.box]",
        "[regions.a.threshold]",
        "[[regions.a.strokes]]",
        "[rulers.a]",
    ];
    for table in tables {
        let message = parse(&format!("format = 1\n{table}\nzzz = 1")).unwrap_err().to_string();
        let keys = message.split("The keys here are: ").nth(1).unwrap().split('.').next().unwrap();
        for key in keys.split(", ") {
            assert!(page.contains(&format!("`{key}`")), "docs/scenes.md lacks `{key}` of {table}");
        }
    }
}

#[test]
fn a_newer_or_unmarked_format_is_named_before_any_key() {
    assert!(parse("format = 2\nnew_key = 1").unwrap_err().to_string().contains("upgrade voxfuse"));
    assert!(parse("[sources.a]\npath = 'a'").unwrap_err().to_string().contains("format = 1"));
}

#[test]
fn any_name_and_path_survive_being_written() {
    let mut random = fastrand::Rng::with_seed(6);
    let mut text = || {
        (0..random.usize(1..9))
            .map(|_| random.choice("a.'\"\\\n[]#= é\u{7f}\0".chars().collect::<Vec<_>>()).unwrap())
            .collect::<String>()
    };
    for _ in 0..300 {
        let mut scene = Scene::default();
        scene.sources.insert(text(), Source::new(text()));
        assert_eq!(
            Scene::parse(&scene.to_toml().unwrap(), Path::new("scene.toml")).unwrap(),
            scene
        );
    }
}

#[test]
fn a_damaged_scene_is_an_error_or_a_scene_and_never_a_panic() {
    let mut random = fastrand::Rng::with_seed(7);
    let scenes = documented_scenes();
    let mut refused = 0;
    for _ in 0..2000 {
        let mut text: Vec<char> = random.choice(&scenes).unwrap().chars().collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..text.len());
            text.splice(
                at..at + random.usize(..2),
                random.choice(['é', '"', '[', ']', '-', '9', '\n', '=', ' ', '}']),
            );
        }
        if let Err(error) = parse(&String::from_iter(text)) {
            assert!(error.to_string().starts_with("study/scene.toml"), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 1000);
}

#[test]
fn settings_are_split_at_commas_outside_lists() {
    let mut source = Source::new("a");
    source.set("series=3,suv,spacing=1,1,2.5,tone.plugin=window,tone.params={ window = 80, level = 40 }").unwrap();
    assert_eq!(
        (source.series.as_deref(), source.suv, source.spacing),
        (Some("3"), Some(true), Some([1.0, 1.0, 2.5]))
    );
    assert_eq!(source.look.tone.unwrap().params["level"], 40);
    assert_eq!(
        ("union".parse(), "ref.nii".parse()),
        (Ok(GridChoice::Union), Ok(GridChoice::Like("ref.nii".into())))
    );
}

#[test]
fn sources_are_named_after_the_part_of_their_path_that_says_something() {
    let scene =
        Scene::of(["s/PET/image", "s/t1.nii.gz", "other/t1.mgz", "."].map(Source::new), None);
    assert_eq!(scene.shown(), ["PET", "t1", "t1-2", "volume"]);
}
