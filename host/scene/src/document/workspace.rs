//! How the viewer's window was arranged. Only a view with a `layout` is drawn by it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use voxfuse_volume::DVec3;

use super::{Plane, PluginChoice, TileView, Tiling};

/// How the viewer's window was arranged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Workspace {
    /// The tiles, their places and what they show; three slices and 3D by default.
    pub layout: Option<Tiling>,
    /// The same as the first release wrote it, which counts if there is no `layout`.
    pub tiles: Option<Tile>,
    /// A view that fills the window in place of the tiles.
    pub alone: Option<Pane>,
    /// The tile that was enlarged to be that view, if it chooses what it shows.
    pub enlarged: Option<TileView>,
    /// The width and height in pixels that the views had together.
    pub size: Option<[u32; 2]>,
    /// Where the slices cross, in RAS millimetres.
    pub crosshair_mm: Option<[f64; 3]>,
    /// How the crosshair, and the planes with it, are turned: degrees about R, then A, then S.
    pub turn_deg: Option<[f64; 3]>,
    /// How each kind of flat view is zoomed and panned.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub framings: BTreeMap<Pane, Framing>,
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
            layout: None,
            tiles: None,
            alone: None,
            enlarged: None,
            size: None,
            crosshair_mm: None,
            turn_deg: None,
            framings: BTreeMap::new(),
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

impl Workspace {
    /// The tiles, whether or not they are on screen.
    pub fn tiling(&self) -> Tiling {
        let tiling = self.layout.clone().or_else(|| self.tiles.as_ref().map(Tiling::from));
        tiling.unwrap_or_default()
    }

    /// The view that fills the window in place of the tiles.
    pub fn tile_alone(&self) -> Option<TileView> {
        let view = self.alone?;
        Some(self.enlarged.clone().filter(|tile| tile.view == view).unwrap_or(view.into()))
    }

    /// Follows a source or a fusion to its new name.
    pub fn rename(&mut self, old: &str, new: &str) {
        let mut names: Vec<&mut String> = self.compare.of.iter_mut().collect();
        names.extend(&mut self.projection.of);
        names.extend(self.layout.iter_mut().flat_map(Tiling::names_mut));
        names.extend(self.enlarged.iter_mut().flat_map(|tile| &mut tile.show));
        for name in names.into_iter().filter(|name| *name == old) {
            new.clone_into(name);
        }
    }
}

/// How a flat view has been zoomed and panned from showing all the anatomy.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Framing {
    /// How many times it is enlarged.
    pub zoom: f64,
    /// How far its middle has been moved, in RAS millimetres.
    pub pan_mm: [f64; 3],
}

impl Default for Framing {
    fn default() -> Self {
        Self { zoom: 1.0, pan_mm: [0.0; 3] }
    }
}

impl Framing {
    /// The least and the most that it can be enlarged.
    pub(super) const ZOOM_LIMITS: std::ops::RangeInclusive<f64> = 0.1..=100.0;

    /// Enlarges it further, within limits.
    pub fn zoom_by(&mut self, factor: f64) {
        self.zoom =
            (self.zoom * factor).clamp(*Self::ZOOM_LIMITS.start(), *Self::ZOOM_LIMITS.end());
    }

    /// Moves its middle further.
    pub fn pan_by(&mut self, shift_mm: DVec3) {
        self.pan_mm = (DVec3::from(self.pan_mm) + shift_mm).into();
    }
}

/// A kind of view.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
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

impl Pane {
    /// The plane of a view that is one slice.
    pub fn plane(self) -> Option<Plane> {
        match self {
            Self::Axial => Some(Plane::Axial),
            Self::Coronal => Some(Plane::Coronal),
            Self::Sagittal => Some(Plane::Sagittal),
            Self::Volume | Self::Stack | Self::Projection => None,
        }
    }

    /// Whether it is made of slices rather than of rays.
    pub fn is_sliced(self) -> bool {
        !matches!(self, Self::Volume | Self::Projection)
    }
}

/// A view, or a division of its space among several. A [`Tiling`] also says what each shows.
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
    /// How far it has turned.
    pub angle_deg: f64,
}

impl Default for Spin {
    fn default() -> Self {
        Self { of: None, style: None, axis: [0.0, 0.0, 1.0], angle_deg: 0.0 }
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
    /// The region of the scene that they are scored within; by default everywhere.
    pub within: Option<String>,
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
