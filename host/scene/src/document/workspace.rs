//! How the viewer's window was arranged. Rendering ignores all of it.

use serde::{Deserialize, Serialize};

use super::{Plane, PluginChoice};

/// How the viewer's window was arranged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Workspace {
    /// The views and their places; three slices and 3D by default.
    pub tiles: Option<Tile>,
    /// A view that fills the window in place of the tiles.
    pub alone: Option<Pane>,
    /// Where the slices cross, in RAS millimetres.
    pub crosshair_mm: Option<[f64; 3]>,
    /// Whether the crosshair is drawn.
    pub crosshair: bool,
    /// Whether orientation letters, scale bars and colour bars are drawn.
    pub annotations: bool,
    /// Puts the patient's left on the picture's left.
    pub neurological: bool,
    /// Whether saving sets the view's `size` to that of the 3D view on screen.
    pub size_from_window: bool,
    /// Which way the slices of the stack lie.
    pub stack_plane: Plane,
    /// How many slices the stack has.
    pub stack_count: usize,
    /// The rotating projection.
    pub projection: Spin,
    /// Results shown next to each other.
    pub compare: Comparison,
}

impl Default for Workspace {
    fn default() -> Self {
        Self {
            tiles: None,
            alone: None,
            crosshair_mm: None,
            crosshair: true,
            annotations: true,
            neurological: false,
            size_from_window: false,
            stack_plane: Plane::Axial,
            stack_count: 12,
            projection: Spin::default(),
            compare: Comparison::default(),
        }
    }
}

/// A kind of view.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Pane {
    /// A slice across S.
    #[default]
    Axial,
    /// A slice across A.
    Coronal,
    /// A slice across R.
    Sagittal,
    /// The ray-cast picture.
    #[serde(rename = "3d")]
    Volume,
    /// Parallel slices in rows.
    Stack,
    /// A projection that turns.
    Projection,
}

/// A view, or a division of its space among several.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected a view such as \"axial\", or a table such as { tiles = [] }"
)]
pub enum Tile {
    /// One view.
    Pane(Pane),
    /// Tiles in a row or a column.
    Split {
        /// Whether they are one above another.
        #[serde(default)]
        vertical: bool,
        /// The tiles.
        tiles: Vec<Tile>,
        /// Their relative sizes; equal by default.
        #[serde(default)]
        shares: Vec<f64>,
    },
}

/// A projection that turns about an axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Spin {
    /// The source or fusion to project; by default the first that is shown.
    pub of: Option<String>,
    /// The projection plugin; by default the one meant for display.
    pub style: Option<PluginChoice>,
    /// The axis, in RAS.
    pub axis: [f64; 3],
}

impl Default for Spin {
    fn default() -> Self {
        Self { of: None, style: None, axis: [0.0, 0.0, 1.0] }
    }
}

/// Results shown next to each other.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether it fills the window in place of the tiles.
    pub open: bool,
    /// Sources and fusions.
    pub of: Vec<String>,
    /// The kind of view that each gets.
    pub view: Pane,
    /// How they are put together.
    pub mode: CompareMode,
    /// What each has of its own instead of sharing it.
    pub unlinked: Vec<Link>,
}

/// How compared results are put together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CompareMode {
    /// Each in a cell of its own.
    #[default]
    SideBySide,
    /// Two in one picture, either side of a line.
    Swipe,
    /// How much two pictures differ at each pixel.
    Difference,
}

/// Something that compared views share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Link {
    /// The 3D camera.
    Camera,
    /// The crosshair, and so the slices' positions.
    Crosshair,
    /// The zoom and pan of slices and projections.
    Zoom,
    /// The projection's angle.
    Angle,
}
