//! Finding, hiding and reloading.

use voxfuse_loader::{Change, Kind, Library, Purpose, Registry, SearchPath};

use crate::{Folder, assert_says, probe};

pub fn constant_in_c(id: &str, value: u32) -> String {
    format!(
        "static int run(const vf_call *c) {{ c->out[0] = {value}; return 0; }}\nVOXFUSE_EXPORT(\"id = '{id}'\\nsources = ['a']\", NULL, run)"
    )
}

#[test]
fn many_libraries_load_each_as_itself_beside_broken_ones() {
    let folder = Folder::new();
    let whole = std::fs::read(folder.compile("one", &constant_in_c("one", 1))).unwrap();
    folder.compile("two", &constant_in_c("two", 2));
    folder.write("a_cut.so", &whole[..whole.len() / 2]);
    folder.write("b_text.so", "not a library");
    let mut foreign = whole.clone();
    match cfg!(target_os = "macos") {
        true => foreign[4] = 18,    // a Mach-O file's processor: PowerPC
        false => foreign[18] = 243, // an ELF file's machine: RISC-V
    }
    folder.write("c_foreign.so", foreign);
    folder.compile("d_future", "const uint32_t VOXFUSE_PLUGIN_HEADER[64] = {2, 3, 4};");
    folder.compile("e_other_abi_stable", "const uint32_t VOXFUSE_PLUGIN_HEADER[64] = {1, 0, 0};");
    folder.compile("f_new_c", "const vf_plugin *voxfuse_c_plugin(size_t n) { static vf_plugin p = {7}; return n ? 0 : &p; }");
    folder.compile_with(
        "g_unlinked",
        &format!("void absent(void); void f(void) {{ absent(); }}\n{}", constant_in_c("g", 0)),
        if cfg!(target_os = "macos") { &["-Wl,-undefined,dynamic_lookup"] } else { &[] },
    );
    folder.compile(
        "unrelated",
        "__attribute__((constructor)) static void start(void) { __builtin_trap(); }",
    );

    let registry = folder.registry();
    assert_eq!([probe(&registry, "one"), probe(&registry, "two")], [1.0, 2.0]);
    let problems: Vec<_> = registry.problems().collect();
    let expected: [&[&str]; 7] = [
        &["a_cut.so", "damaged"],
        &["b_text.so", "not a library"],
        &["c_foreign.so", "another system"],
        &["d_future.so", "2.3.4", voxfuse_plugin::VERSION, "Update voxfuse"],
        &["e_other_abi_stable.so", "abi_stable 0.0, not 0.11"],
        &["f_new_c.so", "version 7", "version 1"],
        &["g_unlinked.so", "absent"],
    ];
    assert_eq!(problems.len(), expected.len(), "{problems:?}");
    problems.iter().zip(expected).for_each(|(problem, words)| assert_says(problem, words));
    assert_says(registry.passed_over().next().unwrap(), &["unrelated.so"]);
    assert_says(registry.get(Kind::Fusion, "d-future").unwrap_err(), &["did not load", "2.3.4"]);
    assert_says(registry.get(Kind::Fusion, "twoo").unwrap_err(), &["Did you mean `two`?"]);
    assert_says(registry.get(Kind::Metric, "two").unwrap_err(), &["a fusion plugin"]);
}

#[test]
fn a_very_long_exported_name_is_no_damage() {
    let folder = Folder::new();
    let code = format!("void {}(void) {{}}\n{}", "f".repeat(20_000), constant_in_c("long", 4));
    folder.compile("long", &code);
    assert_eq!(probe(&folder.registry(), "long"), 4.0);
}

#[test]
fn a_universal_library_is_judged_by_its_part_for_this_processor() {
    const START: u32 = 1 << 14;
    let folder = Folder::new();
    let path = folder.compile("universal", "void unrelated(void) {}");
    let part = std::fs::read(&path).unwrap();
    // Each entry is a processor, its subtype, and the part's start, length and alignment.
    let entry = |processor, start| [processor, 0, start, part.len() as u32, 14];
    let power_pc = 18;
    let x86_64 = 0x0100_0007;
    let arm64 = 0x0100_000c;
    let entries = [entry(power_pc, 0), entry(x86_64, START), entry(arm64, START)];
    let words = [&[0xcafe_babe, 3], entries.as_flattened()].concat();
    let mut bytes: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).collect();
    bytes.resize(START as usize, 0);
    std::fs::write(&path, [bytes, part].concat()).unwrap();
    let registry = folder.registry();
    assert_eq!((registry.problems().count(), registry.passed_over().count()), (0, 1));
}

#[test]
#[cfg(target_os = "linux")]
fn a_library_that_needs_its_neighbour_loads_from_its_own_folder() {
    let folder = Folder::new();
    folder.compile("libhelper", "int helper(void) { return 5; }");
    let code = "int helper(void);\n".to_owned()
        + &constant_in_c("needy", 0).replace("= 0;", "= helper();");
    let search = format!("-L{}", folder.0.path().display());
    folder.compile_with("needy", &code, &[&search, "-lhelper", "-Wl,-rpath,$ORIGIN"]);
    assert_eq!(probe(&folder.registry(), "needy"), 5.0);
}

