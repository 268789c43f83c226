//! The search order, `list`, `show`, `new` and `install`, and a script at every stage.

use serde_json::Value;

use super::Shell;

fn constant(id: &str, value: u32) -> String {
    format!(
        "// --- voxfuse ---\n// id = '{id}'\n// sources = ['a']\n// ---\nfn fuse(s: Sources, at: Place) -> f32 {{ return {value}.0; }}\n"
    )
}

#[test]
fn the_search_order_holds() {
    let shell = Shell::new();
    for folder in ["given", "variable", "installed", "bin/plugins", "."] {
        shell.write(&format!("{folder}/mine.wgsl"), constant("difference", 1));
    }
    shell.sh("ln \"$(command -v voxfuse)\" bin/ || cp \"$(command -v voxfuse)\" bin/; voxfuse plugin install installed").success();
    let place = |line: &str| {
        shell.sh(&format!("{line} plugin show difference --json")).json()["place"].clone()
    };
    assert_eq!(place("VOXFUSE_PLUGIN_PATH=variable bin/voxfuse --plugins given"), "given");
    assert_eq!(place("VOXFUSE_PLUGIN_PATH=absent:variable bin/voxfuse"), "environment");
    assert_eq!(place("bin/voxfuse"), "user");
    assert_eq!(
        place("rm \"$XDG_DATA_HOME/voxfuse/plugins/mine.wgsl\"; bin/voxfuse"),
        "beside-program"
    );
    // Empty entries must not mean the working folder, which holds such a plugin too.
    assert_eq!(place("rm -r bin/plugins; VOXFUSE_PLUGIN_PATH=: bin/voxfuse"), "built-in");
}

#[test]
fn list_and_show_describe_what_loaded_and_name_what_did_not() {
    let shell = Shell::new();
    let path = shell.write("p/good.wgsl", constant("good", 1));
    shell.write("p/bad.wgsl", constant("bad", 1).replace("return", "retrun"));
    let listed = shell.run("--plugins p plugin list").success();
    assert!(
        listed.stderr.contains("bad.wgsl:5:") && listed.stdout.contains("good.wgsl (wgsl)"),
        "{listed:?}"
    );
    let all = shell.run("--plugins p plugin list --json --kind fusion").json();
    let good: &Value =
        all.as_array().unwrap().iter().find(|plugin| plugin["id"] == "good").unwrap();
    assert_eq!(
        std::fs::canonicalize(good["origin"].as_str().unwrap()).unwrap(),
        path.canonicalize().unwrap()
    );
    assert_eq!(good["stages"], serde_json::json!(["voxel", "sample", "image"]));

    let shown = shell.run("plugin show weighted-average").success().stdout;
    assert!(shown.contains("weight: a number from 0 to 1") && shown.contains("Sources"), "{shown}");
    assert!(shell.run("plugin show maximum").success().stderr.contains("projection/maximum"));
    let unknown = shell.run("plugin show wieghted-average");
    assert!(unknown.code != Some(0) && unknown.stderr.contains("Did you mean `weighted-average`?"));
    assert!(shell.run("--plugins p plugin show bad").stderr.contains("Its file did not load"));
}

#[test]
fn new_and_install_refuse_with_a_remedy_and_lose_nothing() {
    let shell = Shell::new();
    shell.write("taken/notes.txt", "mine");
    shell.write("plain.py", "def fuse(block): pass");
    shell.run("plugin new taken --lang python").failure(1, &["exists already"]);
    for (line, words) in
        [("My.Blend --lang c", "lower-case"), ("score --lang wgsl --kind metric", "use python")]
    {
        let refused = shell.run(&format!("plugin new {line}"));
        assert!(refused.code != Some(0) && refused.stderr.contains(words), "{refused:?}");
    }
    assert_eq!(shell.files(), ["plain.py", "taken"]);
    shell.run("plugin install plain.py").failure(1, &["--- voxfuse ---"]);
    shell.run("plugin install absent.py").failure(1, &["absent.py", "cannot read"]);
    shell.run("plugin new unbuilt --lang rust").success();
    shell.run("plugin install unbuilt").failure(1, &["cargo build --release"]);
}

#[test]
fn python_runs_nothing_from_the_working_folder() {
    let shell = Shell::with_scans();
    for module in ["json.py", "numpy.py", "mmap.py"] {
        shell.write(module, "raise SystemExit('run from the working folder')");
    }
    shell.write("p/helper.py", "GAIN = 2");
    let code = "from helper import GAIN\ndef fuse(b):\n    print('fusing')\n    return GAIN * b.sources[0].value";
    shell.write("p/double.py", format!("# --- voxfuse ---\n# sources = ['a']\n# ---\n{code}"));
    let fused = shell.sh("voxfuse --plugins p fuse ct.nii.gz -s double -o out.nii").success();
    assert!(
        fused.stderr.contains("double: fusing") && !fused.stdout.contains("fusing"),
        "{fused:?}"
    );
    assert_eq!(
        shell.voxels("out.nii"),
        shell.voxels("ct.nii.gz").iter().map(|value| 2.0 * value).collect::<Vec<_>>()
    );
}

#[test]
fn one_wgsl_file_runs_at_all_three_stages() {
    let shell = Shell::with_scans();
    let code = "fn fuse(s: Sources, at: Place) -> vec4f { return vec4f(0, 1, 0, select(0.0, 1.0, s[0].tone > 0.2)); }";
    shell.write(
        "p/green.wgsl",
        format!("// --- voxfuse ---\n// sources = ['a', 'b']\n// ---\n{code}"),
    );
    for stage in ["voxel", "sample", "image"] {
        let sources = "[sources.ct]\npath = 'ct.nii.gz'\n[sources.mr]\npath = 'mri.nii.gz'";
        let fusion =
            format!("[fusions.f]\nplugin = 'green'\nsources = ['ct', 'mr']\nstage = '{stage}'");
        let view = "[view]\nshow = 'f'\nsize = [48, 48]\nshading = false\nbackground = [0, 0, 0]";
        shell.write("scene.toml", format!("format = 1\n{sources}\n{fusion}\n{view}"));
        shell.sh("voxfuse --plugins p render scene.toml -o out.png").success();
        let file = std::io::Cursor::new(std::fs::read(shell.path("out.png")).unwrap());
        let mut picture = png::Decoder::new(file).read_info().unwrap();
        let mut pixels = vec![0; picture.output_buffer_size().unwrap()];
        picture.next_frame(&mut pixels).unwrap();
        let channels = pixels.len() / (48 * 48);
        let green = pixels
            .chunks(channels)
            .filter(|pixel| pixel[1] > 200 && pixel[0].max(pixel[2]) < 10)
            .count();
        assert!((100..48 * 48 - 100).contains(&green), "{green} green pixels at the {stage} stage");
    }
}
