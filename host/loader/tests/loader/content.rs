//! What a plugin reads: its content key, its record, reloading and installing.

use voxfuse_loader::{Change, ContentKey, Library, Plugin, Registry, SearchPath};

use crate::{Folder, probe};

const NAMES_MANY_FILES: &str = "import os, numpy as np
from kit import scale
HERE = os.path.dirname(__file__)
def fuse(block):
    import lazy
    gain = float(open(os.path.join(HERE, 'gain.txt')).read())
    return block.sources[0].value * gain * scale.FACTOR + lazy.OFFSET
def unused(fold):
    import scipy.ndimage
    return np.load(f'{HERE}/fold_{fold}.npy'), os.path.join(HERE, 'net'), fold.endswith('.nii')
if __name__ == '__main__':
    print('out.nii')
";

const READ: [&str; 7] = [
    "deep.py",
    "fold_1.npy",
    "gain.txt",
    "kit/__init__.py",
    "kit/scale.py",
    "lazy.py",
    "net/config.json",
];

fn project(offset: u32) -> Folder {
    let folder = Folder::new();
    folder.script("mine.py", "sources = ['a']\nparams.model = { default = '' }", NAMES_MANY_FILES);
    for name in READ {
        folder.write(name, "");
    }
    folder.write("gain.txt", "2");
    folder.write("kit/scale.py", "FACTOR = 3");
    folder.write("lazy.py", "from deep import OFFSET");
    folder.write("deep.py", format!("OFFSET = {offset}"));
    folder
}

fn key(plugin: &Plugin) -> ContentKey {
    plugin.content_key(&plugin.declaration().defaults())
}

fn names(plugin: &Plugin) -> Vec<String> {
    let files = plugin.dependencies(&plugin.declaration().defaults()).files;
    files.into_iter().map(|file| file.name).collect()
}

#[test]
fn the_key_follows_every_file_that_is_read_and_no_other() {
    let folder = project(10);
    let registry = folder.registry();
    let plugin = registry.find("mine").unwrap();
    let first = key(&plugin);
    assert_eq!(names(&plugin), READ);
    assert_eq!(probe(&registry, "mine"), 16.0);
    for output in ["out.nii", "scan.nii.gz", "other.py", "study/results.csv", "net/case.nii"] {
        folder.write(output, "unrelated");
    }
    assert_eq!(key(&plugin), first);
    assert_eq!(key(&project(10).plugin()), first, "a copy has the same key");

    let mut keys = vec![first];
    for name in READ.into_iter().chain(["fold_2.npy"]) {
        folder.write(name, "#");
        let next = key(&plugin);
        assert!(!keys.contains(&next), "{name}");
        keys.push(next);
    }
}

#[test]
fn a_file_or_folder_that_a_parameter_names_counts() {
    let plugins = project(0);
    let plugin = plugins.plugin();
    let elsewhere = Folder::new();
    let weights = elsewhere.write("saved/weights.nii", "1");
    for named in [&weights, weights.parent().unwrap()] {
        let params = plugin.params_from_text([("model", named.to_str().unwrap())]).unwrap();
        let before = plugin.content_key(&params);
        std::fs::write(&weights, before.to_string()).unwrap();
        assert_ne!(plugin.content_key(&params), before);
        let record = plugin.dependencies(&params).files.pop().unwrap();
        assert_eq!(record.name, "weights.nii");
        assert_eq!(record.blake3, blake3::hash(before.to_string().as_bytes()).to_string());
    }
}

#[test]
fn the_record_has_the_versions_that_python_itself_reports() {
    let folder = project(0);
    let plugin = folder.plugin();
    let record = plugin.dependencies(&plugin.declaration().defaults());
    let script = "import platform, numpy, scipy
print(platform.python_version(), numpy.__version__, scipy.__version__)";
    let expected = voxfuse_testkit::run_python(script, &[]);
    let packages: Vec<&str> = record.packages.values().map(String::as_str).collect();
    assert_eq!(format!("{} {}", record.python.unwrap(), packages.join(" ")), expected.trim());
}

