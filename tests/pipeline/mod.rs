//! Scenes, and the commands that fuse and render them.

mod cinematic;
mod commands;
mod errors;
mod figures;
mod fusing;
#[cfg(target_os = "linux")]
mod limits;
mod manual;
mod real_scans;
mod rendering;
#[cfg(unix)]
mod setup_script;
mod views;

use std::path::Path;

use voxfuse_testkit::Sandbox;
use voxfuse_volume::{DAffine3, DVec3, Grid, Progress, Volume};

fn save(sandbox: &Sandbox, name: &str, volume: &Volume) {
    voxfuse_formats::write(sandbox.path(name), volume, &Progress::default()).unwrap();
}

fn load(sandbox: &Sandbox, name: &str) -> Volume {
    voxfuse_formats::read(sandbox.path(name), &Default::default(), &Progress::default())
        .unwrap()
        .volume
}

/// A row of voxels along R, `step` millimetres apart from `first` on.
fn row(first: f64, step: f64, values: &[f32]) -> Volume {
    let affine = DAffine3::from_translation(DVec3::X * first)
        * DAffine3::from_scale(DVec3::new(step, 1.0, 1.0));
    Volume::new(Grid::new([values.len(), 1, 1], affine).unwrap(), values.to_vec()).unwrap()
}

/// A 40 mm cube of 1 mm voxels around the origin.
fn cube(value: impl Fn(DVec3) -> f32 + Sync) -> Volume {
    Volume::from_fn(Grid::centred([40; 3], [1.0; 3]).unwrap(), |_, at| value(at))
}

/// 100 inside a ball and 0 outside it.
fn ball(centre: [f64; 3], radius: f64) -> Volume {
    cube(|at| if at.distance(centre.into()) < radius { 100.0 } else { 0.0 })
}

/// A scene's `transfer` key: `colour` at `opacity` from the value 50 up, and nothing below.
fn above_half(colour: [u8; 3], opacity: f64) -> String {
    let [r, g, b] = colour;
    format!(
        "transfer = {{ plugin = 'points', params = {{ points = [[49, {r}, {g}, {b}, 0], [51, {r}, {g}, {b}, {opacity}]] }} }}"
    )
}

/// An unlit parallel view, 40 mm high in 80 pixels.
fn flat_view(from: &str) -> String {
    format!(
        "[view]\nsize = [80, 80]\nshading = false\ncamera = {{ from = '{from}', projection = 'parallel', height_mm = 40 }}\n"
    )
}

fn render(sandbox: &Sandbox, scene: &str) -> Image {
    sandbox.write("scene.toml", format!("format = 1\n{scene}"));
    sandbox.run("render scene.toml -o out.png").success();
    Image::open(&sandbox.path("out.png"))
}

#[derive(PartialEq)]
struct Image {
    width: usize,
    height: usize,
    pixels: Vec<[u8; 4]>,
}

impl Image {
    fn open(path: &Path) -> Self {
        let mut decoder =
            png::Decoder::new(std::io::BufReader::new(std::fs::File::open(path).unwrap()));
        decoder.set_transformations(png::Transformations::ALPHA);
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut bytes).unwrap();
        let pixels = bytes
            .chunks(info.color_type.samples())
            .map(|p| [p[0], p[1], p[2], p.get(3).copied().unwrap_or(255)]);
        Self { width: info.width as usize, height: info.height as usize, pixels: pixels.collect() }
    }

    fn at(&self, x: usize, y: usize) -> [u8; 3] {
        let [red, green, blue, _] = self.pixels[y * self.width + x];
        [red, green, blue]
    }

    fn places(&self, is_wanted: impl Fn([u8; 3]) -> bool) -> Vec<[usize; 2]> {
        let all = (0..self.pixels.len()).map(|n| [n % self.width, n / self.width]);
        all.filter(|[x, y]| is_wanted(self.at(*x, *y))).collect()
    }

    /// The pixels in which one channel is clearly stronger than both others.
    fn mostly(&self, channel: usize) -> Vec<[usize; 2]> {
        self.places(|rgb| {
            (0..3).all(|other| other == channel || rgb[channel] > rgb[other].saturating_add(40))
        })
    }

    fn largest_difference(&self, other: &Self) -> u8 {
        let pairs = self.pixels.as_flattened().iter().zip(other.pixels.as_flattened());
        pairs.map(|(a, b)| a.abs_diff(*b)).max().unwrap()
    }
}

/// The mean of some pixels' centres.
fn middle(places: &[[usize; 2]]) -> [f64; 2] {
    assert!(!places.is_empty(), "no such pixels");
    [0, 1].map(|axis| {
        places.iter().map(|place| place[axis] as f64 + 0.5).sum::<f64>() / places.len() as f64
    })
}

#[track_caller]
fn assert_close<const N: usize>(
    found: [impl Into<f64> + Copy; N],
    expected: [f64; N],
    tolerance: f64,
) {
    let found = found.map(Into::into);
    let agree = |(a, b): (&f64, f64)| (a - b).abs() <= tolerance || a.is_nan() && b.is_nan();
    assert!(found.iter().zip(expected).all(agree), "{found:?} is not {expected:?}");
}
