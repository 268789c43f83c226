use super::*;

fn arguments(weight: f32) -> Arguments {
    let params = [
        ("weight", Value::Float(weight)),
        ("target", Value::Choice(1)),
        ("keep-hue", Value::Bool(true)),
        ("weights", Value::List(vec![])),
        ("tint", Value::Colour([1.0; 4])),
        ("x; } fn evil() {", Value::Int(-1)),
    ];
    Arguments::new(params.map(|(name, value)| (name.to_owned(), value)).to_vec(), vec![1.0, 2.0])
}

fn fusion(text: &str) -> Result<PluginFunction, ShaderError> {
    PluginFunction::fusion(&Code::new("mine.wgsl", text), 2, arguments(0.5))
}

fn validate(text: &str) {
    let module = naga::front::wgsl::parse_str(text).unwrap_or_else(|e| panic!("{e}\n{text}"));
    naga::valid::Validator::new(Default::default(), Default::default()).validate(&module).unwrap();
}

const RICH: &str = "
struct Pair { tone: f32, weight: f32 }
const weight = 2.0; /* fn hidden() /* nested */ */
var<private> count: i32;
fn tone(p: Pair) -> f32 { return p.tone * p.weight * weight; }
fn fuse(s: Sources, at: Place) -> vec4f {
    var sum = prepared(1u);
    for (var i = 0; i < SOURCES; i++) { sum += prepared((i)) * params.weights[i]; count++; }
    if params.keep_hue && params.target_ == 1 && params.weights_count == 0 { sum = missing(); }
    return params.tint * tone(Pair(s[0].tone, params.weight)) * sum;
}";

#[test]
fn two_plugins_with_the_same_names_share_a_shader() {
    let function = fusion(RICH).unwrap();
    assert_eq!(function.output(), Output::Colour);
    let host = "fn tone() { a_setup(); b_setup(); _ = a_fuse(a_Sources(), Place()); }";
    validate(&[CONTRACT, &function.wgsl("a_", 0, 0), &function.wgsl("b_", 0, 2), host].concat());
}

#[test]
fn values_change_the_bytes_and_not_the_text() {
    let with = |weight| PluginFunction::fusion(&Code::new("", RICH), 2, arguments(weight)).unwrap();
    assert_eq!(with(0.25).wgsl("p_", 0, 0), with(0.75).wgsl("p_", 0, 0));
    assert_eq!(with(0.25).uniform_bytes()[..4], 0.25_f32.to_le_bytes());
    assert_eq!(with(0.25).storage_bytes(), None);
}

#[test]
fn reading_beyond_the_inline_numbers_falls_back_to_storage() {
    let function =
        fusion("fn fuse(s: Sources, at: Place) -> f32 { return prepared(99); }").unwrap();
    assert_eq!(function.storage_bytes().unwrap().len(), 8);
    validate(&[CONTRACT, &function.wgsl("p_", 0, 0)].concat());
}

#[test]
fn errors_point_at_the_authors_line() {
    let head = "// µ header\nfn fuse(s: Sources, at: Place) -> f32 {\n";
    for (body, line, words) in [
        ("    return prepared(0) + nonsense;\n}", 3, "nonsense"),
        ("\n    return params.wieght;\n}", 4, "the parameters are: weight"),
        ("    let a = 1.0\n    return a;\n}", 4, "`;`"),
        ("    return s[0].tone;\n", 3, "ends too soon"),
        ("\n\n    return s[0].tone * s[1].present;\n}", 5, ""),
        ("    return 0.0;\n}\nfn missing() {}", 5, "voxfuse declares"),
        ("    return 0.0;\n}\n@group(1) @binding(0) var<uniform> u: f32;", 5, "no buffers"),
        ("    return dpdx(s[0].tone);\n}", 2, "derivatives"),
    ] {
        let error = fusion(&format!("{head}{body}")).unwrap_err();
        assert_eq!(error.position.map(|p| p.0), Some(line), "{error}");
        let text = error.to_string();
        assert!(text.starts_with(&format!("mine.wgsl:{line}:")) && text.contains(words), "{text}");
    }
}

#[test]
fn a_wrong_or_absent_signature_shows_the_right_one() {
    for text in
        ["", "fn fuse(s: Sources) -> f32 { return 0.0; }", "fn fuse(s: Sources, at: Place) {}"]
    {
        assert!(fusion(text).unwrap_err().message.contains("at: Place) -> f32"), "{text}");
    }
    let code = Code::new("max", "fn start() -> vec4f { return vec4f(); }");
    let error = PluginFunction::projection(&code, Arguments::default()).unwrap_err();
    assert!(error.message.contains("no `accumulate`"), "{error}");
}

#[test]
fn mangled_text_is_refused_or_splices_cleanly() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..300 {
        let mut text: Vec<char> = RICH.chars().collect();
        let at = random.usize(..text.len());
        text[at] = random.choice("(){}/*<>.;é x".chars().collect::<Vec<_>>()).unwrap();
        match fusion(&text.into_iter().collect::<String>()) {
            Ok(function) => validate(&[CONTRACT, &function.wgsl("p_", 0, 0)].concat()),
            Err(error) => assert!(error.to_string().starts_with("mine.wgsl")),
        }
    }
}
