//! The process that reads one subject's sources and runs the strategies on them, one after another.

use std::path::Path;
use std::sync::mpsc::{Receiver, channel};
use std::time::Instant;

use voxfuse_process::metrics::Image;
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::file::{Fusion, Stage, View};
use voxfuse_scene::{Evaluation, Notice, Pipeline, Scene};
use voxfuse_volume::{Bounds, Channels, Grid, Progress, Volume};

use super::mailbox::{DONE, Job, Mailbox, Outcome, Setup, Status, read_json, write_json};
use crate::error::in_file;
use crate::report::{Gallery, Layout, Png, Shots};
use crate::{Basis, CompareError, Comparison, Input, Result, Row, Scorer, Strategy, Subject};

const VIEW_SIDE: u32 = 384;

/// Does the work that a [`Runner`](crate::Runner) left in `folder`; for its child process to call.
///
/// The process is ended, and the folder removed, if standard input closes first.
pub fn work(folder: &Path, pipeline: Pipeline) -> Result<()> {
    let mailbox = Mailbox(folder);
    let Job { mut comparison, folder: start, first } =
        read_json(&mailbox.job()).ok_or_else(|| in_file(folder, "there is no job here"))?;
    comparison.scene.folder = start;
    let abandoned = folder.to_owned();
    std::thread::spawn(move || {
        let _ = (
            std::io::copy(&mut std::io::stdin(), &mut std::io::sink()),
            std::fs::remove_dir_all(abandoned),
        );
        std::process::exit(1);
    });
    let tools = Tools::new(&comparison, pipeline, mailbox);
    match Bench::prepare(&tools) {
        Ok((bench, setup)) => {
            if first == 0 {
                write_json(&tools.mailbox.setup(), &setup)?;
            }
            drop(setup);
            (first..comparison.strategies.len()).try_for_each(|index| bench.run(index))?;
        }
        Err(error) => {
            let subject = Subject { error: Some(error.to_string()), ..Subject::default() };
            write_json(&tools.mailbox.setup(), &Setup { subject, gallery: None })?;
        }
    }
    tools.announce(None, DONE)
}

struct Tools<'a> {
    comparison: &'a Comparison,
    pipeline: Pipeline,
    notices: Receiver<Notice>,
    mailbox: Mailbox<'a>,
    progress: Progress,
}

impl<'a> Tools<'a> {
    fn new(comparison: &'a Comparison, pipeline: Pipeline, mailbox: Mailbox<'a>) -> Self {
        let (sender, notices) = channel();
        let pipeline = pipeline
            .keeping_resampled_sources()
            .on_notice(move |notice| drop(sender.send(notice.clone())));
        Self { comparison, pipeline, notices, mailbox, progress: Progress::default() }
    }

    fn announce(&self, strategy: Option<usize>, doing: &str) -> Result<()> {
        self.mailbox.set_status(&Status { strategy, doing: doing.into() })
    }

    /// Adds what the pipeline has had to say since the last call.
    fn collect_notices(&self, notes: &mut Vec<String>, warnings: &mut Vec<String>) {
        for notice in self.notices.try_iter() {
            if notice.is_warning { &mut *warnings } else { &mut *notes }.push(notice.message);
        }
    }

    fn evaluate<'s>(&'s self, scene: &'s Scene) -> Result<Evaluation<'s>> {
        Ok(self.pipeline.evaluate(scene, &self.progress)?)
    }

    /// The picture of one source or fusion of `scene`.
    fn draw(&self, scene: &Scene, name: &str, view: &Result<View, String>) -> Result<Picture> {
        let mut scene = scene.clone();
        scene.view = view.clone().map_err(CompareError::Sources)?;
        scene.view.show = vec![name.into()];
        Ok(self.evaluate(&scene)?.picture()?)
    }
}

