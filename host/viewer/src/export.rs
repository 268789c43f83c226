//! Writing what is seen to files.

use std::path::{Path, PathBuf};

use voxfuse_compare::{Comparison, Runner, Strategy};
use voxfuse_formats::mesh::{MeshFormat, Part, write_parts};
use voxfuse_loader::{Kind, Place};
use voxfuse_process::surface::{self, Borders, Finish, LabelSurfaces};
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::file::{Pane, Plane, Slices, Turntable};
use voxfuse_scene::projection::Projector;
use voxfuse_scene::{Evaluation, Scene, Slice};
use voxfuse_volume::{Channels, DVec3, Grid, Progress, Volume};

use crate::session::Session;
use crate::work::{Lane, Outcome, Task};
use crate::{Launcher, views};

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
    let (mut scene, workspace) = (session.scene_as_seen(), &session.workspace);
    let mut slices = Slices::default();
    slices.neurological = workspace.neurological.then_some(true);
    match views::plane_of(pane) {
        Some(plane) => {
            (slices.plane, slices.at_mm) =
                (Some(plane), vec![session.navigation.crosshair[plane.axis()]])
        }
        None => {
            (slices.plane, slices.count) =
                (Some(workspace.stack_plane), Some(workspace.stack_count))
        }
    }
    (scene.view.slices, scene.view.turntable) =
        ((!matches!(pane, Pane::Volume | Pane::Projection)).then_some(slices), None);
    scene
}

/// Writes a scene of the view, and returns the command that renders it.
pub fn command_line(session: &Session, settings: &Settings, path: &Path) -> Outcome<String> {
    if !crate::opening::has_extension(path, &["toml"]) {
        return Err(format!(
            "{}: a scene is saved as a .toml file; give it that ending",
            path.display()
        )
        .into());
    }
    scene_of(session, settings.pane).save(path)?;
    let registry = session.registry();
    let given =
        registry.search_path().folders().iter().filter(|folder| folder.place == Place::Given);
    let plugins: String =
        given.map(|folder| format!(" --plugins {}", quoted(&folder.path))).collect();
    Ok(format!(
        "voxfuse render {} -o {}{plugins}",
        quoted(path),
        quoted(&path.with_extension("png"))
    ))
}

