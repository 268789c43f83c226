//! The options of `render` that stand for keys of a scene.

use std::path::PathBuf;

use voxfuse_scene::file::{
    Camera, Cut, CutShape, LabelChoice, Params, Plane, PluginChoice, Quality, Side, Source, View,
};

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
    /// How to open the volumes towards the camera; none also keeps a CT's table [default: corner, for several inputs]
    #[arg(long, value_name = "SHAPE", value_parser = ["corner", "plane", "none"])]
    cut: Option<String>,
    /// draft, normal, high (soft shadows, ambient occlusion, anti-aliasing) or best
    #[arg(long)]
    quality: Option<Quality>,
    /// Millimetres between samples
    #[arg(long, value_name = "MM")]
    step: Option<f64>,
    /// black, white, transparent, or R,G,B in 0..1
    #[arg(long, value_name = "COLOUR", value_parser = background)]
    background: Option<[f64; 4]>,
    /// Project along each ray with this plugin, such as maximum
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
    /// Whether to list labels and layers beside the picture [default: with --labels]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    legend: Option<bool>,
    /// Whether to draw orientation letters and a scale bar [default: on slices]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    annotations: Option<bool>,
}

fn background(text: &str) -> Result<[f64; 4], crate::values::NotNumbers> {
    match text {
        "black" => Ok([0.0, 0.0, 0.0, 1.0]),
        "white" => Ok([1.0; 4]),
        "transparent" => Ok([0.0; 4]),
        _ => numbers(text).map(|[red, green, blue]| [red, green, blue, 1.0]),
    }
}

impl ViewArgs {
    pub fn is_projection(&self) -> bool {
        self.projection.is_some()
    }

    pub fn apply(&self, view: &mut View) {
        view.size = self.size.or(view.size);
        view.quality = self.quality.or(view.quality);
        view.step_mm = self.step.or(view.step_mm);
        view.legend = self.legend.or(view.legend);
        view.annotations = self.annotations.or(view.annotations);
        view.background = self.background.map(Vec::from).or(view.background.take());
        if self.from.is_some() || self.azimuth.or(self.elevation).or(self.zoom).is_some() {
            let camera = view.camera.get_or_insert_with(Camera::three_quarter);
            if self.from.is_some() {
                camera.from = self.from;
                camera.azimuth_deg = None;
                camera.elevation_deg = None;
            }
            camera.azimuth_deg = self.azimuth.or(camera.azimuth_deg);
            camera.elevation_deg = self.elevation.or(camera.elevation_deg);
            camera.zoom = self.zoom.or(camera.zoom);
        }
        if let Some(plugin) = &self.projection {
            view.projection = Some(PluginChoice::new(plugin, Params::new()));
            // A projection sees through everything already.
            view.cuts.retain(|cut| cut.shape != CutShape::Corner || cut.point_mm.is_some());
        }
        if let Some(shape) = &self.cut {
            let opening = shape.parse().ok().map(Cut::new);
            view.cuts.retain(|cut| cut.shape == CutShape::Box && opening.is_some());
            view.cuts.extend(opening);
        }
        if self.slices.is_some() || self.plane.is_some() {
            let slices = view.slices.get_or_insert_default();
            slices.count = self.slices.or(slices.count);
            slices.plane = self.plane.or(slices.plane);
            slices.at_mm.clear();
        }
        if let Some(frames) = self.turntable {
            view.turntable.get_or_insert_default().frames = Some(frames);
        }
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
    pub fn is_given(&self) -> bool {
        self.labels.is_some() || !self.show.is_empty() || self.iso.is_some()
    }

    /// Returns whether labels were asked for.
    pub fn apply(&self, sources: &mut [Source]) -> bool {
        let Some(Source { look, .. }) = sources.last_mut().filter(|_| self.is_given()) else {
            return false;
        };
        match self.iso {
            Some(value) => look.isosurface.get_or_insert_default().value = value,
            None => {
                let labels = look.labels.get_or_insert_default();
                labels.table = self.labels.clone().flatten();
                labels.show.clone_from(&self.show);
            }
        }
        self.iso.is_none()
    }
}
