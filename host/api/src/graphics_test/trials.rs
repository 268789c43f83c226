//! The scenes of the graphics test, each with the closed form of its picture.
//!
//! All are of a cube of 40 mm, seen from the front in parallel, on no background.

use std::sync::Arc;

use voxfuse_render::{
    Camera, Content, Cut, Environment, Frame, Geometry, Isosurface, Labels, Lens, Lighting, Object,
    Options, Picture, Projection, Quality, SampleFusion, Side, Source, Table, ToneMap, Transfer,
};
use voxfuse_shaders::{Arguments, Code, PluginFunction, Value};
use voxfuse_volume::{DVec3, Grid, Label, Mesh, Volume};

pub type Fault = Box<dyn std::error::Error + Send + Sync>;
type Colour = [f32; 4];

pub const TIMED_PIXELS: u32 = 512;
pub const TIMED_VOXELS: usize = 128;

const CUBE_MM: f64 = 40.0;
const VIEW_MM: f64 = 48.0;
const BALL_RADIUS_MM: f64 = 14.0;
/// Pixels this near an outline are not checked.
const MARGIN_MM: f64 = 3.0;
/// The opacity of a millimetre of the haze that most scenes are made of.
const HAZE: f32 = 0.03;
const CLEAR: Colour = [0.0; 4];

const MIXTURE: &str = "fn fuse(s: Sources, at: Place) -> vec4f {
    return mix(s[0].colour, s[1].colour, params.weight * prepared(0));
}";
const MAXIMUM: &str = "fn start() -> vec4f { return vec4f(); }
fn accumulate(state: vec4f, tone: f32, depth: f32) -> vec4f { return max(state, vec4f(tone)); }
fn finish(state: vec4f) -> f32 { return state.x; }";

pub struct Trial {
    pub name: &'static str,
    pub frame: Frame,
    pub options: Options,
    /// The colour of the ray through a point of the plane y = 0; none where it is not checked.
    expected: fn(DVec3) -> Option<Colour>,
}

impl Trial {
    fn new(
        name: &'static str,
        contents: impl IntoIterator<Item = Content>,
        expected: fn(DVec3) -> Option<Colour>,
    ) -> Self {
        let mut frame = frame_of(contents, VIEW_MM as u32);
        frame.lighting = None;
        frame.background = CLEAR;
        Self { name, frame, options: Options::default(), expected }
    }

    /// In levels of 255, with colours weighted by their opacity.
    pub fn largest_error(&self, picture: &Picture) -> f32 {
        let weighted = |[red, green, blue, opacity]: Colour| {
            [red * opacity, green * opacity, blue * opacity, opacity]
        };
        let width = self.frame.size[0] as usize;
        let mut largest = 0.0_f32;
        for (index, pixel) in picture.pixels.iter().enumerate() {
            let centre = [index % width, index / width].map(|n| n as f64 + 0.5);
            let point = self.frame.camera.point_at(self.frame.size, centre, 0.0);
            let Some(expected) = (self.expected)(point) else { continue };
            let found = weighted(pixel.map(|level| f32::from(level) / 255.0));
            for (found, expected) in found.into_iter().zip(weighted(expected)) {
                largest = largest.max(255.0 * (found - expected).abs());
            }
        }
        largest
    }
}

pub fn all() -> Result<Vec<Trial>, Fault> {
    let makers = [
        absorption,
        interpolation,
        empty_space,
        two_volumes,
        cut,
        bricks_and_tiles,
        labels,
        lit_surface,
        mesh,
        fusion,
        projection,
        traced_paths,
    ];
    makers.into_iter().map(|make| make()).collect()
}

/// Lit, translucent shells, to be timed.
pub fn timed() -> Result<Frame, Fault> {
    let grid = Grid::centred([TIMED_VOXELS; 3], [CUBE_MM / TIMED_VOXELS as f64; 3])?;
    let shells = |point: DVec3| point.length().min(CUBE_MM / 2.0).sin() as f32 - 0.92;
    let table = Table::new([0.0, 0.08], [[1.0, 0.6, 0.4, 0.0], [1.0, 1.0, 0.9, 0.5]])?;
    let source = Source::new(Volume::from_fn(grid, |_, point| shells(point)), table.into());
    Ok(frame_of([Content::Volume(source)], TIMED_PIXELS))
}

fn absorption() -> Result<Trial, Fault> {
    let expected = |point| in_square(point, red(haze_of(CUBE_MM)));
    Ok(Trial::new("absorption", [Content::Volume(uniform(red(HAZE))?)], expected))
}

