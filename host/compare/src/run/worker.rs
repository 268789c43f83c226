//! The process that reads one subject's sources and runs the strategies on them, one after another.

use std::path::Path;
use std::sync::mpsc::{Receiver, channel};
use std::time::Instant;

use voxfuse_loader::Kind;
use voxfuse_process::metrics::Image;
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::file::{Fusion, Stage, View};
use voxfuse_scene::{Evaluation, Notice, Pipeline, Scene};
use voxfuse_volume::{Bounds, Channels, Grid, Interpolation, Progress, Volume};

use super::mailbox::{DONE, Job, Mailbox, Outcome, Setup, Status, read_json, write_json};
use crate::error::in_file;
use crate::report::{Gallery, Layout, Png, Shots};
use crate::scoring::{as_mask, ensure_fusible};
use crate::{
    Basis, Candidate, CompareError, Comparison, Input, Region, Result, Row, Scorer, Strategy,
    Subject,
};

const VIEW_SIDE: u32 = 384;
/// The side of the picture that is drawn first, so that a view's time leaves out start-up.
const WARM_UP_SIDE: u32 = 16;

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
        // The copy ends when the supervisor has gone, and then nobody is left to tell of a failure.
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        voxfuse_formats::abandon_outputs();
        let _ = std::fs::remove_dir_all(abandoned);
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
        scene.sources.retain(|name, _| !comparison.is_outside(name));
        if let Some(mask) = comparison.mask.as_ref().and_then(|name| scene.sources.get_mut(name)) {
            as_mask(mask);
        }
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
        let scorer = Scorer::new(&comparison.scoring, &tools.pipeline.registry())?;
        let unfused = candidate(comparison, "", grid);
        let sources = scorer.source_images(&run, &unfused, &grid, &tools.progress)?;
        let named =
            comparison.sources.iter().zip(&originals).chain(comparison.mask.iter().zip(&mask));
        let inputs = named.map(|(name, volume)| Input::of(name, volume)).collect();
        let mut subject =
            Subject { inputs, shape: grid.shape(), spacing: grid.spacing(), ..Subject::default() };
        let layout = (comparison.slices > 0)
            .then(|| layout(&grid, &originals, mask.as_ref(), comparison.slices))
            .transpose()?;
        let view = Err("2D pictures have no 3D view, and so only the voxel stage".into());
        let mut bench = Self {
            tools,
            scene: scene.clone(),
            scorer,
            grid,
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
                ..layout.shoot(name, &sources[n])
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
        let tools = self.tools;
        let mut scene = self.scene.clone();
        if scene.view.cuts.is_empty() {
            let mut alone = scene.clone();
            alone.sources.retain(|name, _| tools.comparison.sources.contains(name));
            scene.view.cuts = alone.for_display(&tools.pipeline.registry())?.view.cuts;
        }
        scene.view.size.get_or_insert([VIEW_SIDE; 2]);
        scene.view.legend = Some(false);
        scene.view.turntable = None;
        scene.view.slices = None;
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
        let tools = self.tools;
        let comparison = tools.comparison;
        let strategy = &comparison.strategies[index];
        tools.announce(Some(index), "fusing")?;
        tools.pipeline.keep_only(&self.scene);
        let mut trial = Trial::new(self, strategy);
        let send = |outcome: &mut Outcome| {
            tools.collect_notices(&mut outcome.notes, &mut outcome.warnings);
            write_json(&tools.mailbox.outcome(index), outcome)
        };
        if strategy.stage == Stage::Voxel {
            if let Err(error) = trial.fuse() {
                let failed = |basis| Row::new(strategy, basis, None, Err(error.to_string()));
                trial.outcome.rows.extend(comparison.bases(strategy).map(failed));
                return send(&mut trial.outcome);
            }
            tools.announce(Some(index), "scoring")?;
            trial.score_volume();
            send(&mut trial.outcome)?;
        }
        if comparison.scores_views() || self.layout.is_some() && self.view.is_ok() {
            tools.announce(Some(index), "drawing")?;
            trial.draw();
            send(&mut trial.outcome)?;
        }
        Ok(())
    }
}

/// One strategy on the bench.
struct Trial<'a> {
    bench: &'a Bench<'a>,
    strategy: &'a Strategy,
    /// The bench's scene with the strategy's fusion, or its file, which is called `name` there.
    scene: Scene,
    name: String,
    /// The time taken so far; none for a volume that was fused elsewhere.
    seconds: Option<f64>,
    outcome: Outcome,
}

impl<'a> Trial<'a> {
    fn new(bench: &'a Bench<'a>, strategy: &'a Strategy) -> Self {
        let comparison = bench.tools.comparison;
        let mut scene = bench.scene.clone();
        let name = if strategy.plugin.is_some() {
            scene.add_fusion(fusion(comparison, strategy))
        } else {
            let source = comparison.scene.sources[&strategy.name].clone();
            scene.sources.insert(strategy.name.clone(), source);
            strategy.name.clone()
        };
        let seconds = strategy.plugin.is_some().then_some(0.0);
        Self { bench, strategy, scene, name, seconds, outcome: Outcome::default() }
    }

