//! The options of `render` that stand for keys of a scene.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use voxfuse_api::document::{LabelChoice, Plane, Quality, Side, View};
use voxfuse_api::{Background, Cutaway, SceneOptions, ViewOptions};

use super::cinematic_args::CinematicArgs;
use crate::values::{numbers, size};

#[derive(clap::Args)]
#[command(next_help_heading = "View (these override a scene's)")]
pub struct ViewArgs {
    /// Width and height in pixels, as in 1600x1000 [default: 1024]
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<[u32; 2]>,
    /// The patient's side to look from: left, right, anterior, posterior, superior or inferior
    #[arg(long, value_name = "SIDE")]
    from: Option<Side>,
    /// Degrees to turn from there, to the camera's right
    #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
    azimuth: Option<f64>,
    /// Degrees to rise after that
    #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
    elevation: Option<f64>,
    /// Magnify the picture
    #[arg(long, value_name = "FACTOR")]
    zoom: Option<f64>,
    /// How to open the volumes towards the camera; none also keeps a CT's table [default: as suits the scans]
    #[arg(long, value_name = "SHAPE", value_parser = cutaway())]
    cut: Option<Cutaway>,
    /// draft, normal, high (soft shadows, ambient occlusion, anti-aliasing), best, or cinematic (traced light)
    #[arg(long)]
    quality: Option<Quality>,
    /// Millimetres between samples
    #[arg(long, value_name = "MM")]
    step: Option<f64>,
    /// black, white, transparent, or R,G,B in 0..1
    #[arg(long, value_name = "COLOUR", value_parser = background)]
    background: Option<Background>,
    /// Project along each ray with this plugin, such as maximum, or not at all with none [default: maximum, for PET alone]
    #[arg(long, value_name = "PLUGIN")]
    projection: Option<String>,
    /// Draw this many slices instead of casting rays
    #[arg(long, value_name = "N")]
    slices: Option<usize>,
    /// The plane of the slices: axial, coronal or sagittal [default: axial]
    #[arg(long)]
    plane: Option<Plane>,
    /// Write an animation of one turn, in this many pictures
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "36")]
    turntable: Option<usize>,
    /// Write an animation of all frames of a 4D series
    #[arg(long, conflicts_with = "turntable")]
    film: bool,
    /// Frames a second of that film [default: as they were taken]
    #[arg(long, value_name = "RATE")]
    fps: Option<f64>,
    /// Whether to list labels and layers beside the picture [default: with --labels]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    legend: Option<bool>,
    /// Whether to draw orientation letters and a scale bar [default: on slices]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    annotations: Option<bool>,
    #[command(flatten)]
    cinematic: CinematicArgs,
}

fn cutaway() -> impl TypedValueParser<Value = Cutaway> {
    PossibleValuesParser::new(["corner", "plane", "none"]).map(|word| match word.as_str() {
        "corner" => Cutaway::Corner,
        "plane" => Cutaway::Plane,
        _ => Cutaway::None,
    })
}

fn background(text: &str) -> anyhow::Result<Background> {
    if let Some(named) = Background::named(text) {
        return Ok(named);
    }
    let [red, green, blue] = numbers(text)?;
    Ok(Background([red, green, blue, 1.0]))
}

impl ViewArgs {
    pub fn options(&self) -> ViewOptions {
        let mut options = ViewOptions::default();
        options.size = self.size;
        options.from = self.from;
        options.azimuth = self.azimuth;
        options.elevation = self.elevation;
        options.zoom = self.zoom;
        options.cut = self.cut;
        options.quality = self.quality;
        options.cinematic = self.cinematic.changes();
        options.step = self.step;
        options.background = self.background;
        options.projection.clone_from(&self.projection);
        options.slices = self.slices;
        options.plane = self.plane;
        options.turntable = self.turntable;
        options.film = self.film.then_some(true);
        options.fps = self.fps;
        options.legend = self.legend;
        options.annotations = self.annotations;
        options
    }

    pub fn apply(&self, view: &mut View) {
        self.options().apply(view);
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Surfaces (of the last input)")]
pub struct SurfaceArgs {
    /// Draw it as a label volume, with names and colours from a FreeSurfer, Slicer or ITK-SNAP table
    #[arg(long, value_name = "TABLE", num_args = 0..=1)]
    labels: Option<Option<PathBuf>>,
    /// The structures to draw, by id, name or pattern, separated by commas
    #[arg(long, value_name = "LABELS", value_delimiter = ',')]
    show: Vec<LabelChoice>,
    /// Draw its shaded surface at this value
    #[arg(long, value_name = "V", allow_negative_numbers = true, conflicts_with_all = ["labels", "show"])]
    iso: Option<f64>,
}

impl SurfaceArgs {
    pub fn options(&self) -> SceneOptions {
        let mut options = SceneOptions::default();
        options.labels = self.labels.is_some();
        options.label_table = self.labels.clone().flatten();
        options.show.clone_from(&self.show);
        options.iso = self.iso;
        options
    }
}
