//! Writing what is seen to files.

mod command;
mod report;

use std::path::{Path, PathBuf};

pub use command::command_line;
use voxfuse_compare::Runner;
use voxfuse_loader::Kind;
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::file::{Pane, Turntable};
use voxfuse_scene::projection::Projector;
use voxfuse_scene::{Evaluation, Scene};
use voxfuse_volume::{DVec3, Progress};

use crate::Launcher;
use crate::session::Session;
use crate::views::{self, Sheet};
use crate::work::{Lane, Outcome, Task};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Export {
    Picture,
    Command,
    Turntable,
    Projections,
    Displayed,
    Values,
    Mesh,
    Report,
}

impl Export {
    pub fn title(self) -> &'static str {
        match self {
            Self::Picture => "Export the picture",
            Self::Command => "Write the scene that the command will render",
            Self::Turntable | Self::Projections => "Export the animation: .gif or .png",
            Self::Displayed => "Export the volume as displayed",
            Self::Values => "Export the volume's values",
            Self::Mesh => "Export the mesh: .stl, .ply, .obj or .glb",
            Self::Report => "Name a folder for the report",
        }
    }

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Picture => "view.png",
            Self::Command => "view.toml",
            Self::Turntable => "turn.gif",
            Self::Projections => "projection.gif",
            Self::Displayed => "displayed.nii.gz",
            Self::Values => "values.nii.gz",
            Self::Mesh => "surface.ply",
            Self::Report => "report",
        }
    }
}

#[derive(Clone)]
pub struct Settings {
    pub pane: Pane,
    pub frames: f64,
    pub fps: f64,
    pub sweep_deg: f64,
    /// Whose values or surface to write, and the surface's value.
    pub volume: String,
    pub level: Option<f64>,
    pub last_command: Option<String>,
    pub launcher: Option<Launcher>,
}

impl Default for Settings {
    fn default() -> Self {
        let (volume, level, last_command, launcher) = Default::default();
        Self {
            pane: Pane::Volume,
            frames: 36.0,
            fps: 12.0,
            sweep_deg: 360.0,
            volume,
            level,
            last_command,
            launcher,
        }
    }
}

/// The scene whose picture is this kind of view.
fn scene_of(session: &Session, pane: Pane) -> Scene {
    let mut scene = session.scene_as_seen();
    let size = scene.view.size().map(|side| side as usize);
    let survey = session.survey().filter(|_| !matches!(pane, Pane::Volume | Pane::Projection));
    let sheet = survey
        .map(|survey| Sheet::of(pane, &session.workspace, &session.navigation, &survey, size));
    (scene.view.slices, scene.view.turntable) = (sheet.map(|sheet| sheet.described()), None);
    scene
}

type Writer = Box<dyn FnOnce(&Evaluation, &Path, &Progress) -> Outcome<()> + Send>;

/// Starts writing in the background. The task ends with what to tell the user.
pub fn start(
    session: &Session,
    settings: &Settings,
    what: Export,
    path: PathBuf,
) -> Outcome<Task<String>> {
    let mut scene =
        scene_of(session, if what == Export::Picture { settings.pane } else { Pane::Volume });
    voxfuse_formats::ensure_not_input(&path, scene.inputs())?;
    let (name, level, fps) = (settings.volume.clone(), settings.level, settings.fps);
    let write: Writer = match what {
        Export::Picture if settings.pane == Pane::Projection => {
            let project = projections(session, &mut scene, 1, 360.0)?;
            Box::new(move |run, path, _| {
                project(run)?.iter().try_for_each(|picture| Ok(picture.write(path)?))
            })
        }
        Export::Projections => {
            let project =
                projections(session, &mut scene, settings.frames as usize, settings.sweep_deg)?;
            Box::new(move |run, path, _| {
                let pictures = project(run)?;
                Ok(voxfuse_formats::write_animation(
                    path,
                    &pictures.iter().map(Picture::borrowed).collect::<Vec<_>>(),
                    fps,
                )?)
            })
        }
        Export::Picture | Export::Command | Export::Turntable => {
            let mut turntable = Turntable::default();
            (turntable.frames, turntable.fps) = (Some(settings.frames as usize), Some(fps));
            scene.view.turntable = (what == Export::Turntable).then_some(turntable);
            Box::new(|run, path, _| Ok(run.write_view(path)?))
        }
        Export::Values => Box::new(move |run, path, _| Ok(run.write_volume(&name, path)?)),
        Export::Displayed => Box::new(|run, path, progress| {
            voxfuse_formats::check_volume_output(path)?;
            Ok(voxfuse_formats::write(path, &run.volume_as_displayed()?, progress).map(drop)?)
        }),
        Export::Mesh => Box::new(move |run, path, _| Ok(run.write_surfaces(&name, level, path)?)),
        Export::Report => {
            let (comparison, launcher) = (
                report::comparison(session, scene.clone())?,
                settings.launcher.clone().ok_or("reports are not available here")?,
            );
            let runner = Runner::new(session.registry(), move |folder| launcher(folder));
            Box::new(move |_, folder, progress| {
                match runner.run(&comparison, folder, progress)?.failures().first() {
                    Some(failure) => {
                        Err(format!("The report is in {}, but {failure}", folder.display()).into())
                    }
                    None => Ok(()),
                }
            })
        }
    };
    Ok(session.evaluate(Lane::Writing, scene, move |run, progress| {
        write(run, &path, progress)?;
        Ok(format!(
            "Wrote {}",
            if what == Export::Report { path.join("report.html") } else { path }.display()
        ))
    }))
}

/// The making of the projection view's pictures; of one, at the angle that it has now.
fn projections(
    session: &Session,
    scene: &mut Scene,
    count: usize,
    sweep_deg: f64,
) -> Outcome<impl FnOnce(&Evaluation) -> Outcome<Vec<Picture>> + use<>> {
    let ((names, style), registry) =
        (views::projected(session, &scene.view.show), session.registry());
    let (name, style) = names.into_iter().next().zip(style).ok_or("there is nothing to project")?;
    let name = voxfuse_api::edit::projectable(scene, &name, &registry);
    let plugin = registry.get(Kind::Projection, &style.plugin)?;
    let mut projector = Projector::new(plugin.clone(), plugin.params(&style.params)?);
    let orbit = &mut projector.orbit;
    // The second of two views is turned by half the sweep.
    (orbit.count, orbit.angle_deg) = if count == 1 {
        (2, 2.0 * session.navigation.angle_deg.max(1e-6))
    } else {
        (count, sweep_deg)
    };
    orbit.axis = DVec3::from(session.workspace.projection.axis).normalize_or(DVec3::Z);
    (orbit.size, projector.crop) = (Some(scene.view.size().map(|side| side as usize)), true);
    Ok(move |run: &Evaluation| {
        let mut pictures = projector.project(run, &name)?.pictures();
        Ok(pictures.split_off(pictures.len().saturating_sub(count)))
    })
}
