//! What the Export panel sets, and the scene that a view stands for.

use voxfuse_api::FigureStyle;
use voxfuse_api::Scene;
use voxfuse_api::document::{Layout, Pane, Tiling};
use voxfuse_api::interactive::Sheet;

use super::series::SeriesSettings;
use crate::options::Launcher;
use crate::session::Session;

/// What a picture or a figure is of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// All the views that the window shows.
    Layout,
    View(Pane),
}

#[derive(Clone)]
pub struct ExportSettings {
    /// None until the user chooses.
    pub subject: Option<Subject>,
    /// None until the user changes it; the scene's own style applies until then. It is kept out of
    /// the scene, which would otherwise no longer render to the pixels on screen.
    pub figure: Option<FigureStyle>,
    pub frames: f64,
    pub fps: f64,
    pub sweep_deg: f64,
    /// Whose values or surface to write, and the surface's value.
    pub volume: String,
    pub level: Option<f64>,
    /// Whether a report fuses and scores the luminance of a colour source.
    pub reports_luminance: bool,
    pub series: SeriesSettings,
    pub last_command: Option<String>,
    pub launcher: Option<Launcher>,
}

impl Default for ExportSettings {
    fn default() -> Self {
        Self {
            subject: None,
            figure: None,
            frames: 36.0,
            fps: 12.0,
            sweep_deg: 360.0,
            volume: String::new(),
            level: None,
            reports_luminance: false,
            series: SeriesSettings::default(),
            last_command: None,
            launcher: None,
        }
    }
}

impl ExportSettings {
    /// The user's choice; else the layout if they have arranged one, and otherwise the 3D view.
    pub fn subject(&self, session: &Session) -> Subject {
        let workspace = &session.workspace;
        let is_arranged = workspace.layout.is_some() || workspace.compare.open;
        let usual = if is_arranged { Subject::Layout } else { Subject::View(Pane::Volume) };
        self.subject.unwrap_or(usual)
    }

    pub fn figure_style(&self, scene: &Scene) -> FigureStyle {
        let style =
            self.figure.as_ref().or(scene.view.figure.as_ref()).cloned().unwrap_or_default();
        if scene.view.layout.is_some() { style.for_whole_pictures() } else { style }
    }
}

/// The scene whose picture is this.
pub fn scene_of(session: &Session, subject: Subject) -> Scene {
    let mut scene = session.scene_as_seen();
    let view = &mut scene.view;
    view.turntable = None;
    view.film = None;
    view.slices = None;
    view.layout = None;
    match subject {
        Subject::Layout => {
            view.layout = Some(Layout::Viewer);
            view.size = session.workspace.size;
        }
        Subject::View(Pane::Projection) => {
            let tile = session.tiles().into_iter().find(|tile| tile.view == Pane::Projection);
            view.layout = Some(Tiling::View(tile.unwrap_or(Pane::Projection.into())).into());
        }
        Subject::View(pane) => {
            if let Some(survey) = session.survey().filter(|_| pane.is_sliced()) {
                let size = view.size().map(|side| side as usize);
                let vantage = session.navigation.vantage(pane, &survey);
                view.slices = Some(Sheet::of(pane, &session.workspace, &vantage, size).described());
            }
        }
    }
    if view.layout.is_some() {
        view.figure = view.figure.as_ref().map(FigureStyle::for_whole_pictures);
    }
    scene
}
