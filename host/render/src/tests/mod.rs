//! Pictures against closed forms, other ways of drawing them, and direct implementations.

mod adapters;
mod adaptive;
mod cinematic;
mod compositing;
mod cuts;
mod faults;
mod fusion;
mod looks;
mod on_device;
mod placement;
mod surfaces;

use std::sync::{LazyLock, Mutex, PoisonError};

use voxfuse_gpu::Gpu;
use voxfuse_shaders::{Arguments, Code, PluginFunction, Value};
use voxfuse_volume::{Bounds, DAffine3, DVec3, Grid, Label, Progress, Segment, Volume};

use crate::*;

const RED: [f32; 3] = [1.0, 0.0, 0.0];
const GREEN: [f32; 3] = [0.0, 1.0, 0.0];
const BLUE: [f32; 3] = [0.0, 0.0, 1.0];
const WHITE: [f32; 3] = [1.0; 3];

fn try_draw(frame: &Frame) -> Result<Picture, RenderError> {
    static RENDERER: LazyLock<Mutex<Renderer>> = LazyLock::new(|| Mutex::new(renderer(|_| {})));
    RENDERER.lock().unwrap_or_else(PoisonError::into_inner).render(frame, &Progress::default())
}

fn draw(frame: &Frame) -> Picture {
    try_draw(frame).unwrap_or_else(|error| panic!("{error}"))
}

fn renderer(choose: impl FnOnce(&mut Options)) -> Renderer {
    let mut options = Options::default();
    choose(&mut options);
    Renderer::with_options(Gpu::shared().unwrap(), options)
}

fn draw_with(frame: &Frame, choose: impl FnOnce(&mut Options)) -> Picture {
    renderer(choose).render(frame, &Progress::default()).unwrap()
}

/// 1 mm voxels from −20 to 20 mm.
fn cube(value: impl Fn(DVec3) -> f64 + Sync) -> Volume {
    Volume::from_fn(Grid::centred([40; 3], [1.0; 3]).unwrap(), |_, at| value(at) as f32)
}

/// Millimetres inside a sphere.
fn ball(centre: DVec3, radius: f64) -> Volume {
    cube(|at| radius - at.distance(centre))
}

fn rgba([red, green, blue]: [f32; 3], opacity: f32) -> [f32; 4] {
    [red, green, blue, opacity]
}

fn uniform(colour: [f32; 3], opacity: f32) -> Table {
    Table::new([0.0, 1.0], [rgba(colour, opacity)]).unwrap()
}

/// Clear up to `from`, and `opacity` from `to` on.
fn ramp(from: f64, to: f64, colour: [f32; 3], opacity: f32) -> Table {
    Table::new([from, to], [rgba(colour, 0.0), rgba(colour, opacity)]).unwrap()
}

fn volume(volume: Volume, transfer: impl Into<Transfer>) -> Object {
    Object::new("volume", Content::Volume(Source::new(volume, transfer.into())))
}

fn isosurface(volume: Volume, level: f64, colour: [f32; 4]) -> Object {
    Object::new("surface", Content::Isosurface(Isosurface::new(volume, level, colour)))
}

fn labels(volume: Volume, colours: &[[f32; 4]]) -> Object {
    let table =
        (1..).zip(colours).map(|(id, &colour)| (id, Label { name: format!("label {id}"), colour }));
    Object::new("labels", Content::Labels(Labels::new(volume, table.collect())))
}

fn function(text: &str, sources: usize, weight: f32) -> PluginFunction {
    let arguments = Arguments::new(vec![("weight".into(), Value::Float(weight))], vec![100.0]);
    PluginFunction::fusion(&Code::new("test", text), sources, arguments).unwrap()
}

const MIX: &str = "fn fuse(s: Sources, at: Place) -> vec4f { return mix(s[0].colour, s[1].colour, params.weight); }";

fn fusion(sources: Vec<Source>, text: &str, weight: f32) -> SampleFusion {
    let function = function(text, sources.len(), weight);
    SampleFusion::new(sources.into_iter().map(Into::into).collect(), function)
}

fn fused(fusion: SampleFusion) -> Object {
    Object::new("fusion", Content::Fusion(fusion))
}

/// Unlit, on nothing, from the front, with one pixel to the millimetre.
fn frame(objects: Vec<Object>) -> Frame {
    let camera = Camera::from_side(Side::Anterior, DVec3::ZERO, Lens::Parallel { height_mm: 48.0 });
    Frame { lighting: None, background: [0.0; 4], ..Frame::new(objects, camera, [48, 48]) }
}

/// Lit, on black, in perspective from no particular side.
fn oblique(objects: Vec<Object>) -> Frame {
    let lens = Lens::Perspective { fov_deg: 35.0, distance_mm: 80.0 };
    Frame::new(
        objects,
        Camera::from_side(Side::Anterior, DVec3::ZERO, lens).orbit(33.0, 21.0),
        [96, 80],
    )
}

