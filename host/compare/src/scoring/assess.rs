//! From names in a scene to scores: the one way that `metrics`, `compare` and the viewer all take.

use voxfuse_process::metrics::{CommonScale, FusedScale, Image, Range};
use voxfuse_scene::Evaluation;
use voxfuse_volume::{Grid, Progress, Volume};

use super::assembly::Assembly;
use super::candidate::Candidate;
use super::references::mean_of;
use super::{Scorecard, Scorer};
use crate::error::Result;
use crate::pictures::{Colour, luminance};

/// The scores of a [`Candidate`], and what must be said with them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assessment {
    /// The scores.
    pub scores: Scorecard,
    /// What a reader should know, such as that a file's scale was guessed.
    pub notes: Vec<String>,
    /// Why the scores may not be what was wanted.
    pub warnings: Vec<String>,
    /// The fusion on the grid and the scale on which it was scored, with its colours.
    pub(crate) image: Image,
}

impl Scorer {
    /// Reads or fuses what `candidate` names, brings it to one grid and to 0..255, and scores it.
    pub fn assess(
        &self,
        run: &Evaluation,
        candidate: &Candidate,
        progress: &Progress,
    ) -> Result<Assessment> {
        let mut assembly = Assembly::new(run, candidate, progress);
        assembly.notes.extend(self.notes());
        let sources = assembly.sources()?;
        let fused = assembly.fused(&sources)?;
        let grid = assembly.grid(&fused);
        assembly.check_sources(&sources, &grid)?;
        let mask = assembly.mask(&sources, &grid)?;

        let scale = CommonScale::new(&sources, self.range)?;
        let scaled_sources = scale.sources()?;
        let scaled = scale.fusion(&fused, self.fused_scale.filter(|_| assembly.is_file()))?;
        if let Some(guess) = scaled.guess {
            assembly.tell_of(guess);
        }
        let images = assembly.source_images(&sources, &scaled_sources, &grid)?;
        let image = assembly.on_grid(&scaled.image, &grid)?;

        let mut scores = self.score_as_asked(&images, &image, mask.as_ref(), progress)?;
        let ends = scaled_sources.iter().chain([&scaled]).map(|one| one.ends);
        scores.ranges = ends.map(super::finite_ends).collect();
        if scores.voxels == 0 {
            assembly.explain_emptiness(&sources, &fused);
        }
        Ok(Assessment { scores, notes: assembly.notes, warnings: assembly.warnings, image })
    }

    /// The sources on `grid`, as [`Scorer::assess`] scores them. Fails if it would for any fusion.
    pub(crate) fn source_images(
        &self,
        run: &Evaluation,
        candidate: &Candidate,
        grid: &Grid,
        progress: &Progress,
    ) -> Result<Vec<Image>> {
        let mut assembly = Assembly::new(run, candidate, progress);
        let sources = assembly.sources()?;
        assembly.check_sources(&sources, grid)?;
        assembly.source_images(&sources, &CommonScale::new(&sources, self.range)?.sources()?, grid)
    }

    /// The scores of each source alone on `grid`, and then of the sources' mean.
    pub(crate) fn assess_references(
        &self,
        run: &Evaluation,
        candidate: &Candidate,
        grid: &Grid,
        progress: &Progress,
    ) -> Result<Vec<Scorecard>> {
        let mut assembly = Assembly::new(run, candidate, progress);
        let sources = assembly.sources()?;
        let mask = assembly.mask(&sources, grid)?;
        let scale = CommonScale::new(&sources, self.range)?;
        let images = assembly.source_images(&sources, &scale.sources()?, grid)?;
        let images = images.iter().map(|image| self.as_asked(image)).collect::<Result<Vec<_>>>()?;
        let score = |image: &Image| self.score(&images, image, mask.as_ref(), progress);

        let mut scores = Vec::new();
        for image in &images {
            scores.push(score(&assembly.on_grid(image, grid)?)?);
        }
        let mut mean = mean_of(&images, grid, assembly.interpolation())?;
        // It is stretched or rounded as any fusion is, so that it ties with a strategy that averages.
        if !matches!(self.range, Range::Fixed(_)) {
            mean = scale.fusion(&mean.volume, Some(FusedScale::Tones(mean.ends)))?.image;
        }
        scores.push(score(&mean)?);
        Ok(scores)
    }

    /// As [`Scorer::score`], on the images' luminance if that was asked for.
    pub(crate) fn score_as_asked(
        &self,
        sources: &[Image],
        fused: &Image,
        mask: Option<&Volume>,
        progress: &Progress,
    ) -> Result<Scorecard> {
        let sources =
            sources.iter().map(|image| self.as_asked(image)).collect::<Result<Vec<_>>>()?;
        self.score(&sources, &self.as_asked(fused)?, mask, progress)
    }

    fn as_asked(&self, image: &Image) -> Result<Image> {
        match self.colour {
            Colour::Luminance => luminance(image),
            Colour::Channels => Ok(image.clone()),
        }
    }
}