    /// Fuses or reads the volume, which the pipeline then keeps.
    fn fuse(&mut self) -> Result<()> {
        let tools = self.bench.tools;
        let run = tools.evaluate(&self.scene)?;
        let Some(id) = &self.strategy.plugin else {
            require_path(&self.scene, &self.name)?;
            self.outcome.input = Some(Input::of(&self.name, &run.volume(&self.name)?));
            return Ok(());
        };
        ensure_fusible(&run, &tools.comparison.sources)?;
        let plugin = tools.pipeline.registry().get(Kind::Fusion, id)?;
        let params = plugin.params(&self.strategy.params)?;
        let sources = tools.comparison.sources.iter().map(|name| run.plugin_source(name));
        let sources = sources.collect::<Result<Vec<_>, _>>()?;
        plugin.warm_up(&params, &sources, &self.bench.grid, &tools.progress);

        let start = Instant::now();
        run.volume(&self.name)?;
        self.seconds = Some(start.elapsed().as_secs_f64());
        Ok(())
    }

    fn score_volume(&mut self) {
        let Bench { tools, scorer, grid, layout, .. } = self.bench;
        let mut candidate = candidate(tools.comparison, &self.name, *grid);
        candidate.title = Some(self.strategy.name.clone());
        let assessed = tools
            .evaluate(&self.scene)
            .and_then(|run| scorer.assess(&run, &candidate, &tools.progress));
        let scores = assessed.map_err(|error| error.to_string()).map(|assessment| {
            let shoot = |layout: &Layout| layout.shoot(&self.strategy.name, &assessment.image);
            self.outcome.shots = layout.as_ref().map(shoot);
            self.outcome.notes.extend(assessment.notes);
            self.outcome.warnings.extend(assessment.warnings);
            assessment.scores
        });
        self.outcome.rows.push(Row::new(self.strategy, Basis::Volume, self.seconds, scores));
    }

    /// Draws the 3D view, and scores it if views are scored.
    fn draw(&mut self) {
        let Bench { tools, scorer, layout, view, source_views, .. } = self.bench;
        let is_scored = tools.comparison.scores_views();
        if is_scored && self.seconds.is_some() {
            let mut small = view.clone();
            small.iter_mut().for_each(|view| view.size = Some([WARM_UP_SIDE; 2]));
            // Whatever fails here fails again below.
            let _ = tools.draw(&self.scene, &self.name, &small);
        }
        let start = Instant::now();
        let picture = tools.draw(&self.scene, &self.name, view).map_err(|error| error.to_string());
        let seconds = self.seconds.map(|fusing| fusing + start.elapsed().as_secs_f64());
        if is_scored {
            let score =
                |picture| scorer.score(source_views, &as_image(picture)?, None, &tools.progress);
            let scores = match &picture {
                Ok(picture) => score(picture).map_err(|error| error.to_string()),
                Err(error) => Err(error.clone()),
            };
            self.outcome.rows.push(Row::new(self.strategy, Basis::View, seconds, scores));
        }
        let name = &self.strategy.name;
        match picture {
            Ok(picture) if layout.is_some() => {
                let blank = || Shots { name: name.clone(), ..Shots::default() };
                self.outcome.shots.get_or_insert_with(blank).view = Some(Png::of(&picture));
            }
            Err(error) if !is_scored => {
                self.outcome.notes.push(format!("{name} has no 3D view: {error}"));
            }
            _ => {}
        }
    }
}

fn candidate(comparison: &Comparison, fused: &str, grid: Grid) -> Candidate {
    let mut candidate = Candidate::new(&comparison.sources, fused);
    candidate.mask.clone_from(&comparison.mask);
    candidate.region = Region::Common(grid, comparison.interp);
    candidate
}

fn require_path(scene: &Scene, name: &str) -> Result<()> {
    match scene.sources[name].path.as_os_str().is_empty() {
        true => Err(CompareError::Sources(format!("the cohort file gives no path for `{name}`"))),
        false => Ok(()),
    }
}

fn fusion(comparison: &Comparison, strategy: &Strategy) -> Fusion {
    let mut fusion = Fusion::new(strategy.plugin.clone().unwrap_or_default());
    fusion.sources.clone_from(&comparison.sources);
    fusion.params.clone_from(&strategy.params);
    fusion.stage = Some(strategy.stage);
    fusion.grid = Some(comparison.grid.clone());
    // Left open, it is linear but for sources that look like labels, as in `fuse`.
    fusion.interp = Some(comparison.interp).filter(|interp| *interp != Interpolation::Linear);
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
