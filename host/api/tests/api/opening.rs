//! What bare files mean.

use std::sync::{Arc, Mutex};

use voxfuse_api::{Fusion, Library, Scene, Source, Volume};

use crate::{cube, ramp};

fn scan(name: &str, axis: usize) -> Source {
    Source::in_memory(name, ramp(8, axis))
}

fn labels() -> Source {
    Source::in_memory("labels", Volume::from_fn(cube(8), |[i, ..], _| (i / 3 * 7) as f32))
}

fn fused_sources(scene: &Scene) -> Vec<&str> {
    scene.fusions.values().flat_map(|fusion| &fusion.sources).map(String::as_str).collect()
}

#[test]
fn scans_are_fused_in_the_order_given_and_labels_are_drawn_over_them() {
    let scene = Library::new().scene_of([scan("z", 0), labels(), scan("a", 1)], None).unwrap();
    assert_eq!(fused_sources(&scene), ["z", "a"]);
    assert_eq!(scene.shown()[1..], ["labels"]);
    assert!(scene.sources["labels"].look.labels.is_some());
}

#[test]
fn a_strategy_gets_every_volume_that_is_not_known_to_be_labels_and_those_that_it_needs() {
    let library = Library::new();
    let sources_of = |sources: Vec<Source>, strategy: &str| {
        fused_sources(&library.scene_of(sources, Some(Fusion::new(strategy))).unwrap()).join(" ")
    };
    let mut declared = labels();
    declared.look.labels = Some(Default::default());
    assert_eq!(sources_of(vec![labels(), scan("a", 0), scan("b", 1)], "maximum"), "labels a b");
    assert_eq!(sources_of(vec![labels(), scan("a", 0), scan("b", 1)], "difference"), "a b");
    assert_eq!(sources_of(vec![scan("a", 0), scan("b", 1), declared.clone()], "maximum"), "a b");
    let mut weighted = Fusion::new("weighted-average");
    weighted.params.insert("weights".into(), vec![1, 1, 2].into());
    let scene = library.scene_of([scan("a", 0), scan("b", 1), declared.clone()], Some(weighted));
    assert_eq!(fused_sources(&scene.unwrap()), ["a", "b", "labels"]);
    assert_eq!(sources_of(vec![scan("a", 0), declared], "difference"), "a labels");
}

#[test]
fn scans_that_lie_apart_or_have_looks_of_their_own_are_not_fused() {
    let library = Library::new();
    let mut far = scan("far", 1);
    far.translate_mm = Some([500.0, 0.0, 0.0]);
    let mut styled = scan("styled", 1);
    styled.set("isosurface.value=0.5").unwrap();
    for other in [far, styled] {
        let scene = library.scene_of([scan("a", 0), other], None).unwrap();
        assert!(scene.fusions.is_empty());
        assert_eq!(scene.shown().len(), 2);
    }
}

#[test]
fn a_rendered_fusion_says_when_its_tones_are_not_those_of_fuse() {
    let heard = Arc::new(Mutex::new(String::new()));
    let listener = heard.clone();
    let library =
        Library::new().on_notice(move |notice| listener.lock().unwrap().push_str(&notice.message));
    let with_outlier = Volume::from_fn(cube(16), |index, at| match index {
        [0, 0, 0] => 1e4,
        _ => at.length() as f32,
    });
    let mut sources = [scan("a", 0), with_outlier.into()];
    library.scene_of(sources.clone(), Some(Fusion::new("maximum"))).unwrap();
    assert!(std::mem::take(&mut *heard.lock().unwrap()).contains("`fuse` takes other"));

    sources.iter_mut().for_each(|source| source.set("tone.plugin=min-max").unwrap());
    library.scene_of(sources, Some(Fusion::new("maximum"))).unwrap();
    assert_eq!(*heard.lock().unwrap(), "");
}