#[test]
fn an_earlier_folder_hides_a_later_one_and_inherits_its_default() {
    let first = Folder::new();
    let second = Folder::new();
    let winner = first.script("curve.py", "kind = 'tone-map'", "");
    let hidden = second.script("curve.py", "kind = 'tone-map'\ndefault_for = ['data']", "");
    second.script("other.py", "id = 'curve'\nkind = 'metric'", "");
    let folders = [first.0.path().into(), second.0.path().into(), first.0.path().join("absent")];
    let registry = Registry::load(SearchPath::only(&folders), Library::new);
    assert_eq!(registry.default_for(Kind::ToneMap, Purpose::Data).unwrap().path(), Some(&*winner));
    assert!(registry.default_for(Kind::ToneMap, Purpose::Display).is_err());
    assert_eq!(registry.hidden()[0].path(), Some(&*hidden));
    assert_says(registry.find("curve").unwrap_err(), &["tone-map/curve or metric/curve"]);
    assert_says(registry.problems().next().unwrap(), &["absent", "cannot look"]);
}

#[test]
fn a_changed_file_reloads_and_a_broken_one_keeps_the_working_version() {
    type Write = fn(&Folder, u32) -> std::path::PathBuf;
    let languages: [(Write, &str); 3] = [
        (|folder, n| folder.compile("live", &constant_in_c("live", n)), "\x7fELF half written"),
        (
            |folder, n| {
                folder.script(
                    "live.wgsl",
                    "sources = ['a']",
                    &format!("fn fuse(s: Sources, at: Place) -> f32 {{ return {n}.0; }}"),
                )
            },
            "// --- voxfuse ---\n// sources = ['a']\n// ---\nfn fuse(",
        ),
        (
            |folder, n| {
                folder.script(
                    "live.py",
                    "sources = ['a']",
                    &format!("def fuse(b): return b.sources[0].value * {n}"),
                )
            },
            "# --- voxfuse ---\n# sources = ['a']\n# ---\nimport no_such_module",
        ),
    ];
    for (write, broken) in languages {
        let folder = Folder::new();
        let path = write(&folder, 1);
        let mut registry = folder.registry();
        let before = registry.clone();
        assert_eq!((registry.reload(), probe(&registry, "live")), (vec![], 1.0));

        write(&folder, 2);
        assert_eq!(registry.reload(), [Change::Loaded(path.clone())]);
        for text in [broken, ""] {
            std::fs::write(&path, text).unwrap();
            assert!(matches!(registry.reload()[..], [Change::Failed(_)]));
            assert_eq!((probe(&registry, "live"), registry.problems().count()), (2.0, 1));
        }
        write(&folder, 3);
        registry.reload();
        assert_eq!((probe(&registry, "live"), registry.problems().count()), (3.0, 0));
        assert_eq!(
            probe(&before, "live"),
            1.0,
            "work in progress keeps the version that it began with"
        );

        std::fs::remove_file(&path).unwrap();
        assert_eq!(registry.reload(), [Change::Removed(path)]);
        assert!(registry.plugins().is_empty());
    }
}

/// Multiplies its source, and says that it has.
struct Gain(f32);

impl voxfuse_plugin::Fusion for Gain {
    fn declare(&self) -> voxfuse_plugin::Declaration {
        voxfuse_plugin::Declaration::new("gain", "Gain").source("a", Default::default())
    }

    fn fuse(
        &self,
        block: &voxfuse_plugin::Block,
        out: &mut voxfuse_plugin::Output,
    ) -> voxfuse_plugin::Result<()> {
        block.log("multiplied");
        out.map([block.value(0)], |[value]| self.0 * value)
    }
}

#[test]
fn a_registered_plugin_comes_first_and_is_keyed_by_its_fingerprint() {
    let built_in = || voxfuse_plugin::Library::new().fusion(Gain(1.0));
    let mut registry = voxfuse_loader::Registry::load(Default::default(), built_in);
    let heard = crate::messages(&registry);
    let mut keys = Vec::new();
    for gain in [2.0_f32, 3.0] {
        let code = voxfuse_plugin::Plugin::Fusion(Box::new(Gain(gain)));
        registry
            .register(code, voxfuse_loader::Language::Python, &gain.to_le_bytes(), true)
            .unwrap();
        let plugin = registry.find("gain").unwrap();
        let params = plugin.declaration().defaults();
        let sources = [crate::row(&[5.0])];
        let progress = Default::default();
        let grid = sources[0].volume().grid();
        let fusion = plugin.prepare(&params, &sources, grid, Default::default(), &progress);
        assert_eq!(*fusion.unwrap().fuse(&progress).unwrap().to_f32(), [5.0 * gain]);
        keys.push(plugin.content_key(&params));
    }
    assert_ne!(keys[0], keys[1]);
    assert_eq!(registry.hidden().len(), 1, "only the built-in one is left to hide");
    assert_eq!(heard.lock().unwrap().len(), 2);
}
