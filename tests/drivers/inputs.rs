//! Small volumes, shapes and plugins for the drivers to work on.

use voxfuse_testkit::Sandbox;
use voxfuse_volume::{DVec3, Grid, Progress, Volume};

/// The voxels along each side of the small volumes, which are 2 mm apart.
pub const SIDE: usize = 16;

/// A shader holds only what its frame needs, so these frames have every part between them.
pub const PICTURES: [&str; 10] = [
    "shapes.toml",
    "b.nii --quality high",
    "a.nii labels.nii --labels",
    "a.nii --iso 50",
    "a.nii b.nii -s mixing --stage sample",
    "a.nii b.nii -s colour-overlay --stage sample",
    "a.nii b.nii -s fill-offset --stage voxel",
    "a.nii b.nii -s rgb-channels --stage voxel",
    "a.nii --projection peak",
    "a.nii b.nii -s mixing --stage image",
];
pub const KERNELS: [&str; 2] =
    ["fuse a.nii b.nii -s mixing -o out.nii", "project a.nii -s peak -o out.nii"];

const TRIANGLES: &str = "v -20 -20 -5\nv 20 -20 -5\nv 0 -20 20\nv 0 20 0\nf 1 2 3\nf 1 2 4\n";
const POINTS: &str = "v -12 22 -12\nv 12 22 -12\nv 0 22 12\n";

/// Two volumes in one ray, a translucent mesh and a cloud of points.
const SHAPES: &str = r#"
format = 1
[sources.a]
path = "a.nii"
[sources.cloud]
path = "points.obj"
colour = [0, 1, 0]
point_size_mm = 6
[sources.mesh]
path = "triangles.obj"
colour = [1, 0, 0, 0.5]
"#;

/// Passes `Sources`, and an alias of its own, to and from the types that they stand for.
const MIXING: &str = r#"// --- voxfuse ---
// summary = "The mean tone, by a roundabout way"
// sources = ["a", "b"]
// params.weights = { default = [0.5, 0.5] }
// ---
alias Weights = array<f32, SOURCES>;
struct Held { sources: array<Source, 2>, weights: Weights }

fn swapped(s: array<Source, SOURCES>) -> Sources {
    return array(s[1], s[0]);
}

fn tone_at(s: ptr<function, array<Source, 2>>, index: i32) -> f32 {
    return (*s)[index].tone;
}

fn fuse(s: Sources, at: Place) -> f32 {
    let held = Held(swapped(s), params.weights);
    var copy: Sources = held.sources;
    var sum = 0.0;
    for (var i = 0; i < SOURCES; i++) {
        let SOURCES = held.weights[i];
        let own: Weights = Weights(SOURCES, SOURCES);
        sum += own[i] * tone_at(&copy, i);
    }
    return sum;
}
"#;

const PEAK: &str = r#"// --- voxfuse ---
// kind = "projection"
// summary = "The highest tone"
// ---
alias Pair = array<f32, 2>;
fn higher(pair: Pair) -> f32 { return max(pair[0], pair[1]); }
fn start() -> vec4f { return vec4f(); }
fn accumulate(state: vec4f, tone: f32, depth: f32) -> vec4f {
    return vec4f(higher(array(state.x, tone)));
}
fn finish(state: vec4f) -> f32 { return state.x; }
"#;

/// Writes a cube 32 mm wide.
pub fn write_cube(sandbox: &Sandbox, name: &str, side: usize, value: impl Fn(DVec3) -> f64 + Sync) {
    let grid = Grid::centred([side; 3], [32.0 / side as f64; 3]).unwrap();
    let volume = Volume::from_fn(grid, |_, at| value(at) as f32);
    voxfuse_formats::write(sandbox.path(name), &volume, &Progress::default()).unwrap();
}

/// A ball that is brightest in its middle, in empty space.
pub fn ball(at: DVec3) -> f64 {
    (14.0 - at.length()).max(0.0) * 10.0
}

/// A folder with `a.nii`, `b.nii`, `labels.nii`, `shapes.toml`, and the WGSL plugins `mixing` and
/// `peak` in `plugins`.
pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    write_cube(&sandbox, "a.nii", SIDE, ball);
    write_cube(&sandbox, "b.nii", SIDE, |at| ball(1.5 * at - 5.0));
    let label = |at: DVec3| f64::from(at.length() < 10.0) * (1.0 + f64::from(at.x > 0.0));
    write_cube(&sandbox, "labels.nii", SIDE, label);
    sandbox.write("triangles.obj", TRIANGLES);
    sandbox.write("points.obj", POINTS);
    sandbox.write("shapes.toml", SHAPES);
    sandbox.write("plugins/mixing.wgsl", MIXING);
    sandbox.write("plugins/peak.wgsl", PEAK);
    sandbox
}