/// What all the strategies share.
struct Bench<'a> {
    tools: &'a Tools<'a>,
    /// The comparison's scene without the volumes that were fused elsewhere.
    scene: Scene,
    scorer: Scorer,
    grid: Grid,
    originals: Vec<Volume>,
    sources: Vec<Image>,
    mask: Option<Volume>,
    layout: Option<Layout>,
    /// The 3D view, or why there is none, and each source in it.
    view: Result<View, String>,
    source_views: Vec<Image>,
}

impl<'a> Bench<'a> {
    fn prepare(tools: &'a Tools<'a>) -> Result<(Self, Setup)> {
        let comparison = tools.comparison;
        tools.announce(None, "reading the sources")?;
        let mut scene = comparison.scene.clone();
        scene.sources.retain(|name, _| {
            !comparison.strategies.iter().any(|one| one.plugin.is_none() && one.name == *name)
        });
        scene.sources.keys().try_for_each(|name| require_path(&scene, name))?;
        scene.view.show.clone_from(&comparison.sources);
        let run = tools.evaluate(&scene)?;
        let originals = comparison
            .sources
            .iter()
            .map(|name| run.volume(name))
            .collect::<Result<Vec<_>, _>>()?;
        let mask = comparison.mask.as_ref().map(|name| run.volume(name)).transpose()?;
        let grid = run.common_grid(&fusion(comparison, &Strategy::default()))?;
        let mut sources = Vec::new();
        for (name, original) in comparison.sources.iter().zip(&originals) {
            if !original.grid().overlaps(&grid) {
                return Err(CompareError::Sources(format!(
                    "`{name}` does not overlap the common grid; align the sources with `voxfuse register`"
                )));
            }
            // Resampled whole, colours and labels could not say where they are missing.
            let keeps_type = original.is_colour() || original.meta().is_labels;
            let volume = if keeps_type {
                original.clone()
            } else {
                run.volume_on(name, &grid, comparison.interp)?
            };
            // Done here, so that the first strategy's time does not include it.
            run.plugin_source(name)?;
            sources
                .push(Image { volume, ends: comparison.scoring.range.ends(original, &originals) });
        }
        let named =
            comparison.sources.iter().zip(&originals).chain(comparison.mask.iter().zip(&mask));
        let inputs = named.map(|(name, volume)| Input::of(name, volume)).collect();
        let mut subject =
            Subject { inputs, shape: grid.shape(), spacing: grid.spacing(), ..Subject::default() };
        let layout = (comparison.slices > 0)
            .then(|| layout(&grid, &originals, mask.as_ref(), comparison.slices))
            .transpose()?;
        let scorer = Scorer::new(&comparison.scoring, &tools.pipeline.registry())?;
        let view = Err("2D pictures have no 3D view, and so only the voxel stage".into());
        let mut bench = Self {
            tools,
            scene: scene.clone(),
            scorer,
            grid,
            originals,
            sources,
            mask,
            layout,
            view,
            source_views: Vec::new(),
        };

        let mut pictures = Vec::new();
        if grid.shape()[2] > 1 && (bench.layout.is_some() || comparison.scores_views()) {
            tools.announce(None, "drawing the sources")?;
            match bench.draw_sources() {
                Ok(drawn) => pictures = drawn,
                Err(error) => {
                    subject.notes.push(format!("there are no 3D views: {error}"));
                    bench.view = Err(error.to_string());
                }
            }
        }
        bench.source_views = pictures.iter().map(as_image).collect::<Result<_>>()?;
        let gallery = bench.layout.as_ref().map(|layout| {
            let shoot = |(n, name): (usize, &String)| Shots {
                source: true,
                view: pictures.get(n).map(Png::of),
                ..layout.shoot(name, &bench.sources[n])
            };
            Gallery {
                planes: layout.planes.clone(),
                items: comparison.sources.iter().enumerate().map(shoot).collect(),
            }
        });
        tools.collect_notices(&mut subject.notes, &mut subject.warnings);
        Ok((bench, Setup { subject, gallery }))
    }

