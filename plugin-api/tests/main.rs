//! The SDK by itself: geometry, tables, the test helpers, and the copy that `plugin new` writes.

use std::path::Path;

use voxfuse_plugin::prelude::*;
use voxfuse_plugin::testing::{Test, TestSource};
use voxfuse_plugin::{Region, bundle};

#[test]
fn tiles_cover_a_region_exactly_once_and_grow_within_the_grid() {
    let mut random = fastrand::Rng::with_seed(1);
    let grid = Region { offset: [0; 3], shape: [12; 3] };
    for _ in 0..200 {
        let mut sides = |least| [(); 3].map(|()| random.usize(least..7));
        let region = Region { offset: sides(0), shape: sides(1) };
        let tile = sides(0);
        let margin = sides(0);
        let mut covered = Array3::<u32>::zeros(grid.shape);
        for tile @ Region { offset: [k, j, i], shape } in region.tiles(tile) {
            covered
                .slice_mut(s![k..k + shape[0], j..j + shape[1], i..i + shape[2]])
                .map_inplace(|count| *count += 1);
            let grown = tile.grown(margin, grid.shape);
            assert!(region.contains(&tile) && grown.contains(&tile) && grid.contains(&grown));
            assert_eq!(tile.grown([usize::MAX; 3], grid.shape), grid);
        }
        assert!(
            covered.iter().all(|&count| count <= 1) && covered.sum() as usize == region.voxels()
        );
    }
}

#[test]
fn curves_are_exact_at_their_ends_and_keep_nan() {
    let values = [-5.0, 10.0, 12.5, 20.0, 21.0, f32::INFINITY, f32::NAN];
    for (curve, expected) in [
        (Curve::linear(10.0, 20.0), [0.0, 0.0, 0.25, 1.0, 1.0, 1.0]),
        (Curve::linear(10.0, 20.0).above(0.0), [0.0, 0.0, 0.25, 1.0, 0.0, 0.0]),
        (Curve::linear(10.0, 10.0), [0.0, 0.0, 1.0, 1.0, 1.0, 1.0]),
        (Curve::from_table(10.0, 20.0, vec![0.0, 1.0, 0.5]), [0.0, 0.0, 0.5, 0.5, 0.5, 0.5]),
    ] {
        let mut tones = [0.0; 7];
        curve.apply(&values, &mut tones);
        for tones in [tones, values.map(|value| curve.at(value))] {
            assert!(tones[..6] == expected && tones[6].is_nan(), "{curve:?} gives {tones:?}");
        }
    }
    assert!(
        Curve::linear(1.0, 0.0).check().is_err() && Curve::linear(0.0, f32::NAN).check().is_err()
    );
}

#[test]
fn layers_add_opacity_and_mix_colour_by_it() {
    let layers = Layers::new(0.0, 10.0, 3)
        .gradient(4.0, 2)
        .layer("red", |_| [1.0, 0.0, 0.0, 0.25])
        .layer_2d("blue", |value, gradient| [0.0, 0.0, 1.0, value / 10.0 * gradient / 4.0])
        .layer("hidden", |_| [1.0; 4])
        .hidden(true);
    assert_eq!(layers.check(), Ok(()));
    assert_eq!(layers.at(5.0, 2.0), [0.5, 0.0, 0.5, 0.5]);
    assert_eq!(layers.at(99.0, 99.0), [0.2, 0.0, 0.8, 1.0]);
    assert_eq!(layers.at(f32::NAN, 2.0), [0.0; 4]);
    assert_eq!(layers.at(5.0, f32::NAN), [1.0, 0.0, 0.0, 0.25]);
    assert!(layers.layer("bytes", |_| [255.0; 4]).check().is_err());
}

/// The difference from the next voxel along a row, declaring the given radius.
struct Slope(usize);

impl Fusion for Slope {
    fn declare(&self) -> Declaration {
        let declaration = Declaration::new("slope", "Slope").source("a", SourceKind::Scalar);
        declaration.neighbourhood(Neighbourhood::Radius([0, 0, self.0]))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        block.log(block.source(0).modality());
        let values = block.value(0);
        let step = block.spacing()[2] as f32;
        out.fill_with(|[k, j, i]| {
            values.get([k, j, i + 1]).map_or(0.0, |next| (next - values[[k, j, i]]) / step)
        })
    }
}

#[test]
fn a_test_in_blocks_shows_a_neighbourhood_that_is_declared_too_small() {
    let source = TestSource::new([0.0, 2.0, 6.0, 12.0]).modality("CT");
    let test = Test::new().source(source).spacing([9.0, 9.0, 2.0]).in_blocks([1, 1, 2]);
    assert_eq!(test.fuse(&Slope(1)).unwrap().values(), [1.0, 2.0, 3.0, 0.0]);
    assert_eq!(test.fuse(&Slope(0)).unwrap().values(), [1.0, 0.0, 3.0, 0.0]);
    assert_eq!(test.messages()[0], "CT");
    assert!(
        test.param("gain", 1)
            .fuse(&Slope(1))
            .unwrap_err()
            .to_string()
            .contains("no parameter `gain`")
    );
}

