//! One strategy on one subject: fusing, scoring, saving and drawing.

use std::path::Path;
use std::time::Instant;

use voxfuse_loader::Kind;
use voxfuse_scene::Scene;
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::document::{Source, Stage};

use super::context::Context;
use super::prepared::{PreparedSources, as_image};
use crate::error::{Result, at};
use crate::pictures::is_picture;
use crate::provenance::Input;
use crate::report::{CaseTiles, Png, Shots};
use crate::results::Row;
use crate::run::folder::fused_file;
use crate::run::messages::{Report, TrialOutcome};
use crate::scoring::{Scorecard, ensure_fusible};
use crate::strategy::{Basis, Strategy};

/// The side of the picture that is drawn first, so that a view's time leaves out start-up.
const WARM_UP_SIDE: u32 = 16;

/// Tries the strategy with this index, and reports what is known after each step.
pub(super) fn run(context: &Context, sources: &PreparedSources, index: usize) {
    let comparison = context.comparison;
    context.announce(Some(index), "fusing");
    context.pipeline.keep_only(&sources.scene);
    let mut trial = Trial::new(context, sources, index);
    let strategy = trial.strategy;
    if strategy.stage == Stage::Voxel {
        if let Err(error) = trial.make_volume() {
            let failed =
                comparison.bases(strategy).map(|basis| Row::failed(strategy, basis, &error));
            trial.outcome.rows.extend(failed);
            return trial.report();
        }
        context.announce(Some(index), "scoring");
        let scores = trial.score_volume();
        trial.add_row(Basis::Volume, scores);
        if let Err(error) = trial.save() {
            trial.outcome.warnings.push(format!("{} was not saved: {error}", strategy.name));
        }
        trial.report();
    }
    if comparison.scores_views() || sources.layout.is_some() && sources.view().is_ok() {
        context.announce(Some(index), "drawing");
        trial.draw();
        trial.report();
    }
}

struct Trial<'a, 'c> {
    context: &'a Context<'c>,
    sources: &'a PreparedSources,
    index: usize,
    strategy: &'a Strategy,
    /// The sources' scene with the strategy's result, which is called `name` there.
    scene: Scene,
    name: String,
    /// The time taken so far; none for a volume that was fused elsewhere.
    seconds: Option<f64>,
    outcome: TrialOutcome,
}

impl<'a, 'c> Trial<'a, 'c> {
    fn new(context: &'a Context<'c>, sources: &'a PreparedSources, index: usize) -> Self {
        let comparison = context.comparison;
        let strategy = &comparison.strategies[index];
        let mut scene = sources.scene.clone();
        let name = if strategy.plugin.is_some() {
            scene.add_fusion(comparison.fusion(strategy))
        } else {
            let file = comparison.scene.sources[&strategy.name].clone();
            scene.sources.insert(strategy.name.clone(), file);
            strategy.name.clone()
        };
        let seconds = strategy.plugin.is_some().then_some(0.0);
        Self {
            context,
            sources,
            index,
            strategy,
            scene,
            name,
            seconds,
            outcome: Default::default(),
        }
    }

    fn report(&mut self) {
        let TrialOutcome { notes, warnings, .. } = &mut self.outcome;
        self.context.collect_notices(is_picture(&self.sources.grid), notes, warnings);
        self.context.send(Report::Tried(self.index, Box::new(self.outcome.clone())));
    }

    fn add_row(&mut self, basis: Basis, scores: Result<Scorecard>) {
        self.outcome.rows.push(match scores {
            Ok(scores) => Row::scored(self.strategy, basis, self.seconds, scores),
            Err(error) => Row::failed(self.strategy, basis, error),
        });
    }

    /// Fuses or reads the volume, which the pipeline then keeps.
    fn make_volume(&mut self) -> Result<()> {
        if let Some(id) = &self.strategy.plugin {
            return self.fuse(id);
        }
        self.context.comparison.require_file(&self.name)?;
        let volume = self.context.evaluate(&self.scene)?.volume(&self.name)?;
        self.outcome.input = Some(Input::of(&self.name, &volume));
        Ok(())
    }

    fn fuse(&mut self, plugin_id: &str) -> Result<()> {
        let Context { pipeline, progress, .. } = self.context;
        self.warm_up(plugin_id)?;
        let start = Instant::now();
        let picture_fusion = &self.sources.picture_fusion;
        match picture_fusion.fuse_luminance(pipeline, &self.scene, &self.name, progress)? {
            Some(recoloured) => {
                self.scene.fusions.remove(&self.name);
                let result = Source::in_memory(&self.strategy.name, recoloured);
                self.scene.sources.insert(self.name.clone(), result);
            }
            None => drop(self.context.evaluate(&self.scene)?.volume(&self.name)?),
        }
        self.seconds = Some(start.elapsed().as_secs_f64());
        Ok(())
    }