fn interpolation() -> Result<Trial, Fault> {
    let table = Table::new([0.0, 1.0], [[0.0, 0.0, 1.0, 1.0], red(1.0)])?;
    let source = Source::new(cube(share_across)?, table.into());
    let expected = |point| {
        let share = share_across(point) as f32;
        in_square(point, [share, 0.0, 1.0 - share, 1.0])
    };
    Ok(Trial::new("interpolation", [Content::Volume(source)], expected))
}

fn empty_space() -> Result<Trial, Fault> {
    let table = Table::new([-0.1, 0.1], [red(0.0), red(HAZE)])?;
    let source = Source::new(cube(depth_in_ball)?, table.into());
    let expected = |point| in_disc(point, red(haze_of(2.0 * half_chord(point))));
    Ok(Trial::new("skipping empty space", [Content::Volume(source)], expected))
}

fn two_volumes() -> Result<Trial, Fault> {
    let sources = [uniform(red(HAZE))?, uniform(blue(HAZE))?];
    let expected = |point| in_square(point, [0.5, 0.0, 0.5, haze_of(2.0 * CUBE_MM)]);
    Ok(Trial::new("two volumes in a ray", sources.map(Content::Volume), expected))
}

fn cut() -> Result<Trial, Fault> {
    let expected = |point| in_square(point, red(haze_of(CUBE_MM / 2.0)));
    let mut trial = Trial { name: "cut", expected, ..absorption()? };
    trial.frame.cuts = vec![Cut::Plane { point: DVec3::ZERO, normal: DVec3::Y }];
    Ok(trial)
}

fn bricks_and_tiles() -> Result<Trial, Fault> {
    let mut trial = Trial { name: "bricks and tiles", ..empty_space()? };
    trial.options.max_texture_side = Some(30);
    trial.options.tile_side = Some(32);
    Ok(trial)
}

fn labels() -> Result<Trial, Fault> {
    let ids =
        cube(|point| f64::from(depth_in_ball(point) > 0.0) * (1.0 + f64::from(point.x > 0.0)))?;
    let label = |colour| Label { name: String::new(), colour };
    let table = [(1, label(red(1.0))), (2, label(blue(1.0)))].into_iter().collect();
    let expected = |point: DVec3| {
        let colour = if point.x > 0.0 { blue(1.0) } else { red(1.0) };
        in_disc(point, colour).filter(|_| point.x.abs() > MARGIN_MM)
    };
    Ok(Trial::new("labels", [Content::Labels(Labels::new(ids, table))], expected))
}

/// Lambert's law, with the light at the camera.
fn lit_surface() -> Result<Trial, Fault> {
    let surface = Isosurface::new(cube(depth_in_ball)?, 0.0, red(1.0));
    let expected = |point| {
        let cosine = half_chord(point) / BALL_RADIUS_MM;
        in_disc(point, [cosine as f32, 0.0, 0.0, 1.0])
    };
    let mut trial = Trial::new("lit surface", [Content::Isosurface(surface)], expected);
    let mut lighting = Lighting::default();
    lighting.ambient = 0.0;
    lighting.diffuse = 1.0;
    lighting.fill = 0.0;
    lighting.specular = 0.0;
    lighting.direction = [0.0, 0.0, 1.0];
    trial.frame.lighting = Some(lighting);
    Ok(trial)
}

/// A blue sheet through the middle of red haze.
fn mesh() -> Result<Trial, Fault> {
    let half = CUBE_MM as f32 / 2.0;
    let corners = [[-half, -half], [half, -half], [half, half], [-half, half]];
    let sheet = Mesh {
        positions: corners.map(|[x, z]| [x, 0.0, z]).into(),
        triangles: vec![[0, 2, 1], [0, 3, 2]],
        ..Mesh::default()
    };
    let contents = [
        Content::Volume(uniform(red(HAZE))?),
        Content::Geometry(Geometry::new(Arc::new(sheet), blue(1.0))),
    ];
    let expected = |point| {
        let hidden = haze_of(CUBE_MM / 2.0);
        in_square(point, [hidden, 0.0, 1.0 - hidden, 1.0])
    };
    Ok(Trial::new("mesh in a volume", contents, expected))
}

fn fusion() -> Result<Trial, Fault> {
    let sources = vec![uniform(red(HAZE))?.into(), uniform(blue(HAZE))?.into()];
    let arguments = Arguments::new(vec![("weight".into(), Value::Float(0.5))], vec![0.5]);
    let function = PluginFunction::fusion(&Code::new("test", MIXTURE), sources.len(), arguments)?;
    let expected = |point| in_square(point, [0.75, 0.0, 0.25, haze_of(CUBE_MM)]);
    Ok(Trial::new(
        "fusion in WGSL",
        [Content::Fusion(SampleFusion::new(sources, function))],
        expected,
    ))
}