    /// Settles the camera and the cuts on the sources, for every later picture.
    fn draw_sources(&mut self) -> Result<Vec<Picture>> {
        let (tools, mut scene) = (self.tools, self.scene.clone());
        if scene.view.cuts.is_empty() {
            let mut alone = scene.clone();
            alone.sources.retain(|name, _| tools.comparison.sources.contains(name));
            scene.view.cuts = alone.for_display(&tools.pipeline.registry())?.view.cuts;
        }
        scene.view.size.get_or_insert([VIEW_SIDE; 2]);
        (scene.view.legend, scene.view.turntable, scene.view.slices) = (Some(false), None, None);
        self.view = Ok(tools.evaluate(&scene)?.fixed_view()?);
        tools
            .comparison
            .sources
            .iter()
            .map(|name| tools.draw(&self.scene, name, &self.view))
            .collect()
    }

    /// Runs one strategy, sending what is known after each step.
    fn run(&self, index: usize) -> Result<()> {
        let (tools, comparison) = (self.tools, self.tools.comparison);
        let strategy = &comparison.strategies[index];
        tools.announce(Some(index), "fusing")?;
        tools.pipeline.keep_only(&self.scene);
        let (mut scene, mut outcome) = (self.scene.clone(), Outcome::default());
        let name = if strategy.plugin.is_some() {
            scene.add_fusion(fusion(comparison, strategy))
        } else {
            scene
                .sources
                .insert(strategy.name.clone(), comparison.scene.sources[&strategy.name].clone());
            strategy.name.clone()
        };
        let send = |outcome: &mut Outcome| {
            tools.collect_notices(&mut outcome.notes, &mut outcome.warnings);
            write_json(&tools.mailbox.outcome(index), outcome)
        };
        let mut fusing = Some(0.0);
        if strategy.stage == Stage::Voxel {
            let start = Instant::now();
            let fused = match self.fuse(&scene, &name, strategy, &mut outcome) {
                Ok(fused) => fused,
                Err(error) => {
                    let failed = |basis| Row::new(strategy, basis, None, Err(error.to_string()));
                    outcome.rows.extend(comparison.bases(strategy).map(failed));
                    return send(&mut outcome);
                }
            };
            fusing = strategy.plugin.is_some().then(|| start.elapsed().as_secs_f64());
            tools.announce(Some(index), "scoring")?;
            let scores =
                self.scorer.score(&self.sources, &fused, self.mask.as_ref(), &tools.progress);
            outcome.rows.push(Row::new(
                strategy,
                Basis::Volume,
                fusing,
                scores.map_err(|error| error.to_string()),
            ));
            outcome.shots = self.layout.as_ref().map(|layout| layout.shoot(&strategy.name, &fused));
            send(&mut outcome)?;
        }
        if comparison.scores_views() || self.layout.is_some() && self.view.is_ok() {
            tools.announce(Some(index), "drawing")?;
            let start = Instant::now();
            let picture = tools.draw(&scene, &name, &self.view).map_err(|error| error.to_string());
            let seconds = fusing.map(|fusing| fusing + start.elapsed().as_secs_f64());
            if comparison.scores_views() {
                let score = |picture| {
                    self.scorer.score(
                        &self.source_views,
                        &as_image(picture)?,
                        None,
                        &tools.progress,
                    )
                };
                let scores = picture
                    .as_ref()
                    .map_err(String::clone)
                    .and_then(|picture| score(picture).map_err(|error| error.to_string()));
                outcome.rows.push(Row::new(strategy, Basis::View, seconds, scores));
            }
            match picture {
                Ok(picture) if self.layout.is_some() => {
                    let blank = || Shots { name: strategy.name.clone(), ..Shots::default() };
                    outcome.shots.get_or_insert_with(blank).view = Some(Png::of(&picture));
                }
                Err(error) if !comparison.scores_views() => {
                    outcome.notes.push(format!("{} has no 3D view: {error}", strategy.name))
                }
                _ => {}
            }
            send(&mut outcome)?;
        }
        Ok(())
    }

