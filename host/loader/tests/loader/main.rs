//! The loader as a library: plugins of every language, run in this process.

#![expect(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod c;
mod content;
mod declarations;
mod fusing;
mod key_value;
mod python;
mod registry;
mod wgsl;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use voxfuse_loader::{
    Fusion, FusionOptions, Kind, Library, Plugin, Python, Registry, Result, SearchPath, Source,
};
use voxfuse_volume::{DAffine3, DVec3, Grid, Progress, Volume};

/// A folder of plugins.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, text: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, text).unwrap();
        path
    }

    /// Writes `NAME.py` or `NAME.wgsl` with this declaration.
    fn script(&self, name: &str, declaration: &str, code: &str) -> PathBuf {
        let comment = if name.ends_with(".py") { "#" } else { "//" };
        let lines = ["--- voxfuse ---"].into_iter().chain(declaration.lines()).chain(["---"]);
        self.write(
            name,
            lines.map(|line| format!("{comment} {}\n", line.trim())).collect::<String>() + code,
        )
    }

    /// Builds `NAME.so` from C that has the header and `math.h` already.
    fn compile(&self, name: &str, code: &str) -> PathBuf {
        self.compile_with(name, code, &[])
    }

    fn compile_with(&self, name: &str, code: &str, flags: &[&str]) -> PathBuf {
        self.write("voxfuse_plugin.h", voxfuse_plugin::bundle::C_HEADER);
        let source = self.write(
            &format!("{name}.c"),
            format!("#include <math.h>\n#include \"voxfuse_plugin.h\"\n{code}"),
        );
        let library = source.with_extension("so");
        let mut cc = std::process::Command::new("cc");
        voxfuse_testkit::Outcome::of(
            cc.args(["-shared", "-fPIC", "-o"]).args([&library, &source]).arg("-lm").args(flags),
        )
        .success();
        library
    }

    fn registry(&self) -> Registry {
        let registry = Registry::load(SearchPath::only(&[self.0.path().into()]), Library::new);
        registry.set_python(python());
        registry
    }

    /// The folder's one plugin.
    fn plugin(&self) -> Plugin {
        let registry = self.registry();
        assert_eq!(registry.problems().collect::<Vec<_>>(), [] as [&voxfuse_loader::Problem; 0]);
        registry.plugins()[0].clone()
    }

    /// The folder's one problem.
    fn problem(&self) -> String {
        let problems: Vec<String> = self.registry().problems().map(ToString::to_string).collect();
        assert_eq!(problems.len(), 1, "{problems:?}");
        problems.concat()
    }
}

fn python() -> Python {
    let mut python = Python::default();
    python.interpreter = Some(voxfuse_testkit::python());
    python
}

fn messages(registry: &Registry) -> Arc<Mutex<Vec<String>>> {
    let heard = Arc::<Mutex<Vec<String>>>::default();
    let kept = heard.clone();
    registry.on_message(move |message| kept.lock().unwrap().push(message.to_string()));
    heard
}

fn row(values: &[f32]) -> Source {
    let grid = Grid::with_spacing([values.len(), 1, 1], [1.0; 3]).unwrap();
    Source::new("row", Volume::new(grid, values.to_vec()).unwrap())
}

/// A grid that is turned, shifted and unevenly spaced, so that no axis can pass for another.
fn oblique(shape: [usize; 3]) -> Grid {
    let turn = DAffine3::from_axis_angle(DVec3::new(1.0, 2.0, 3.0).normalize(), 0.4);
    Grid::new(shape, turn * Grid::centred(shape, [0.7, 1.1, 1.9]).unwrap().affine()).unwrap()
}

fn noise(grid: Grid, seed: u64) -> Source {
    let mut random = fastrand::Rng::with_seed(seed);
    let values: Vec<f32> = (0..grid.voxel_count()).map(|_| random.f32() * 100.0).collect();
    Source::new("noise", Volume::new(grid, values).unwrap())
}

fn prepare(plugin: &Plugin, params: &[(&str, &str)], sources: &[Source]) -> Result<Fusion> {
    let params = plugin.params_from_text(params.iter().copied())?;
    let grid = sources[0].volume().grid();
    plugin.prepare(&params, sources, grid, FusionOptions::default(), &Progress::default())
}

fn fuse(plugin: &Plugin, params: &[(&str, &str)], sources: &[Source]) -> Result<Vec<f32>> {
    Ok(prepare(plugin, params, sources)?.fuse(&Progress::default())?.to_f32().into_owned())
}

/// What the registry's fusion `id` makes of the one voxel 1.
fn probe(registry: &Registry, id: &str) -> f32 {
    fuse(&registry.get(Kind::Fusion, id).unwrap(), &[], &[row(&[1.0])]).unwrap()[0]
}

#[track_caller]
fn assert_close(got: &[f32], expected: &[f32], tolerance: f32) {
    assert_eq!(got.len(), expected.len());
    for (n, (a, b)) in got.iter().zip(expected).enumerate() {
        assert!(
            (a - b).abs() <= tolerance || a.is_nan() && b.is_nan(),
            "number {n} is {a}, not {b}"
        );
    }
}

#[track_caller]
fn assert_says(text: impl ToString, words: &[&str]) {
    let text = text.to_string();
    for word in words {
        assert!(text.contains(word), "`{word}` is not in: {text}");
    }
}

/// What a plugin that adds `x + 10 y + 100 z` of each voxel's position to its value must give.
fn with_positions(source: &Source) -> Vec<f32> {
    let volume = source.volume();
    let sum =
        |index, mm: DVec3| (volume.value(index) + mm.dot(DVec3::new(1.0, 10.0, 100.0))) as f32;
    Volume::from_fn(*volume.grid(), sum).to_f32().into_owned()
}