fn projection() -> Result<Trial, Fault> {
    let far_half = cube(|point| if point.y < 0.0 { share_across(point) } else { 0.0 })?;
    let mut source = Source::new(far_half, Transfer::default());
    source.tone = Some(ToneMap::linear([0.0, 1.0]));
    let expected = |point| {
        let grey = share_across(point) as f32;
        in_square(point, [grey, grey, grey, 1.0])
    };
    let mut trial = Trial::new("projection in WGSL", [Content::Volume(source)], expected);
    let function = PluginFunction::projection(&Code::new("test", MAXIMUM), Arguments::default())?;
    trial.frame.projection = Some(Projection::new(function));
    Ok(trial)
}

/// A white furnace: matter that absorbs nothing is as bright as the even light around it. That is
/// exposed to the shoulder of the filmic curve, where it is white.
fn traced_paths() -> Result<Trial, Fault> {
    let expected = |point| in_square(point, [1.0, 1.0, 1.0, haze_of(CUBE_MM)]);
    let cloud = Content::Volume(uniform([1.0, 1.0, 1.0, HAZE])?);
    let mut trial = Trial::new("traced paths", [cloud], expected);
    trial.frame.lighting = Some(Lighting::default());
    trial.frame.quality = Quality::Cinematic;
    trial.frame.cinematic.environment = Environment::Uniform;
    trial.frame.cinematic.exposure = 3.0;
    trial.frame.cinematic.samples = 4;
    Ok(trial)
}

fn frame_of(contents: impl IntoIterator<Item = Content>, pixels: u32) -> Frame {
    let objects = contents.into_iter().map(|content| Object::new("test", content)).collect();
    let lens = Lens::Parallel { height_mm: VIEW_MM };
    Frame::new(objects, Camera::from_side(Side::Anterior, DVec3::ZERO, lens), [pixels; 2])
}

fn cube(value: impl Fn(DVec3) -> f64 + Sync) -> Result<Volume, Fault> {
    let grid = Grid::centred([CUBE_MM as usize; 3], [1.0; 3])?;
    Ok(Volume::from_fn(grid, |_, point| value(point) as f32))
}

fn uniform(colour: Colour) -> Result<Source, Fault> {
    Ok(Source::new(cube(|_| 0.0)?, Table::new([0.0, 1.0], [colour])?.into()))
}

fn red(opacity: f32) -> Colour {
    [1.0, 0.0, 0.0, opacity]
}

fn blue(opacity: f32) -> Colour {
    [0.0, 0.0, 1.0, opacity]
}

/// Beer and Lambert's law.
fn haze_of(length_mm: f64) -> f32 {
    1.0 - (1.0 - HAZE).powf(length_mm as f32)
}

/// From 0 at one side of the cube to 1 at the other.
fn share_across(point: DVec3) -> f64 {
    0.5 + point.x / CUBE_MM
}

fn depth_in_ball(point: DVec3) -> f64 {
    BALL_RADIUS_MM - point.length()
}

fn half_chord(point: DVec3) -> f64 {
    (BALL_RADIUS_MM.powi(2) - point.length_squared()).max(0.0).sqrt()
}

fn in_square(point: DVec3, colour: Colour) -> Option<Colour> {
    within(CUBE_MM / 2.0 - point.abs().max_element(), colour)
}

fn in_disc(point: DVec3, colour: Colour) -> Option<Colour> {
    within(depth_in_ball(point), colour)
}

/// `colour` inside an outline, and nothing outside.
fn within(depth_mm: f64, colour: Colour) -> Option<Colour> {
    (depth_mm.abs() > MARGIN_MM).then_some(if depth_mm > 0.0 { colour } else { CLEAR })
}

#[cfg(test)]
mod tests {
    use voxfuse_render::Renderer;
    use voxfuse_volume::Progress;

    use super::super::TOLERANCE_LEVELS;
    use super::*;

    #[test]
    fn no_scene_passes_with_the_picture_of_another() {
        let mut trials = all().unwrap();
        // Its picture is meant to be that of the scene which it divides.
        trials.retain(|trial| trial.options == Options::default());
        let mut renderer = Renderer::new(voxfuse_gpu::Gpu::shared().unwrap());
        for drawn in &trials {
            let picture = renderer.render(&drawn.frame, &Progress::default()).unwrap();
            for judge in &trials {
                let error = judge.largest_error(&picture);
                let passes = error <= TOLERANCE_LEVELS;
                assert_eq!(
                    passes,
                    judge.name == drawn.name,
                    "{}, {}: {error}",
                    drawn.name,
                    judge.name
                );
            }
        }
    }
}