/// The position in a picture of the pixel that shows a point.
fn index_of(frame: &Frame, point: DVec3) -> usize {
    let ([x, y], _) = frame.camera.project(frame.size, point).unwrap();
    y as usize * frame.size[0] as usize + x as usize
}

fn pixel_at(frame: &Frame, x: f64, z: f64) -> [u8; 4] {
    draw(frame).pixels[index_of(frame, DVec3::new(x, 0.0, z))]
}

/// The opacity of `mm` of matter.
fn slab(opacity: f32, mm: f32) -> f32 {
    1.0 - (1.0 - opacity).powf(mm)
}

#[track_caller]
fn assert_pixel(found: [u8; 4], expected: [f32; 4], levels: f32) {
    let close =
        found.iter().zip(expected).all(|(&f, e)| (f32::from(f) - 255.0 * e).abs() <= levels);
    assert!(close, "{found:?} is not {:?}", expected.map(|channel| 255.0 * channel));
}

/// The largest and the mean difference, in levels, of two pictures that show something.
#[track_caller]
fn difference(a: &Picture, b: &Picture) -> (u8, f64) {
    assert!(
        a.pixels.iter().filter(|&&pixel| pixel != a.pixels[0]).count() > 100,
        "nothing is shown"
    );
    let each = a.bytes().iter().zip(b.bytes()).map(|(a, b)| a.abs_diff(*b));
    (each.clone().max().unwrap(), each.map(f64::from).sum::<f64>() / a.bytes().len() as f64)
}

/// The largest difference, in levels, that skipping empty space makes to a frame.
#[track_caller]
fn change_by_skipping(mut frame: Frame) -> u8 {
    let skipping = draw(&frame);
    frame.shortcuts.skip_empty_space = false;
    difference(&skipping, &draw(&frame)).0
}

/// Lumps with empty space between them, on a sheared and anisotropic grid.
fn lumps() -> Volume {
    let grid = Grid::centred([50, 44, 30], [0.8, 0.9, 1.3]).unwrap();
    let mut tilt = DAffine3::from_rotation_x(0.3);
    tilt.matrix3.z_axis.x = 0.15;
    Volume::from_fn(Grid::new(grid.shape(), tilt * grid.affine()).unwrap(), |_, p| {
        ((p.x * 0.3).sin() + (p.y * 0.35).cos() + (p.z * 0.25 + 1.0).sin() - p.length() / 14.0)
            as f32
    })
}

/// One of every kind of thing that a ray samples.
fn one_of_each() -> Vec<(&'static str, Vec<Object>)> {
    let warm = || Table::new([0.2, 0.8], [[1.0, 0.3, 0.1, 0.0], [1.0, 1.0, 0.8, 0.6]]).unwrap();
    let other =
        || Source::new(ball(DVec3::new(6.0, 3.0, -4.0), 8.0), ramp(0.0, 1.0, BLUE, 0.2).into());
    let mut segmented = cube(|p| match p.length() {
        ..8.0 => 10.0 + p.x / 16.0,
        ..14.0 => 0.4 + p.z / 30.0,
        _ => f64::NAN,
    });
    segmented.meta_mut().segments = vec![Segment { name: "core".into(), min: 9.0, max: 11.0 }];
    let ids = cube(|p| f64::from(p.length() < 13.0) * (1.0 + f64::from(p.x > 2.0)));
    let colours: Vec<u8> = (ball(DVec3::X, 11.0).to_f32().iter())
        .flat_map(|&inside| [200, (inside * 20.0) as u8, 40, (inside * 50.0) as u8])
        .collect();
    let colours =
        Volume::with_channels(*ids.grid(), colours, voxfuse_volume::Channels::Rgba).unwrap();
    let edges = [[0.0; 4], [0.0; 4], rgba(GREEN, 0.0), rgba(GREEN, 0.7)];
    let edges = Table::with_gradient([0.2, 0.8], 0.4, 2, edges).unwrap();
    let mut mixed = fusion(vec![Source::new(lumps(), warm().into()), other()], MIX, 0.4);
    mixed.follows_sources = true;
    vec![
        ("scalar", vec![volume(lumps(), warm())]),
        (
            "two volumes",
            vec![volume(lumps(), warm()), Object::new("other", Content::Volume(other()))],
        ),
        ("segments", vec![volume(segmented, warm())]),
        ("colour", vec![volume(colours, Transfer::default())]),
        ("gradient", vec![volume(lumps(), edges)]),
        ("fusion", vec![fused(mixed)]),
        ("isosurface", vec![isosurface(lumps(), 0.5, rgba(WHITE, 0.6))]),
        ("labels", vec![labels(ids, &[rgba(RED, 0.5), rgba(GREEN, 1.0)])]),
    ]
}
