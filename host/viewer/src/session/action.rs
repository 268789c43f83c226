//! What menus, buttons and keys can ask for. It is carried out once the frame is laid out.

use std::path::{Path, PathBuf};

use voxfuse_api::FigureFormat;
use voxfuse_formats::has_ending;
use voxfuse_scene::document::{Fusion, Pane, Source, WindowShape};

use crate::export::measured::MeasuredFile;
use crate::export::series::SeriesExport;

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Asks for a path.
    Browse(PathPurpose),
    Chosen(PathPurpose, Vec<PathBuf>),
    Open(OpenRequest),
    Demo,
    Save,
    Close,
    Quit,
    /// An action that may throw unsaved changes away, as the user has said.
    Discarding(Box<Action>),
    Undo,
    Redo,
    /// Evaluates everything again, after a failure or a cancellation.
    Retry,
    Layout(Layout),
    ResetTiles,
    /// Arranges the tiles as is standard for the kinds of scan.
    Hang,
    /// Turns the planes back to the patient's axes.
    Straighten,
    /// Turns them to the slices of the finest scan.
    AlongScan,
    Fit,
    Tool(Tool),
    Panel(Tab),
    TogglePanel,
    ToggleCrosshair,
    ToggleAnnotations,
    ToggleConvention,
    /// Moves the first slider of the fusion on show by this share of its range.
    Adjust(f64),
    Shortcuts,
}

/// What fills the window.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Tiles,
    Alone(Pane),
    Compare,
}

/// What a drag with the main button does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Tool {
    #[default]
    Navigate,
    /// Sets window and level, on slices.
    Contrast,
    /// Measures, on slices.
    Ruler,
    /// Moves a source, or pairs landmarks, on slices.
    Align,
    /// Draws a region of interest, on slices.
    Draw(RegionTool),
    /// Draws a region of the layer filter, in 3D.
    Region(WindowShape),
}

/// The ways to draw a region of interest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RegionTool {
    Sphere,
    Box,
    Threshold,
    Brush,
    Eraser,
}

/// A page of the side panel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Tab {
    Sources,
    #[default]
    Fusion,
    Transfer,
    Layers,
    Staging,
    Measure,
    Plugins,
    Export,
}

/// Files to add to a scene.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OpenRequest {
    pub sources: Vec<Source>,
    pub strategy: Option<Box<Fusion>>,
}

impl OpenRequest {
    pub fn of(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { sources: paths.into_iter().map(Source::new).collect(), strategy: None }
    }

    /// The scene file among the paths.
    pub fn scene_file(&self) -> Option<&Path> {
        let mut paths = self.sources.iter().map(|source| source.path.as_path());
        paths.find(|path| has_ending(path, &["toml"]))
    }
}

/// What a path is wanted for.
#[derive(Clone, Debug, PartialEq)]
pub enum PathPurpose {
    Open,
    /// Saving, and then the action that was waiting for it.
    SaveScene(Option<Box<Action>>),
    Export(Export),
    /// The DICOM study that exports are to join.
    Study,
    /// A table for the source or fusion of this name.
    Import(Import, String),
    SaveTransfer(String),
    /// For the registration of the source of this name.
    SaveAlignment(String),
}

/// A file that a source or a fusion can take its looks from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Import {
    ColourTable,
    LabelTable,
    Transfer,
    Transform,
}

/// What can be written besides the scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Export {
    Picture,
    /// The view set for print, with text, bars and letters.
    Figure(FigureFormat),
    Command,
    Turntable,
    Projections,
    Displayed,
    Values,
    /// The selected fusion, with the colours of its colour source. It is then shown.
    Recoloured,
    Mesh,
    Series(SeriesExport),
    /// The motion by hand of the source that is being aligned.
    Placement,
    Report,
    Measured(MeasuredFile),
}

impl Import {
    pub fn title(self) -> &'static str {
        match self {
            Self::ColourTable => "Load a colour table",
            Self::LabelTable => "Load a label table: FreeSurfer, Slicer or ITK-SNAP",
            Self::Transfer => "Import a transfer function: Slicer or ParaView",
            Self::Transform => "Load a transform or a displacement field",
        }
    }
}

impl Export {
    pub fn title(self) -> &'static str {
        match self {
            Self::Picture => "Export the picture",
            Self::Figure(_) => "Export the figure: .pdf, .svg or .png",
            Self::Command => "Write the scene that the command will render",
            Self::Turntable | Self::Projections => "Export the animation: .gif or .png",
            Self::Displayed => "Export the volume as displayed",
            Self::Values => "Export the volume's values",
            Self::Recoloured => "Write the fusion with its colours",
            Self::Mesh => "Export the mesh: .stl, .ply, .obj or .glb",
            Self::Placement => "Save the alignment as a transform: .tfm",
            Self::Measured(file) => file.title(),
            Self::Series(what) => what.title(),
            Self::Report => "Name a folder for the report",
        }
    }

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Picture => "view.png",
            Self::Figure(FigureFormat::Pdf) => "figure.pdf",
            Self::Figure(FigureFormat::Svg) => "figure.svg",
            Self::Figure(_) => "figure.png",
            Self::Command => "view.toml",
            Self::Turntable => "turn.gif",
            Self::Projections => "projection.gif",
            Self::Displayed => "displayed.nii.gz",
            Self::Values => "values.nii.gz",
            Self::Recoloured => "recoloured.nii.gz",
            Self::Mesh => "surface.ply",
            Self::Placement => "alignment.tfm",
            Self::Measured(file) => file.file_name(),
            Self::Series(what) => what.file_name(),
            Self::Report => "report",
        }
    }
}
