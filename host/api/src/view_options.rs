//! The options of `render` that stand for keys of a scene.

use std::path::PathBuf;

use serde::Deserialize;
use voxfuse_scene::Scene;
use voxfuse_scene::document::{
    Camera, Cinematic, Cut, CutShape, FigureStyle, LabelChoice, Params, Plane, PluginChoice,
    Quality, Side, Source, View,
};

use crate::opening::Rays;
use crate::{Error, Result};

/// Changes to a scene's view. What is left out stays as the scene has it.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ViewOptions {
    /// Width and height in pixels.
    pub size: Option<[u32; 2]>,
    /// The patient's side to look from.
    pub from: Option<Side>,
    /// Degrees to turn from there, to the camera's right.
    pub azimuth: Option<f64>,
    /// Degrees to rise after that.
    pub elevation: Option<f64>,
    /// Magnifies the picture.
    pub zoom: Option<f64>,
    /// How the volumes are opened towards the camera.
    pub cut: Option<Cutaway>,
    /// How much time to spend on looks.
    pub quality: Option<Quality>,
    /// Changes to the settings of cinematic quality, which they imply unless `quality` is given.
    pub cinematic: Option<Cinematic>,
    /// Millimetres between samples.
    pub step: Option<f64>,
    /// What lies behind everything.
    pub background: Option<Background>,
    /// A plugin that projects along each ray, such as `maximum`, or [`ViewOptions::NO_PROJECTION`].
    pub projection: Option<String>,
    /// Draws this many slices instead of casting rays.
    pub slices: Option<usize>,
    /// The plane of the slices.
    pub plane: Option<Plane>,
    /// Tilts the slices to lie across this direction, in RAS.
    pub normal: Option<[f64; 3]>,
    /// Draws several views in tiles.
    pub layout: Option<voxfuse_scene::document::Layout>,
    /// The point, in RAS millimetres, that one slice or the slices of a layout go through.
    pub crosshair: Option<[f64; 3]>,
    /// Turns those planes about it: degrees about R, then A, then S.
    pub turn: Option<[f64; 3]>,
    /// Shows only these layers in a disc that stays on the anatomy at `crosshair`.
    pub reveal: Vec<String>,
    /// The radius of that disc in millimetres; 30 by default.
    pub reveal_radius: Option<f64>,
    /// Makes an animation of one turn, in this many pictures.
    pub turntable: Option<usize>,
    /// Makes an animation of all frames of the 4D sources.
    pub film: Option<bool>,
    /// Its frames a second.
    pub fps: Option<f64>,
    /// Whether to list labels and layers beside the picture.
    pub legend: Option<bool>,
    /// Whether to draw orientation letters and a scale bar.
    pub annotations: Option<bool>,
    /// Sets it as a figure for print, with these changes to the scene's own style.
    pub figure: Option<FigureStyle>,
}

/// How volumes are opened towards the camera.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Cutaway {
    /// An octant is removed.
    Corner,
    /// The nearer half is removed.
    Plane,
    /// Nothing is removed, not even a CT's table.
    None,
}

/// sRGB and opacity in 0..1. It is read from a [name](Background::named), or from three or four numbers.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "GivenBackground")]
pub struct Background(pub [f64; 4]);

impl Background {
    /// `black`, `white` or `transparent`.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "black" => Some(Self([0.0, 0.0, 0.0, 1.0])),
            "white" => Some(Self([1.0; 4])),
            "transparent" => Some(Self([0.0; 4])),
            _ => None,
        }
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a colour's name, or three or four numbers in 0..1")]
enum GivenBackground {
    Name(String),
    Rgb([f64; 3]),
    Rgba([f64; 4]),
}

impl TryFrom<GivenBackground> for Background {
    type Error = Error;

    fn try_from(given: GivenBackground) -> Result<Self> {
        match given {
            GivenBackground::Name(name) => Self::named(&name).ok_or_else(|| {
                Error::usage(format!(
                    "`{name}` is no background; choose black, white or transparent"
                ))
            }),
            GivenBackground::Rgb([red, green, blue]) => Ok(Self([red, green, blue, 1.0])),
            GivenBackground::Rgba(colour) => Ok(Self(colour)),
        }
    }
}

impl ViewOptions {
    /// The `projection` that asks for a volume rendering.
    pub const NO_PROJECTION: &str = "none";