#[test]
fn the_bundle_holds_every_source_file() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut waiting = vec![root.join("src")];
    while let Some(path) = waiting.pop() {
        match std::fs::read_dir(&path) {
            Ok(entries) => waiting.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => assert!(
                bundle::FILES.iter().any(|(name, _)| root.join(name) == path),
                "{path:?} is not bundled"
            ),
        }
    }
}

#[derive(Choice, Debug, PartialEq)]
enum Rule {
    NotBone,
    Blank,
}

#[derive(Params, Debug, PartialEq)]
struct Settings {
    /// Two lines
    /// of help.
    #[param(default = 0.3, min = -1, max = 1.5, unit = "mm")]
    gain: f32,
    levels: usize,
    r#loop: bool,
    #[param(default = "bone")]
    name: String,
    #[param(default = Rule::Blank)]
    rule: Rule,
    rules: Vec<Rule>,
    #[param(default = vec![1.0, 2.0])]
    weights: Vec<f64>,
    #[param(colour, default = [1.0, 0.5, 0.0])]
    tint: [f32; 3],
    seed: Option<[f64; 2]>,
}

#[test]
fn derived_parameters_are_those_that_the_builder_makes_and_read_back() {
    let words = ["not-bone", "blank"];
    let by_hand = [
        Param::number("gain", 0.3).range(-1.0, 1.5).unit("mm").help("Two lines of help"),
        Param::integer("levels", 0).at_least(0.0).required(),
        Param::flag("loop", false),
        Param::text("name", "bone"),
        Param::choice("rule", words).default_value("blank"),
        Param::choices("rules", words),
        Param::list("weights").default_value(json!([1.0, 2.0])),
        Param::colour("tint", [1.0, 0.5, 0.0]),
        Param::list("seed").length(2),
    ];
    let declaration = Declaration::new("all", "All").params::<Settings>();
    assert_eq!(declaration.params, by_hand);

    let given = json!({ "levels": 2, "rules": ["not-bone"], "tint": "#0000ff", "seed": [1, 2] });
    let params = declaration.resolve(given.as_object().unwrap()).unwrap();
    let expected = Settings {
        gain: 0.3,
        levels: 2,
        r#loop: false,
        name: "bone".into(),
        rule: Rule::Blank,
        rules: vec![Rule::NotBone],
        weights: vec![1.0, 2.0],
        tint: [0.0, 0.0, 1.0],
        seed: Some([1.0, 2.0]),
    };
    assert_eq!(<Settings as voxfuse_plugin::ParamSet>::read(&params).unwrap(), expected);
}

#[derive(Params, Debug, PartialEq)]
struct Knot {
    #[param(default = 0.0)]
    value: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    opacity: f32,
}

#[derive(Params, Debug, PartialEq)]
struct Tissue {
    name: String,
    #[param(required)]
    corners: Vec<f32>,
    #[param(table, default = vec![Knot { value: 5.0, opacity: 0.5 }])]
    knots: Vec<Knot>,
}

#[derive(Params, Debug, PartialEq)]
struct Nested {
    tissues: Vec<Tissue>,
}

#[test]
fn derived_records_and_tables_are_those_that_the_builder_makes_and_read_back() {
    let columns = [Param::number("value", 0.0), Param::number("opacity", 0.0).range(0.0, 1.0)];
    let fields = [
        Param::text("name", "").required(),
        Param::list("corners").required(),
        Param::table("knots", columns).default_value(json!([[5.0, 0.5]])),
    ];
    let declaration = Declaration::new("nested", "Nested").params::<Nested>();
    assert_eq!(declaration.params, [Param::records("tissues", fields)]);

    let given = json!({ "tissues": [
        { "name": "fat", "corners": [1] },
        { "name": "bone", "corners": [2, 3], "knots": [[200, 0.25]] },
    ] });
    let params = declaration.resolve(given.as_object().unwrap()).unwrap();
    let Nested { tissues } = voxfuse_plugin::ParamSet::read(&params).unwrap();
    assert_eq!(tissues[0].knots, [Knot { value: 5.0, opacity: 0.5 }]);
    let knots = vec![Knot { value: 200.0, opacity: 0.25 }];
    assert_eq!(tissues[1], Tissue { name: "bone".into(), corners: vec![2.0, 3.0], knots });
}

#[test]
fn an_image_holds_an_array_of_any_layout_with_i_changing_fastest() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..50 {
        let mut array = Array3::from_shape_simple_fn([4, 3, 5], || random.f32());
        array.slice_collapse(s![random.usize(..2)..random.usize(3..5), .., ..]);
        array.swap_axes(random.usize(..3), random.usize(..3));
        if random.bool() {
            array.invert_axis(Axis(random.usize(..3)));
        }
        let expected: Vec<f32> =
            ndarray::indices(array.dim()).into_iter().map(|at| array[at]).collect();
        assert_eq!(Image::values(array).numbers, expected);
    }
}
