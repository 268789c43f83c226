//! What the Export panel sets, and the scene that a view stands for.

use voxfuse_api::FigureStyle;
use voxfuse_scene::Scene;
use voxfuse_scene::document::Pane;

use crate::options::Launcher;
use crate::session::Session;
use crate::session::sheet::Sheet;

#[derive(Clone)]
pub struct ExportSettings {
    pub pane: Pane,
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
    pub last_command: Option<String>,
    pub launcher: Option<Launcher>,
}

impl Default for ExportSettings {
    fn default() -> Self {
        Self {
            pane: Pane::Volume,
            figure: None,
            frames: 36.0,
            fps: 12.0,
            sweep_deg: 360.0,
            volume: String::new(),
            level: None,
            reports_luminance: false,
            last_command: None,
            launcher: None,
        }
    }
}

impl ExportSettings {
    pub fn figure_style(&self, scene: &Scene) -> FigureStyle {
        self.figure.as_ref().or(scene.view.figure.as_ref()).cloned().unwrap_or_default()
    }
}

/// The scene whose picture is this kind of view.
pub fn scene_of(session: &Session, pane: Pane) -> Scene {
    let mut scene = session.scene_as_seen();
    scene.view.turntable = None;
    scene.view.slices = None;
    let is_flat = !matches!(pane, Pane::Volume | Pane::Projection);
    if is_flat && let Some(survey) = session.survey() {
        let size = scene.view.size().map(|side| side as usize);
        let sheet = Sheet::of(pane, &session.workspace, &session.navigation, &survey, size);
        scene.view.slices = Some(sheet.described());
    }
    scene
}
