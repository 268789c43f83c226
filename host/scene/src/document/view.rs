//! What is drawn, and from where.

use serde::{Deserialize, Deserializer, Serialize};
use voxfuse_figure::FigureStyle;

use super::{Layout, PluginChoice};

/// What is drawn, and how.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct View {
    /// Sources and fusions, drawn in one ray. By default, all that no fusion takes as a source.
    #[serde(deserialize_with = "one_or_more", skip_serializing_if = "Vec::is_empty")]
    pub show: Vec<String>,
    /// Width and height in pixels; 1024 each by default.
    pub size: Option<[u32; 2]>,
    /// Millimetres between samples; by default about half of the finest voxel.
    pub step_mm: Option<f64>,
    /// The thickness of the slab whose opacity a transfer function gives; 1 mm by default.
    pub slab_mm: Option<f64>,
    /// Whether surfaces are lit; they are by default.
    pub shading: Option<bool>,
    /// Changes to the lights.
    pub lighting: Option<Lighting>,
    /// How much time to spend on looks.
    pub quality: Option<Quality>,
    /// Changes to the settings of cinematic quality.
    pub cinematic: Option<super::Cinematic>,
    /// Whether fewer rays and samples are spent where the picture is smooth; not by default.
    pub adaptive: Option<bool>,
    /// Whether terraces, rings and jagged cut faces are smoothed away; not by default.
    pub smooth: Option<bool>,
    /// sRGB, and optionally opacity; black by default.
    pub background: Option<Vec<f64>>,
    /// Where it is seen from; by default a three-quarter view fitted to what is visible.
    pub camera: Option<Camera>,
    /// Parts of space that are left out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cuts: Vec<Cut>,
    /// The layer filter: regions of the picture that show only some layers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub windows: Vec<Window>,
    /// Projects along each ray instead of compositing.
    pub projection: Option<PluginChoice>,
    /// Draws slices instead of casting rays.
    pub slices: Option<Slices>,
    /// Draws several views in tiles, at the crosshair of the `[viewer]` table.
    pub layout: Option<Layout>,
    /// Makes an animation of one turn.
    pub turntable: Option<Turntable>,
    /// The frame, from 0, of the sources that have `all_frames`.
    pub frame: Option<usize>,
    /// Makes an animation of all frames of the 4D sources.
    pub film: Option<bool>,
    /// Frames a second, in a film and in the viewer; by default as they were taken.
    pub fps: Option<f64>,
    /// Whether to list the labels and layers beside the picture, which makes it wider.
    pub legend: Option<bool>,
    /// Whether to draw orientation letters and a scale bar. By default slices have them.
    pub annotations: Option<bool>,
    /// How it is set as a figure for print. With this, a PNG is such a figure too.
    pub figure: Option<FigureStyle>,
    /// Set in the scene of a tile that is [inverse](super::TileView::inverse).
    #[serde(skip)]
    pub(crate) is_inverse: bool,
}

impl View {
    /// The size, given or default.
    pub fn size(&self) -> [u32; 2] {
        self.size.unwrap_or([1024, 1024])
    }

    /// The background as sRGB and opacity.
    pub fn background(&self) -> [f32; 4] {
        rgba(self.background.as_deref(), [0.0, 0.0, 0.0, 1.0])
    }
}

/// A colour of three or four numbers as RGBA, with what it leaves out taken from `default`.
pub(crate) fn rgba(colour: Option<&[f64]>, default: [f32; 4]) -> [f32; 4] {
    std::array::from_fn(|n| {
        colour.and_then(|colour| colour.get(n)).map_or(default[n], |v| *v as f32)
    })
}

pub(super) fn one_or_more<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a name in quotes, or a list of names")]
    enum Names {
        One(String),
        More(Vec<String>),
    }
    Ok(match Names::deserialize(deserializer)? {
        Names::One(name) => vec![name],
        Names::More(names) => names,
    })
}

/// A point of view.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table such as { from = \"left\" }")]
#[non_exhaustive]
pub struct Camera {
    /// The patient's side that it stands on; anterior by default.
    pub from: Option<Side>,
    /// A turn from there to the camera's right.
    pub azimuth_deg: Option<f64>,
    /// A rise after that.
    pub elevation_deg: Option<f64>,
    /// How rays spread: parallel, unless `fov_deg` is given.
    pub projection: Option<Lens>,
    /// The picture's height at the target; by default whatever fits.
    pub height_mm: Option<f64>,
    /// A perspective's angle from top to bottom; 30 by default.
    pub fov_deg: Option<f64>,
    /// A perspective's distance from the target, in place of `height_mm`.
    pub distance_mm: Option<f64>,
    /// The point in the middle of the picture; by default the centre of what is fitted.
    pub target_mm: Option<[f64; 3]>,
    /// What is centred and fitted; the bounds by default.
    pub fit: Option<Fit>,
    /// Magnifies the result.
    pub zoom: Option<f64>,
}

impl Camera {
    /// From the front left and a little above, in gentle perspective, fitted to what is visible.
    pub fn three_quarter() -> Self {
        Self {
            from: Some(Side::Anterior),
            azimuth_deg: Some(40.0),
            elevation_deg: Some(20.0),
            fov_deg: Some(20.0),
            fit: Some(Fit::Visible),
            ..Self::default()
        }
    }
}

