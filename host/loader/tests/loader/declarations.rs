//! Declarations in TOML, and parameters as they are typed.

use serde_json::json;

use crate::{Folder, assert_says};

const EVERY_TYPE: &str = r#"sources = ["a", { name = "rest", kind = "colour", repeats = true }]
    params.weight = { default = 0.5, min = 0, max = 1 }
    params.levels = { default = 3, min = 1 }
    params.invert = { default = false }
    params.domain = { choices = ["tone", "physical"] }
    params.order = { choices = ["red", "blue"], default = [] }
    params.label = { default = "" }
    params.tint = { type = "colour", default = [1, 1, 1] }
    params.limit = { unit = "HU" }
    params.weights = { default = [], min = 0 }
    params.points = { default = [], fields = { value = {}, opacity = { max = 1 } } }
    params.bands = { type = "records", fields = { name = { type = "text", required = true }, width = { default = 2.0 } } }"#;

#[test]
fn typed_text_becomes_the_declared_type() {
    let folder = Folder::new();
    folder.script("every.py", EVERY_TYPE, "");
    let plugin = folder.plugin();
    assert_eq!((plugin.declaration().min_sources(), plugin.declaration().max_sources()), (1, None));
    for (key, text, expected) in [
        ("weight", "1", json!(1.0)),
        ("levels", "4.0", json!(4)),
        ("invert", "Yes", json!(true)),
        ("domain", "Physical", json!("physical")),
        ("order", "blue,red", json!(["blue", "red"])),
        ("label", "007", json!("007")),
        ("tint", "#ff0033", json!([1.0, 0.0, 0.2])),
        ("tint", "1,0,0.5", json!([1.0, 0.0, 0.5])),
        ("limit", "-1e3", json!(-1000.0)),
        ("weights", "2", json!([2.0])),
        ("weights", "[1, 2.5]", json!([1.0, 2.5])),
        ("points", "0,0;9,1", json!([[0.0, 0.0], [9.0, 1.0]])),
        ("points", "[[0, 0.5]]", json!([[0.0, 0.5]])),
        ("bands", r#"[{ name = "bone" }]"#, json!([{ "name": "bone", "width": 2.0 }])),
        ("bands", r#"{"name": "a", "width": 1}"#, json!([{ "name": "a", "width": 1.0 }])),
    ] {
        assert_eq!(
            plugin.params_from_text([(key, text)]).unwrap().get(key),
            Some(&expected),
            "{key}={text}"
        );
    }
    for (key, text, words) in [
        ("wieght", "1", "Did you mean `weight`?"),
        ("weight", "1.5", "from 0 to 1, not 1.5"),
        ("weight", "nan", "must be a number"),
        ("weight", "0,5", "must be a number"),
        ("limit", "1e300", "must be a number"),
        ("levels", "2.5", "whole number"),
        ("invert", "maybe", "true or false"),
        ("domain", "physicl", "Did you mean `physical`?"),
        ("tint", "255,0,0", "in 0..1"),
        ("weights", "1,-2", "of at least 0"),
        ("points", "0,0;1,2", "`points[1].opacity`"),
        ("points", "1,2,3", "rows [value, opacity]"),
        ("bands", "[{ width = 1 }]", "`bands[0].name` must be given"),
        ("bands", r#"[{ name = "a", widht = 1 }]"#, "Did you mean `width`?"),
    ] {
        let error = plugin.params_from_text([(key, text)]).unwrap_err();
        assert!(error.is_usage());
        assert_says(error, &["fusion/every", words]);
    }
}

#[test]
fn whatever_is_typed_is_refused_or_stays_valid() {
    let folder = Folder::new();
    folder.script("every.py", EVERY_TYPE, "");
    let plugin = folder.plugin();
    let mut random = fastrand::Rng::with_seed(1);
    let pieces = [
        "1", "0", ".", ",", ";", "[", "]", "{", "}", "#", "é", "-", "e9", "\"", "=", "red", " ",
        "ff", "null",
    ];
    let mut accepted = 0;
    for param in plugin.declaration().params.iter().cycle().take(5000) {
        let text: String =
            (0..random.usize(..6)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        if let Ok(params) = plugin.params_from_text([(&param.name, &text)]) {
            assert_eq!(plugin.params(params.values()).unwrap(), params);
            accepted += 1;
        }
    }
    assert!(accepted > 500);
}

#[test]
fn a_wrong_declaration_names_its_line() {
    for (declaration, words) in [
        ("sources = ['a']\ntitel = 'x'", &["bad.py:3:", "Did you mean `title`?"][..]),
        (
            "sources = ['a']\n\nparams.gain = { defualt = 1 }",
            &["bad.py:4:", "Did you mean `default`?"],
        ),
        ("sources = ['a']\nparams.gain = 1.0", &["bad.py:3:", "{ default = 1.0 }"]),
        ("sources = [{ name = 'a', kind = 'color' }]", &["bad.py:2:", "Did you mean `colour`?"]),
        ("sources = ['a']\nneighbourhood = -1", &["bad.py:3:", "radius"]),
        ("sources = ['a'\n", &["bad.py:2:"]),
        ("title = 'no sources'", &["at least one source"]),
        ("id = 'Two Words'\nsources = ['a']", &["lower-case"]),
        (
            "sources = ['a']\nparams.gain = { default = 5, max = 1 }",
            &["default of `gain`", "at most 1"],
        ),
    ] {
        let folder = Folder::new();
        folder.script("bad.py", declaration, "");
        assert_says(folder.problem(), words);
    }
}

#[test]
fn a_script_may_come_from_any_editor() {
    let folder = Folder::new();
    let text = "\u{feff}# --- voxfuse ---\r\n# sources = ['a']\r\n#\r\n# ---\r\n";
    folder.write("My_Blend.PY", text);
    assert_eq!(folder.plugin().id(), "my-blend");
    folder.write("My_Blend.PY", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_says(folder.problem(), &["not UTF-8"]);
    folder.write("My_Blend.PY", "# --- voxfuse ---\n# sources = ['a']\nimport numpy\n");
    assert_says(folder.problem(), &["PY:1:", "ends with the line `# ---`"]);
}

#[test]
fn editors_follow_their_hints_and_a_plugin_without_any_keeps_those_it_had() {
    let edited_by = |params: &str| {
        let folder = Folder::new();
        folder.script("tone.py", &format!("kind = 'tone-map'\n{params}"), "");
        let plugin = folder.plugin();
        let param = plugin.declaration().param_with(voxfuse_plugin::Editor::WindowWidth);
        param.map(|param| param.name.clone())
    };
    let hinted = "params.window = {}\nparams.span = { editor = 'window-width' }";
    assert_eq!(edited_by(hinted).unwrap(), "span");
    assert_eq!(edited_by("params.window = {}\nparams.level = {}").unwrap(), "window");
    assert_eq!(edited_by("params.span = {}"), None);
}

#[test]
fn what_suits_only_another_kind_is_refused() {
    for (declaration, words) in [
        ("sources = ['a']\nparams.mask = { type = 'volume' }", "only a filter"),
        ("kind = 'filter'\nsources = ['a']", "declares no sources"),
        ("kind = 'reader'", "`extensions`"),
        ("kind = 'reader'\nextensions = ['.lab']", "without its first dot"),
        ("kind = 'transfer'\nparams.gain = { editor = 'bands' }", "does not have the shape"),
        ("kind = 'transfer'\nparams.gain = { editor = 'bnads' }", "must be bands"),
    ] {
        let folder = Folder::new();
        folder.script("wrong.py", declaration, "");
        assert_says(folder.problem(), &[words]);
    }
}
