//! WGSL files, run in a compute shader.

use voxfuse_loader::{ColourMap, OutputKind};
use voxfuse_volume::Progress;

use crate::{
    Folder, assert_close, assert_says, fuse, noise, oblique, prepare, row, with_positions,
};

#[test]
fn positions_are_right_in_every_block_and_region() {
    let folder = Folder::new();
    let code = "fn fuse(s: Sources, at: Place) -> f32 { return s[0].value + dot(at.mm, vec3f(1, 10, 100)); }";
    folder.script("place.wgsl", "sources = ['a']", code);
    let source = noise(oblique([130, 110, 45]), 1);
    let expected = with_positions(&source);
    let fusion = prepare(&folder.plugin(), &[], &[source]).unwrap();
    assert_close(&fusion.fuse(&Progress::default()).unwrap().to_f32(), &expected, 0.01);
    let part = fusion.fuse_region([5, 6, 7], [2, 1, 1], &Progress::default()).unwrap();
    assert_close(&part.to_f32(), &expected[fusion.grid().offset([5, 6, 7])..][..2], 0.01);
}

#[test]
fn every_form_and_parameter_arrives() {
    let folder = Folder::new();
    let declaration = "sources = ['a', { name = 'more', repeats = true }]
        params.pick = { choices = ['value', 'tone', 'colour', 'rest'] }
        params.gain = { default = 2.0 }
        params.count = { default = 3 }
        params.on = { default = true }
        params.tint = { type = 'colour', default = [0, 0.5, 1] }
        params.weights = { default = [7, 8] }
        params.unset = {}";
    let code = "fn fuse(s: Sources, at: Place) -> f32 {
        let last = s[SOURCES - 1];
        if !last.present { return missing(); }
        let rest = params.gain * f32(params.count) + f32(params.on) + params.tint.g + params.weights[1] + f32(is_missing(params.unset));
        return array(last.value, last.tone, last.colour.b, rest)[params.pick];
    }";
    folder.script("forms.wgsl", declaration, code);
    let plugin = folder.plugin();
    let last = row(&[10.0, f32::NAN, 20.0, 50.0]).with_colours(ColourMap::new(
        0.0,
        100.0,
        vec![[0.0; 4], [0.0, 0.0, 1.0, 1.0]],
    ));
    for sources in [vec![last.clone()], vec![row(&[0.0; 4]), row(&[1.0; 4]), last]] {
        for (pick, [a, b, c]) in [
            ("value", [10.0, 20.0, 50.0]),
            ("tone", [0.0, 0.25, 1.0]),
            ("colour", [0.1, 0.2, 0.5]),
            ("rest", [16.5; 3]),
        ] {
            assert_close(
                &fuse(&plugin, &[("pick", pick)], &sources).unwrap(),
                &[a, f32::NAN, b, c],
                1e-5,
            );
        }
    }
}

#[test]
fn the_return_type_makes_it_a_colour() {
    let folder = Folder::new();
    folder.script(
        "red.wgsl",
        "sources = ['a']",
        "fn fuse(s: Sources, at: Place) -> vec4f { return vec4f(s[0].tone, 0, 0.2, 1); }",
    );
    assert_eq!(folder.plugin().declaration().output, OutputKind::Colour);
    assert_eq!(
        fuse(&folder.plugin(), &[], &[row(&[3.0, 4.0])]).unwrap(),
        [0.0, 0.0, 51.0, 255.0, 255.0, 0.0, 51.0, 255.0]
    );
}

#[test]
fn an_error_points_at_the_authors_line() {
    let folder = Folder::new();
    let code = "fn fuse(s: Sources, at: Place) -> f32 {\n    return params.gian;\n}";
    folder.script("typo.wgsl", "sources = ['a']\nparams.gain = { default = 1.0 }", code);
    assert_says(folder.problem(), &["typo.wgsl:6:", "gian", "gain"]);
}