/// A path as one word of a shell's command.
fn quoted(path: &Path) -> String {
    let text = std::path::absolute(path)
        .unwrap_or_else(|_| path.to_owned())
        .to_string_lossy()
        .into_owned();
    match text.chars().all(|letter| letter.is_ascii_alphanumeric() || "/._-+".contains(letter)) {
        true => text,
        false if cfg!(windows) => format!("\"{text}\""),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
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
            let project = projections(session, &scene, 1, 360.0)?;
            Box::new(move |run, path, progress| {
                project(run, progress)?.iter().try_for_each(|picture| Ok(picture.write(path)?))
            })
        }
        Export::Projections => {
            let project =
                projections(session, &scene, settings.frames as usize, settings.sweep_deg)?;
            Box::new(move |run, path, progress| {
                let pictures = project(run, progress)?;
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
            Ok(voxfuse_formats::write(path, &displayed(run, progress)?, progress).map(drop)?)
        }),
        Export::Mesh => {
            Box::new(move |run, path, progress| write_mesh(run, &name, level, path, progress))
        }
        Export::Report => {
            let (comparison, launcher) = (
                comparison(session, scene.clone())?,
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
    scene: &Scene,
    count: usize,
    sweep_deg: f64,
) -> Outcome<impl FnOnce(&Evaluation, &Progress) -> Outcome<Vec<Picture>> + use<>> {
    let ((names, style), registry) =
        (views::projected(session, &scene.view.show), session.registry());
    let (name, style) = names.into_iter().next().zip(style).ok_or("there is nothing to project")?;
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
    Ok(move |run: &Evaluation, progress: &Progress| {
        let mut pictures = projector.project(run, &registry, &name, progress)?.pictures();
        Ok(pictures.split_off(pictures.len().saturating_sub(count)))
    })
}

/// Every axial slice of what is shown, in its colours, over the first volume's field of view.
fn displayed(run: &Evaluation, progress: &Progress) -> Outcome<Volume> {
    let names = run.scene().shown();
    let first = names
        .iter()
        .find(|name| run.scene().sources.get(**name).is_none_or(|source| !source.is_mesh()));
    let grid = run.grid(first.ok_or("no volume is shown")?)?;
    let [across, down, step] = [Plane::Sagittal, Plane::Coronal, Plane::Axial]
        .map(|plane| crate::facts::step_mm(&grid, plane));
    let (bounds, pixel_mm) = (grid.bounds(), across.min(down));
    let shape = (bounds.size() / DVec3::new(pixel_mm, pixel_mm, step))
        .round()
        .max(DVec3::ONE)
        .to_array()
        .map(|count| count as usize);
    let lowest =
        Slice::fitting(Plane::Axial, bounds, [shape[0], shape[1]]).at(bounds.min.z + step / 2.0);
    let mut affine = lowest.grid()?.affine();
    affine.matrix3.z_axis = DVec3::Z * step;
    let grid = Grid::new(shape, affine)?;
    let mut bytes = Vec::<u8>::new();
    bytes.try_reserve_exact(3 * grid.voxel_count())?;
    for k in 0..shape[2] {
        progress.report("Colouring slices", k as f64 / shape[2] as f64)?;
        let picture = run.slice(&names, &lowest.at(lowest.centre.z + step * k as f64))?;
        bytes.extend(picture.pixels().iter().flat_map(|pixel| &pixel[..3]));
    }
    Ok(Volume::with_channels(grid, bytes, Channels::Rgb)?)
}

fn write_mesh(
    run: &Evaluation,
    name: &str,
    level: Option<f64>,
    path: &Path,
    progress: &Progress,
) -> Outcome<()> {
    MeshFormat::of(path)?;
    let (volume, is_labels) = (run.volume(name)?, run.draws_labels(name)?);
    let finish = Finish::for_grid(volume.grid(), is_labels);
    let mut meshes = Vec::new();
    if is_labels {
        let mut table = run.label_table(name)?;
        table.retain(|_, label| label.colour[3] > 0.0);
        let surfaces =
            LabelSurfaces::new(&volume)?.surfaces(&table, Borders::Closed, &finish, progress);
        for (label, mesh) in table.into_values().zip(surfaces) {
            meshes.push((label.name, mesh?));
        }
    } else {
        let mut mesh = surface::isosurface(
            &volume,
            level.ok_or("give the surface's value")?,
            Borders::Closed,
            progress,
        )?;
        surface::finish(&mut mesh, &finish, progress)?;
        meshes.push((name.to_owned(), mesh));
    }
    if meshes.is_empty() {
        return Err(format!("no label of {name} is visible; show some in the Layers panel").into());
    }
    Ok(write_parts(
        path,
        &meshes.iter().map(|(name, mesh)| Part { name, mesh }).collect::<Vec<_>>(),
    )?)
}

/// The fusions being compared, or else all, as `voxfuse compare` takes them.
fn comparison(session: &Session, mut scene: Scene) -> Outcome<Comparison> {
    let mut fusions: Vec<_> = std::mem::take(&mut scene.fusions).into_iter().collect();
    let compared = &session.workspace.compare.of;
    if fusions.iter().any(|(name, _)| compared.contains(name)) {
        fusions.retain(|(name, _)| compared.contains(name));
    }
    let (first_name, first) = fusions
        .iter()
        .max_by_key(|(_, fusion)| fusion.sources.len())
        .ok_or("there is no fusion to report on")?
        .clone();
    let mut comparison = Comparison::new([]);
    for (name, fusion) in fusions {
        if fusion.sources != first.sources
            || fusion.sources.iter().any(|source| !scene.sources.contains_key(source))
        {
            return Err(format!("A report compares strategies on the same scans, in the same order, and {name} does not take those of {first_name}. Give them the same sources, or leave one out of the comparison.").into());
        }
        let mut strategy = Strategy::default();
        // The sample stage fuses the same values, and only the voxel stage has a volume to score.
        strategy.stage = fusion
            .stage
            .filter(|stage| *stage == voxfuse_scene::file::Stage::Image)
            .unwrap_or_default();
        (strategy.name, strategy.plugin, strategy.params) =
            (name, Some(fusion.plugin), fusion.params);
        comparison.add(strategy);
    }
    (scene.view.show, scene.view.windows, scene.viewer) = Default::default();
    scene.view.cuts.iter_mut().for_each(|cut| cut.only.clear());
    (comparison.grid, comparison.interp) =
        (first.grid.unwrap_or_default(), first.interp.unwrap_or_default());
    (comparison.sources, comparison.scene) = (first.sources, scene);
    Ok(comparison)
}