    /// What they say that rays are to do. A projection has nothing to cut open.
    pub(crate) fn rays(&self) -> Rays {
        match self.projection.as_deref() {
            Some(Self::NO_PROJECTION) => Rays::Composite,
            Some(_) => Rays::Project,
            None if matches!(self.cut, Some(Cutaway::Corner | Cutaway::Plane)) => Rays::Composite,
            None => Rays::Unsaid,
        }
    }

    /// `scene` with these changes, once they have been checked.
    pub fn applied_to(&self, mut scene: Scene) -> Result<Scene> {
        self.apply(&mut scene.view);
        self.apply_planes(&mut scene)?;
        scene.check().map_err(|mistake| Error::usage(mistake.to_string()))?;
        Ok(scene)
    }

    /// Makes these changes to `view`.
    pub fn apply(&self, view: &mut View) {
        view.size = self.size.or(view.size);
        if let Some(changes) = &self.cinematic {
            view.cinematic.get_or_insert_default().update(changes);
            view.quality = Some(Quality::Cinematic);
        }
        view.quality = self.quality.or(view.quality);
        view.step_mm = self.step.or(view.step_mm);
        view.film = self.film.or(view.film);
        view.fps = self.fps.or(view.fps);
        view.legend = self.legend.or(view.legend);
        view.annotations = self.annotations.or(view.annotations);
        if let Some(Background(colour)) = self.background {
            view.background = Some(colour.into());
        }
        if self.from.is_some() || self.azimuth.or(self.elevation).or(self.zoom).is_some() {
            self.move_camera(view.camera.get_or_insert_with(Camera::three_quarter));
        }
        if self.projection.as_deref() == Some(Self::NO_PROJECTION) {
            view.projection = None;
        } else if let Some(plugin) = &self.projection {
            view.projection = Some(PluginChoice::new(plugin, Params::new()));
            // A projection sees through everything already.
            view.cuts.retain(|cut| cut.shape != CutShape::Corner || cut.point_mm.is_some());
        }
        if let Some(cutaway) = self.cut {
            let opening = match cutaway {
                Cutaway::Corner => Some(Cut::new(CutShape::Corner)),
                Cutaway::Plane => Some(Cut::new(CutShape::Plane)),
                Cutaway::None => None,
            };
            view.cuts.retain(|cut| cut.shape == CutShape::Box && opening.is_some());
            view.cuts.extend(opening);
        }
        if self.slices.is_some() || self.plane.is_some() {
            let slices = view.slices.get_or_insert_default();
            slices.count = self.slices.or(slices.count);
            slices.plane = self.plane.or(slices.plane);
            slices.at_mm.clear();
        }
        if let Some(changes) = &self.figure {
            view.figure.get_or_insert_default().update(changes);
        }
        if let Some(frames) = self.turntable {
            view.turntable.get_or_insert_default().frames = Some(frames);
        }
    }

    fn move_camera(&self, camera: &mut Camera) {
        if self.from.is_some() {
            camera.from = self.from;
            camera.azimuth_deg = None;
            camera.elevation_deg = None;
        }
        camera.azimuth_deg = self.azimuth.or(camera.azimuth_deg);
        camera.elevation_deg = self.elevation.or(camera.elevation_deg);
        camera.zoom = self.zoom.or(camera.zoom);
    }
}

/// How bare files become a scene, beyond what they say themselves.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SceneOptions {
    /// Draws several scans in one ray, each with its own look, instead of fusing them.
    pub unfused: bool,
    /// Draws the last source as a label volume. `label_table` and `show` imply that.
    pub labels: bool,
    /// A FreeSurfer, Slicer or ITK-SNAP table with the names and colours of its labels.
    pub label_table: Option<PathBuf>,
    /// The structures to draw; all by default.
    pub show: Vec<LabelChoice>,
    /// Draws the last source as its shaded surface at this value.
    pub iso: Option<f64>,
}

impl SceneOptions {
    pub(crate) fn asks_for_labels(&self) -> bool {
        self.labels || self.label_table.is_some() || !self.show.is_empty()
    }

    /// Gives the last of `sources` its labels or its surface.
    pub(crate) fn apply(&self, sources: &mut [Source]) -> Result<()> {
        let Some(Source { look, .. }) = sources.last_mut() else { return Ok(()) };
        if self.asks_for_labels() {
            if self.iso.is_some() {
                return Err(Error::usage(
                    "a volume is drawn as labels or as one surface; choose one",
                ));
            }
            let labels = look.labels.get_or_insert_default();
            labels.table.clone_from(&self.label_table);
            labels.show.clone_from(&self.show);
        }
        if let Some(value) = self.iso {
            look.isosurface.get_or_insert_default().value = value;
        }
        Ok(())
    }
}