/// A side of the patient.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    /// The patient's left.
    Left,
    /// The patient's right.
    Right,
    /// In front.
    #[default]
    #[serde(alias = "front")]
    Anterior,
    /// Behind.
    #[serde(alias = "back")]
    Posterior,
    /// Above.
    #[serde(alias = "above")]
    Superior,
    /// Below.
    #[serde(alias = "below")]
    Inferior,
}

/// How rays spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Lens {
    /// Not at all, so that sizes are true at every depth.
    Parallel,
    /// From one eye.
    Perspective,
}

/// What a camera centres and fits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Fit {
    /// The box around every field of view.
    #[default]
    Bounds,
    /// What the transfer functions and cuts leave to see.
    Visible,
}

/// Changes to the Phong lights, which move with the camera.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Lighting {
    /// Light that reaches every surface alike.
    pub ambient: Option<f64>,
    /// Matte reflection of the key light.
    pub diffuse: Option<f64>,
    /// Matte reflection of the light at the viewer.
    pub fill: Option<f64>,
    /// Strength of the highlight.
    pub specular: Option<f64>,
    /// The highlight's exponent; higher is tighter.
    pub shininess: Option<f64>,
    /// Towards the key light: right, up and towards the viewer.
    pub direction: Option<[f64; 3]>,
}

/// How much time to spend on looks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Quality {
    /// Twice the step.
    Draft,
    /// One ray a pixel.
    #[default]
    Normal,
    /// Anti-aliasing, ambient occlusion and soft shadows.
    High,
    /// The same with less noise.
    Best,
    /// Traced paths of light.
    Cinematic,
}

/// A part of space that is left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Cut {
    /// Its shape.
    pub shape: CutShape,
    /// A point of a plane, or a corner's tip; by default the middle of what the sources share.
    pub point_mm: Option<[f64; 3]>,
    /// Towards what a plane or a corner removes, in RAS; by default towards the camera.
    pub towards: Option<[f64; 3]>,
    /// A box's left, posterior, inferior corner. By default the box leaves out a CT's table.
    pub min_mm: Option<[f64; 3]>,
    /// A box's right, anterior, superior corner.
    pub max_mm: Option<[f64; 3]>,
    /// Whether a box also hides what it holds of a CT's table and head rest, from rays only.
    pub body: Option<bool>,
    /// The sources and fusions that it cuts; all by default.
    #[serde(default, deserialize_with = "one_or_more", skip_serializing_if = "Vec::is_empty")]
    pub only: Vec<String>,
}

impl Cut {
    /// A cut of this shape, placed by default.
    pub fn new(shape: CutShape) -> Self {
        Self { shape, ..Self::default() }
    }
}

/// The shape of a [`Cut`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CutShape {
    /// Removes an octant.
    #[default]
    Corner,
    /// Removes one side of a plane.
    Plane,
    /// Keeps the inside of a box.
    Box,
}

/// A region of the picture, which runs from (0, 0) at the top left to (1, 1), that shows only
/// some layers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Window {
    /// Its shape.
    pub shape: WindowShape,
    /// A polygon's corners, or two opposite corners of a rectangle or of the box around an ellipse.
    pub corners: Vec<[f64; 2]>,
    /// A point of the anatomy that it stays on, facing the camera. `corners` are then millimetres
    /// to the right and upwards from there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub anchor_mm: Option<[f64; 3]>,
    /// Names of layers, labels, sources or fusions.
    #[serde(deserialize_with = "one_or_more")]
    pub layers: Vec<String>,
}

/// The shape of a [`Window`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum WindowShape {
    /// An upright rectangle.
    #[default]
    Rectangle,
    /// An upright ellipse.
    Ellipse,
    /// Three or more corners.
    Polygon,
}

/// One slice, or a montage of several.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Slices {
    /// Which way they lie; axial by default.
    pub plane: Option<Plane>,
    /// Tilts them from that plane to lie across this direction, in RAS.
    pub normal: Option<[f64; 3]>,
    /// How many, spread over the anatomy; one by default.
    pub count: Option<usize>,
    /// Their positions along S, A or R, or along the normal, in place of `count`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub at_mm: Vec<f64>,
    /// Slices in a row; by default whatever makes them largest.
    pub columns: Option<usize>,
    /// Puts the patient's left on the picture's left. By default it is on the right.
    pub neurological: Option<bool>,
    /// The point that each slice is centred on, within its plane; by default the anatomy's middle.
    pub centre_mm: Option<[f64; 3]>,
    /// How much each slice shows from top to bottom; by default all the anatomy.
    pub height_mm: Option<f64>,
}

/// Which way a slice lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Plane {
    /// Across S, with anterior up.
    #[default]
    Axial,
    /// Across A, with superior up.
    Coronal,
    /// Across R, with superior up and anterior on the left.
    Sagittal,
}

/// An animation of the camera going once round.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Turntable {
    /// Pictures in a turn; 36 by default.
    pub frames: Option<usize>,
    /// Pictures a second; 12 by default.
    pub fps: Option<f64>,
}
