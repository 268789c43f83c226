//! A look's minimum, maximum, threshold, opacity and inversion, and the colour bars that tell of them.

use voxfuse_api::{Fusion, Grid, Library, Scene, Source, Volume};
use voxfuse_volume::{DVec3, Modality};

use crate::first_picture::{colour_at, ct, pet};

/// Each value is its own position along R, in −100..100.
fn ruler(name: &str, keys: &str) -> Source {
    let grid = Grid::centred([201, 3, 3], [1.0; 3]).unwrap();
    let mut source = Source::in_memory(name, Volume::from_fn(grid, |_, at| at.x as f32));
    source.set(keys).unwrap();
    source
}

fn greys(keys: &str, values: [f64; 4]) -> [u8; 4] {
    let scene = Scene::of([ruler("a", keys)], None);
    values.map(|value| colour_at(&Library::new(), &scene, DVec3::X * value)[0])
}

#[test]
fn slices_obey_each_key() {
    let values = [-20.0, 10.0, 30.0, 70.0];
    assert_eq!(greys("minimum=0,maximum=50", values), [0, 51, 153, 255]);
    assert_eq!(greys("minimum=0,maximum=50,invert", values), [255, 204, 102, 0]);
    assert_eq!(greys("minimum=0,maximum=50,threshold=20", values), [0, 0, 153, 255]);
    assert_eq!(greys("minimum=0,maximum=50,threshold=60", values), [0, 0, 0, 255]);
    assert_eq!(greys("minimum=-45,maximum=30,threshold=-15,15", values), [85, 0, 255, 255]);
    assert_eq!(greys("minimum=0,maximum=50,threshold=20,invert", values), [255, 255, 102, 0]);
    let inverted_map = "minimum=0,maximum=50,threshold=20,invert,colour_table=red";
    assert_eq!(greys(inverted_map, values), [0, 0, 102, 0]);
    // The brain window runs from 0 to 80.
    assert_eq!(greys("window=brain", values), [0, 32, 96, 223]);
    assert_eq!(greys("window=brain,maximum=50", values), [0, 51, 153, 255]);
}

#[test]
fn rays_and_fusions_obey_threshold_and_opacity() {
    let library = Library::new();
    let points = "transfer.plugin=points,transfer.params.points=[[-50,1,1,1,0.8],[0,1,1,1,0.8]]";
    let keys = "minimum=0,maximum=100,threshold=40,opacity=0.5";
    let scene = Scene::of([ruler("a", &format!("{points},{keys}"))], None);
    let appearance = library.evaluate(&scene).unwrap().appearance("a").unwrap();
    assert_eq!([39.0, 41.0].map(|value| appearance.transfer_at(value)[3]), [0.0, 0.4]);

    let fused = library
        .fuse([ruler("a", keys), ruler("b", "minimum=200,maximum=300")], Fusion::new("maximum"));
    let tones = [139, 180].map(|column| fused.as_ref().unwrap().value([column, 1, 1]));
    assert!(tones[0] == 0.0 && (tones[1] - 0.4).abs() < 1e-4, "{tones:?}");
}

#[test]
fn levels_that_make_no_sense_are_refused() {
    for (keys, words) in [
        ("minimum=5,maximum=5", "higher than `minimum`"),
        ("minimum=500", "lower than the `maximum`"),
        ("threshold=3,-3", "lower end"),
        ("opacity=2", "between 0 and 1"),
        ("window=lungs", "choose among brain"),
    ] {
        let scene = Scene::of([ruler("a", keys)], None);
        let library = Library::new();
        let appearance = library.evaluate(&scene).and_then(|run| Ok(run.appearance("a")?));
        let error = appearance.unwrap_err().to_string();
        assert!(error.contains(words), "{keys}: {error}");
    }
}

#[test]
fn a_bar_has_the_colours_that_the_slice_has_for_its_values() {
    let library = Library::new();
    for (strategy, keys) in [
        ("colour-overlay", "minimum=0,maximum=85"),
        ("layered", "minimum=0,maximum=85,colour_table=viridis,threshold=30,opacity=0.7"),
        ("rgb-channels", "minimum=0,maximum=85"),
        ("lab-channels", "minimum=0,maximum=85"),
    ] {
        // The first source is background everywhere.
        let sources = [ruler("a", "minimum=200,maximum=300"), ruler("b", keys)];
        let scene = Scene::of(sources, Some(Fusion::new(strategy)));
        let bars = library.evaluate(&scene).unwrap().value_bars(strategy).unwrap();
        let bar = &bars.iter().find(|bar| bar.bar.title == "b").expect(strategy).bar;
        assert_eq!(bar.range, [0.0, 85.0]);
        for value in [10, 40, 80] {
            let shown = colour_at(&library, &scene, DVec3::X * value as f64);
            let told = bar.colours[3 * value].map(|part| (255.0 * part).round() as u8);
            assert!(
                (0..3).all(|n| shown[n].abs_diff(told[n]) <= 2),
                "{strategy}: {shown:?} {told:?}"
            );
        }
    }
}

#[test]
fn a_faint_overlays_bar_shows_it_over_tissue() {
    let library = Library::new();
    let overlay = ruler("b", "minimum=0,maximum=85,colour_table=hot,threshold=10,opacity=0.3");
    let sources = [ruler("a", "minimum=0,maximum=80"), overlay];
    let scene = Scene::of(sources, Some(Fusion::new("layered")));
    let bars = library.evaluate(&scene).unwrap().value_bars("layered").unwrap();
    let bar = &bars.iter().find(|bar| bar.bar.title == "b").unwrap().bar;
    // There the anatomy has its middle tone.
    let shown = colour_at(&library, &scene, DVec3::X * 40.0);
    let told = bar.colours[3 * 40].map(|part| (255.0 * part).round() as u8);
    assert!((0..3).all(|n| shown[n].abs_diff(told[n]) <= 2), "{shown:?} {told:?}");
}

#[test]
fn a_strategy_that_learns_its_colours_from_the_scans_has_no_bar() {
    let mut strategy = Fusion::new("pca");
    strategy.params.insert("output".into(), "colour".into());
    let scene = Scene::of([ct(), pet(Modality::Pet)], Some(strategy));
    assert_eq!(Library::new().evaluate(&scene).unwrap().value_bars("pca").unwrap(), []);
}
