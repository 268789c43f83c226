//! Writing what is seen to files.

pub mod command;
pub mod measured;
pub mod series;
pub mod settings;

use std::path::{Path, PathBuf};

use series::SeriesExport;
use settings::{ExportSettings, Subject, scene_of};
use voxfuse_api::interactive::{Rotation, comparison_of};
use voxfuse_api::{Colour, Comparing, Library, RenderFiles};
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Pane, Turntable};

use crate::files::WrittenFile;
use crate::session::Session;
use crate::session::action::Export;
use crate::work::{Failure, Lane, Outcome, Task};

/// Writes the scene, or something of it, to a path.
type Writer = Box<dyn FnOnce(&Library, &Scene, &Path) -> Outcome<()> + Send>;

/// Starts writing in the background.
pub fn start(
    session: &Session,
    settings: &ExportSettings,
    what: Export,
    path: PathBuf,
) -> Outcome<Task<WrittenFile>> {
    let is_of_chosen_view =
        matches!(what, Export::Picture | Export::Figure(_) | Export::Series(SeriesExport::Film));
    let subject =
        if is_of_chosen_view { settings.subject(session) } else { Subject::View(Pane::Volume) };
    let mut scene = scene_of(session, subject);
    voxfuse_formats::ensure_not_input(&path, scene.inputs())?;
    scene.view.figure = matches!(what, Export::Figure(_)).then(|| settings.figure_style(&scene));
    if what == Export::Turntable {
        let mut turntable = Turntable::default();
        turntable.frames = Some(settings.frames as usize);
        turntable.fps = Some(settings.fps);
        scene.view.turntable = Some(turntable);
    }
    let write = writer(session, settings, what)?;
    let written = if what == Export::Report { path.join("report.html") } else { path.clone() };
    Ok(session.start(Lane::Writing, move |library, _| {
        write(library, &scene, &path)?;
        Ok(WrittenFile { path: written, joins_scene: what == Export::Recoloured })
    }))
}

fn writer(session: &Session, settings: &ExportSettings, what: Export) -> Outcome<Writer> {
    let ExportSettings { volume, level, frames, fps, sweep_deg, .. } = settings.clone();
    Ok(match what {
        Export::Picture if settings.subject == Some(Subject::View(Pane::Projection)) => {
            let rotation = rotation(session)?;
            let angle_deg = session.navigation.angle_deg;
            Box::new(move |library, scene, path| {
                Ok(library.project_at(scene, &rotation, angle_deg)?.write(path)?)
            })
        }
        Export::Projections => {
            let rotation = rotation(session)?;
            Box::new(move |library, scene, path| {
                let pictures =
                    library.project_turn(scene, &rotation, frames as usize, sweep_deg)?;
                let borrowed: Vec<_> =
                    pictures.iter().map(voxfuse_api::Picture::borrowed).collect();
                Ok(voxfuse_formats::write_animation(path, &borrowed, fps)?)
            })
        }
        Export::Picture | Export::Figure(_) | Export::Command | Export::Turntable => {
            Box::new(|library, scene, path| {
                Ok(library.render_to_files(scene, &RenderFiles::new(path))?)
            })
        }
        Export::Values => Box::new(move |library, scene, path| {
            Ok(library.evaluate(scene)?.write_volume(&volume, path)?)
        }),
        Export::Recoloured => {
            let name = session.selected.clone();
            Box::new(move |library, scene, path| Ok(library.write_recoloured(scene, &name, path)?))
        }
        Export::Displayed => Box::new(|library, scene, path| {
            voxfuse_formats::check_volume_output(path)?;
            let displayed = library.evaluate(scene)?.volume_as_displayed()?;
            Ok(library.write(path, &displayed)?)
        }),
        Export::Mesh => Box::new(move |library, scene, path| {
            Ok(library.evaluate(scene)?.write_surfaces(&volume, level, path)?)
        }),
        Export::Placement => {
            let moving = session.moving_source();
            let (name, _) = moving.ok_or_else(|| Failure::refusal("no source is being aligned"))?;
            Box::new(move |library, scene, path| Ok(library.write_placement(scene, &name, path)?))
        }
        Export::Measured(file) => file.writer(session),
        Export::Series(what) => series::writer(session, settings, what)?,
        Export::Report => report_writer(session, settings)?,
    })
}

fn rotation(session: &Session) -> Outcome<Rotation> {
    let rotation = session.rotation();
    rotation.ok_or_else(|| Failure::refusal("there is nothing to project"))
}

fn report_writer(session: &Session, settings: &ExportSettings) -> Outcome<Writer> {
    let launcher = settings.launcher.clone();
    let launcher = launcher.ok_or_else(|| Failure::refusal("reports are not available here"))?;
    let how = Comparing::in_child(move || launcher(&std::env::temp_dir()));
    let colour = if settings.reports_luminance { Colour::Luminance } else { Colour::Channels };
    let compared = session.workspace.compare.of.clone();
    let mask = session.scored_region();
    Ok(Box::new(move |library, scene, folder| {
        let mut comparison = comparison_of(scene.clone(), &compared)?;
        comparison.scoring.colour = colour;
        if let Some(region) = mask {
            comparison
                .set_mask(library.regions_as_mask(scene, &[region])?)
                .map_err(voxfuse_api::Error::from)?;
        }
        let results = library.compare(&comparison, folder, &how)?;
        match results.failures().first() {
            Some(failure) => Err(Failure::refusal(format!(
                "The report is in {}, but {failure}",
                folder.display()
            ))),
            None => Ok(()),
        }
    }))
}