    fn fuse(
        &self,
        scene: &Scene,
        name: &str,
        strategy: &Strategy,
        outcome: &mut Outcome,
    ) -> Result<Image> {
        let (run, comparison) = (self.tools.evaluate(scene)?, self.tools.comparison);
        if strategy.plugin.is_none() {
            require_path(scene, name)?;
        }
        let mut volume = run.volume(name)?;
        let ends = comparison.scoring.range.ends(&volume, &self.originals);
        if strategy.plugin.is_none() {
            outcome.input = Some(Input::of(name, &volume));
            if !volume.grid().overlaps(&self.grid) {
                return Err(CompareError::Sources(
                    "it does not overlap the sources; check that its file places it".into(),
                ));
            }
            if !volume.grid().coincides_with(&self.grid) {
                outcome.notes.push(format!("{name} was resampled to the common grid, which smooths it; --grid can take its own"));
            }
            volume = run.volume_on(name, &self.grid, comparison.interp)?;
        }
        Ok(Image { volume, ends })
    }
}

fn require_path(scene: &Scene, name: &str) -> Result<()> {
    match scene.sources[name].path.as_os_str().is_empty() {
        true => Err(CompareError::Sources(format!("the cohort file gives no path for `{name}`"))),
        false => Ok(()),
    }
}

fn fusion(comparison: &Comparison, strategy: &Strategy) -> Fusion {
    let mut fusion = Fusion::new(strategy.plugin.clone().unwrap_or_default());
    (fusion.sources, fusion.params) = (comparison.sources.clone(), strategy.params.clone());
    (fusion.stage, fusion.grid, fusion.interp) =
        (Some(strategy.stage), Some(comparison.grid.clone()), Some(comparison.interp));
    fusion
}

/// Slices show what all the sources cover, and are spread over the mask if there is one.
fn layout(grid: &Grid, sources: &[Volume], mask: Option<&Volume>, count: usize) -> Result<Layout> {
    if grid.shape()[2] == 1 {
        return Layout::of_picture(grid);
    }
    let within = |a: Bounds, b: Bounds| {
        Some(Bounds { min: a.min.max(b.min), max: a.max.min(b.max) })
            .filter(|both| both.size().min_element() > 0.0)
            .unwrap_or(a)
    };
    let frame = sources.iter().map(|source| source.grid().bounds()).fold(grid.bounds(), within);
    let focus = mask
        .and_then(|mask| mask.bounds_where(|value| value.abs() > 0.0))
        .map_or(frame, |inside| within(frame, inside));
    Layout::of_volume(frame, focus, grid.finest_spacing(), count)
}

fn as_image(picture: &Picture) -> Result<Image> {
    let grid = Grid::with_spacing([picture.size()[0], picture.size()[1], 1], [1.0; 3])?;
    let volume =
        Volume::with_channels(grid, picture.pixels().as_flattened().to_vec(), Channels::Rgba)?;
    Ok(Image { volume, ends: [0.0, 255.0] })
}

#[cfg(test)]
mod tests {
    use voxfuse_scene::file::Source;

    use super::*;

    #[test]
    fn a_readers_warning_stays_a_warning() {
        let (folder, progress) = (voxfuse_testkit::tempdir().unwrap(), Progress::default());
        let mut source = Source::new(folder.path().join("pet.nii"));
        source.suv = Some(true);
        let grid = Grid::centred([4; 3], [1.0; 3]).unwrap();
        let volume = Volume::from_fn(grid, |[i, ..], _| i as f32);
        voxfuse_formats::write(&source.path, &volume, &progress).unwrap();
        let mut comparison = Comparison::new([source]);
        comparison.slices = 0;

        let pipeline = Pipeline::new(voxfuse_scene::load_plugins(&[]).into());
        let tools = Tools::new(&comparison, pipeline, Mailbox(folder.path()));
        let subject = Bench::prepare(&tools).unwrap().1.subject;
        assert!(subject.warnings[0].contains("no SUV") && subject.notes.is_empty());
        let status: Status = read_json(&tools.mailbox.status()).unwrap();
        assert_eq!(status.doing, "reading the sources");
    }
}