    /// Has the plugin start, so that its time leaves that out.
    fn warm_up(&self, plugin_id: &str) -> Result<()> {
        let Context { comparison, pipeline, progress, .. } = self.context;
        let run = self.context.evaluate(&self.scene)?;
        ensure_fusible(&run, &comparison.sources)?;
        let plugin = pipeline.registry().get(Kind::Fusion, plugin_id)?;
        let params = plugin.params(&self.strategy.params)?;
        let sources = comparison.sources.iter().map(|name| run.plugin_source(name));
        let sources = sources.collect::<Result<Vec<_>, _>>()?;
        plugin.warm_up(&params, &sources, &self.sources.grid, progress);
        Ok(())
    }

    fn score_volume(&mut self) -> Result<Scorecard> {
        let PreparedSources { scorer, grid, layout, cutter, .. } = self.sources;
        let mut candidate = self.context.comparison.candidate(&self.name, *grid);
        candidate.title = Some(self.strategy.name.clone());
        let run = self.context.evaluate(&self.scene)?;
        let assessment = scorer.assess(&run, &candidate, self.context.progress)?;
        if let Some(layout) = layout {
            self.outcome.shots = Some(layout.shoot(&self.strategy.name, &assessment.image));
        }
        if let Some(cutter) = cutter {
            let results = [(self.strategy.name.clone(), cutter.cut(&assessment.image))].into();
            self.context.send(Report::Cut(Box::new(CaseTiles { results, ..CaseTiles::default() })));
        }
        self.outcome.notes.extend(assessment.notes);
        self.outcome.warnings.extend(assessment.warnings);
        Ok(assessment.scores)
    }

    /// Writes a plugin's result, if that is wanted: a picture in 8 bits, and a volume as it is.
    fn save(&self) -> Result<()> {
        let stem = self.context.assignment.fused_stems.get(self.index);
        let Some(stem) = stem.filter(|_| self.strategy.plugin.is_some()) else { return Ok(()) };
        let mut volume = self.context.evaluate(&self.scene)?.volume(&self.name)?;
        if is_picture(volume.grid()) {
            volume = self.sources.picture_fusion.in_eight_bits(&volume)?;
        }
        let path = fused_file(stem, volume.shape());
        voxfuse_formats::ensure_not_input(&path, self.context.comparison.inputs())?;
        let folder = path.parent().unwrap_or(Path::new(""));
        std::fs::create_dir_all(folder).map_err(at(folder))?;
        voxfuse_formats::write(&path, &volume, self.context.progress)?;
        Ok(())
    }

    /// Draws the 3D view, and scores it if views are scored.
    fn draw(&mut self) {
        let is_scored = self.context.comparison.scores_views();
        if is_scored && self.seconds.is_some() {
            // Whatever fails here fails again below.
            let _ = self.picture(Some(WARM_UP_SIDE));
        }
        let start = Instant::now();
        let picture = self.picture(None);
        self.seconds = self.seconds.map(|fusing| fusing + start.elapsed().as_secs_f64());

        let name = &self.strategy.name;
        if let Ok(picture) = &picture
            && self.sources.layout.is_some()
        {
            let blank = || Shots { name: name.clone(), ..Shots::default() };
            self.outcome.shots.get_or_insert_with(blank).view = Some(Png::of(picture));
        }
        if is_scored {
            let scores = picture.and_then(|picture| self.score_view(&picture));
            self.add_row(Basis::View, scores);
        } else if let Err(error) = picture {
            self.outcome.notes.push(format!("{name} has no 3D view: {error}"));
        }
    }

    /// The result in the common view, at that view's size unless a `side` is given.
    fn picture(&self, side: Option<u32>) -> Result<Picture> {
        let mut view = self.sources.view()?.clone();
        view.size = side.map(|side| [side; 2]).or(view.size);
        self.context.draw(&self.scene, &self.name, &view)
    }

    fn score_view(&self, picture: &Picture) -> Result<Scorecard> {
        let PreparedSources { scorer, source_views, .. } = self.sources;
        scorer.score_as_asked(source_views, &as_image(picture)?, None, self.context.progress)
    }
}