#[test]
fn a_changed_helper_reloads_its_plugin_and_a_mended_one_does_too() {
    let folder = project(10);
    let mut registry = folder.registry();
    let old = registry.find("mine").unwrap();
    key(&old);
    assert_eq!(probe(&registry, "mine"), 16.0);
    folder.write("out.nii", "");
    assert_eq!(registry.reload(), []);

    // Even without a reload, a new key is never served by a worker that holds the old module.
    folder.write("deep.py", "OFFSET = 20");
    key(&old);
    assert_eq!(probe(&registry, "mine"), 26.0);
    assert!(matches!(registry.reload()[..], [Change::Loaded(_)]));
    assert_eq!(registry.reload(), []);

    folder.write("kit/scale.py", "FACTOR = (");
    assert!(matches!(registry.reload()[..], [Change::Failed(_)]));
    assert_eq!(registry.reload(), []);
    folder.write("kit/scale.py", "FACTOR = 4");
    assert!(matches!(registry.reload()[..], [Change::Loaded(_)]));
    assert_eq!(probe(&registry, "mine"), 28.0);
}

#[test]
fn a_librarys_key_follows_the_files_that_it_names_and_the_models_beside_it() {
    let folder = Folder::new();
    let code = crate::registry::constant_in_c("native", 1) + "\nconst char *table = \"gain.txt\";";
    folder.compile("native", &code);
    for name in ["gain.txt", "net.onnx", "scan.nii", "notes.txt"] {
        folder.write(name, "1");
    }
    let plugin = folder.plugin();
    assert_eq!(names(&plugin), ["gain.txt", "net.onnx"]);
    let before = key(&plugin);
    folder.write("scan.nii", "2");
    assert_eq!(key(&plugin), before);
    folder.write("gain.txt", "2");
    assert_ne!(key(&plugin), before);
}

#[test]
fn installed_plugins_keep_their_own_helpers_of_one_name() {
    let home = Folder::new();
    for (id, offset) in [("first", 0), ("first", 10), ("second", 20)] {
        let folder = project(offset);
        folder.write("scan.nii", "");
        let file = folder.script(&format!("{id}.py"), "sources = ['a']", NAMES_MANY_FILES);
        let copy = voxfuse_loader::install(&file, home.0.path()).unwrap();
        assert!(copy.with_file_name("gain.txt").exists());
        assert!(!copy.with_file_name("scan.nii").exists());
    }
    let registry = home.registry();
    assert_eq!([probe(&registry, "first"), probe(&registry, "second")], [16.0, 26.0]);
    assert_eq!(registry.problems().chain(registry.passed_over()).count(), 0);

    let folder = Folder::new();
    let code = "def fuse(block): return block.sources[0].value";
    let alone = folder.script("first.py", "sources = ['a']", code);
    voxfuse_loader::install(&alone, home.0.path()).unwrap();
    let registry = Registry::load(SearchPath::only(&[home.0.path().into()]), Library::new);
    assert_eq!(registry.plugins().len(), 2);
    assert!(registry.hidden().is_empty());
}

#[test]
fn files_found_by_a_pattern_or_by_the_plugins_own_name_count() {
    let folder = Folder::new();
    let code = "from pathlib import Path
ATLAS = Path(__file__).with_suffix('.nii')
TABLES = Path(__file__).parent.glob('*.txt')";
    folder.script("mine.py", "sources = ['a']", code);
    let plugin = folder.plugin();
    for name in ["mine.nii", "other.nii", "1.txt"] {
        folder.write(name, "");
    }
    assert_eq!(names(&plugin), ["1.txt", "mine.nii"]);
    let before = key(&plugin);
    folder.write("2.txt", "");
    assert_ne!(key(&plugin), before);
}
