//! Gathering a candidate's volumes on one grid, and saying what is odd about them.

use std::path::PathBuf;
use std::sync::Arc;

use voxfuse_process::metrics::{Guess, Image, Scaled};
use voxfuse_scene::Evaluation;
use voxfuse_volume::{Grid, Interpolation, Progress, Setting, Volume, resample};

use super::candidate::{Candidate, Region};
use super::stored;
use crate::error::{CompareError, Result};
use crate::pictures::is_picture;

/// The gathering of one candidate's volumes, and what has come up on the way.
pub(super) struct Assembly<'a> {
    run: &'a Evaluation<'a>,
    candidate: &'a Candidate,
    progress: &'a Progress,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl<'a> Assembly<'a> {
    pub fn new(run: &'a Evaluation<'a>, candidate: &'a Candidate, progress: &'a Progress) -> Self {
        Self { run, candidate, progress, notes: Vec::new(), warnings: Vec::new() }
    }

    pub fn is_file(&self) -> bool {
        self.run.scene().sources.contains_key(&self.candidate.fused)
    }

    /// The file that a volume is read from, unless it is a fusion or in memory.
    fn path(&self, name: &str) -> Option<PathBuf> {
        let scene = self.run.scene();
        let source = scene.sources.get(name).filter(|source| source.memory.is_none())?;
        Some(scene.locate(&source.path))
    }

    /// What messages call a volume: its path, or a fusion's name.
    fn label(&self, name: &str) -> String {
        let scene = self.run.scene();
        match (scene.sources.get(name), &self.candidate.title) {
            (Some(source), _) => scene.locate(&source.path).display().to_string(),
            (None, Some(title)) if name == self.candidate.fused => title.clone(),
            (None, _) => name.to_owned(),
        }
    }

    fn volume(&self, name: &str) -> Result<Volume> {
        let Region::Slice(slice) = &self.candidate.region else {
            return Ok(self.run.volume(name)?);
        };
        let Some(near) = self.run.volume_near(name, slice)? else {
            return Err(CompareError::Sources("the slice misses this volume".into()));
        };
        Ok(resample(&near, slice, self.interpolation(), self.progress)?)
    }

    pub fn sources(&self) -> Result<Vec<Volume>> {
        self.candidate.sources.iter().map(|name| self.volume(name)).collect()
    }

    pub fn interpolation(&self) -> Interpolation {
        if let Region::Common(_, interpolation) = self.candidate.region {
            return interpolation;
        }
        let fusion = self.run.scene().fusions.get(&self.candidate.fused);
        fusion.and_then(|fusion| fusion.interp).unwrap_or(Interpolation::Linear)
    }

    pub fn grid(&self, fused: &Volume) -> Grid {
        match self.candidate.region {
            Region::Common(grid, _) => grid,
            Region::Whole | Region::Slice(_) => *fused.grid(),
        }
    }

    pub fn fused(&mut self, sources: &[Volume]) -> Result<Volume> {
        let name = &self.candidate.fused;
        if !self.is_file() {
            ensure_fusible(self.run, &self.candidate.sources)?;
            return self.volume(name);
        }
        let label = self.label(name);
        let mut volume = self.placed(name, sources)?;
        if let Some(path) = self.path(name) {
            volume = stored::with_written_scale(&path, volume);
        }
        self.warn_of_mismatch(name, &volume, sources);
        let Region::Common(grid, _) = &self.candidate.region else { return Ok(volume) };
        if !volume.grid().overlaps(grid) {
            return Err(CompareError::Sources(
                "it does not overlap the sources; check that its file places it".into(),
            ));
        }
        if !volume.grid().coincides_with(grid) {
            if is_picture(grid) {
                self.warn_of_size(name, &volume, grid);
            } else {
                self.notes.push(format!(
                    "{label} was resampled to the common grid, which smooths it; {} can take its own", Setting::new("grid")
                ));
            }
        }
        Ok(volume)
    }

    /// Whether nothing says where the file `name` lies among the `sources`. Beside pictures that is
    /// also so for a NIfTI file with a plain affine, whose axes point the other way.
    fn lacks_position(&self, name: &str, volume: &Volume, sources: &[Volume]) -> bool {
        let is_array =
            |name: &str| self.path(name).is_some_and(|path| stored::keeps_no_position(&path));
        let is_unplaced = |(name, source): (&String, &Volume)| {
            stored::is_at_origin(source.grid()) && is_array(name)
        };
        stored::is_at_origin(volume.grid())
            && (is_array(name) || self.candidate.sources.iter().zip(sources).all(is_unplaced))
    }

    /// The file's volume. One without a position lies on the grid that has its shape.
    fn placed(&mut self, name: &str, sources: &[Volume]) -> Result<Volume> {
        let volume = self.volume(name)?;
        if !self.lacks_position(name, &volume, sources) {
            return Ok(volume);
        }
        let common = match self.candidate.region {
            Region::Common(grid, _) => Some(grid),
            Region::Whole | Region::Slice(_) => None,
        };
        let mut grids = common.into_iter().chain(sources.iter().map(|source| *source.grid()));
        match grids.find(|grid| grid.shape() == volume.shape()) {
            Some(grid) if !grid.coincides_with(volume.grid()) => {
                self.notes.push(format!(
                    "{} keeps no position, and is laid voxel for voxel on the sources' grid of its size",
                    self.label(name)
                ));
                Ok(volume.with_affine(grid.affine())?)
            }
            _ => Ok(volume),
        }
    }

    pub fn check_sources(&mut self, sources: &[Volume], grid: &Grid) -> Result<()> {
        let is_on_file = self.is_file() && matches!(self.candidate.region, Region::Whole);
        let target =
            if is_on_file { self.label(&self.candidate.fused) } else { "the common grid".into() };
        for (n, (name, source)) in self.candidate.sources.iter().zip(sources).enumerate() {
            let label = self.label(name);
            if is_on_file {
                self.warn_of_mismatch(name, source, &sources[..n]);
            }
            if source.grid().coincides_with(grid) {
                continue;
            }
            if !source.grid().overlaps(grid) {
                return Err(CompareError::Sources(format!(
                    "{label} does not overlap {target}; align them first, with `register`"
                )));
            }
            if is_picture(grid) {
                self.warn_of_size(name, source, grid);
            } else if is_on_file {
                self.notes.push(format!(
                    "{label} has another size or position than {target}; it is resampled, and only the overlap is scored"
                ));
            }
        }
        Ok(())
    }

    /// Pictures rarely say how large their pixels are, so a smaller one ends up in a corner.
    fn warn_of_size(&mut self, name: &str, volume: &Volume, grid: &Grid) {
        let size = |[width, height, _]: [usize; 3]| format!("{width} × {height}");
        self.warnings.push(format!(
            "{} ({}) has another size or position than the picture that is scored ({}); it is not stretched to fit, and only the overlap is scored",
            self.label(name),
            size(volume.shape()),
            size(grid.shape()),
        ));
    }

    fn warn_of_mismatch(&mut self, name: &str, volume: &Volume, sources: &[Volume]) {
        let mismatches = sources.iter().map(|source| volume.meta().mismatch(source.meta()));
        let mut found = self.candidate.sources.iter().zip(mismatches);
        if let Some((source, Some(mismatch))) = found.find(|(_, mismatch)| mismatch.is_some()) {
            let label = self.label(name);
            let source = self.label(source);
            self.warnings.push(format!("{label} and {source} {mismatch}"));
        }
    }

    /// The mask as exact ids, so that rounding noise round 0 selects nothing.
    pub fn mask(&mut self, sources: &[Volume], grid: &Grid) -> Result<Option<Volume>> {
        let Some(name) = &self.candidate.mask else { return Ok(None) };
        let mask = self.placed(name, sources)?;
        // It was drawn on one of the sources, which need not share their frame of reference.
        if sources.iter().all(|source| mask.meta().mismatch(source.meta()).is_some()) {
            self.warn_of_mismatch(name, &mask, sources);
        }
        if is_picture(grid) && !mask.grid().coincides_with(grid) {
            self.warn_of_size(name, &mask, grid);
        }
        if mask.is_colour() {
            return Ok(Some(mask));
        }
        Ok(Some(mask.to_labels().unwrap_or_else(|_| {
            self.warnings.push(format!(
                "{} is no label map, and every voxel of it that is not 0 is scored; threshold it if that is not meant",
                self.label(name)
            ));
            mask
        })))
    }

    pub fn tell_of(&mut self, Guess { scale, rival, .. }: Guess) {
        let remedy = format!("say what it holds with {}", Setting::new("fused-scale"));
        let guessed = format!(
            "the scale of {} is guessed: it is taken to hold {scale}",
            self.label(&self.candidate.fused)
        );
        match (self.is_file(), rival) {
            (true, None) => self.notes.push(format!("{guessed}; if it does not, {remedy}")),
            (true, Some(rival)) => {
                self.warnings.push(format!("{guessed}, but {rival} fit nearly as well; {remedy}"));
            }
            (false, Some(rival)) => self.warnings.push(format!(
                "{guessed}, but {rival} fit nearly as well; on scans, {} needs no guess",
                Setting::new("range").set_to("own")
            )),
            (false, None) => {}
        }
    }

    pub fn source_images(
        &self,
        originals: &[Volume],
        scaled: &[Scaled],
        grid: &Grid,
    ) -> Result<Vec<Image>> {
        let is_common = matches!(self.candidate.region, Region::Common(..));
        let interpolation = self.interpolation();
        let mut images = Vec::new();
        for ((name, original), scaled) in self.candidate.sources.iter().zip(originals).zip(scaled) {
            let may_mix_ids =
                interpolation == Interpolation::Linear && !original.grid().coincides_with(grid);
            if may_mix_ids && let Some(volume) = scaled.image.volume.recognise_labels() {
                images.push(Image { volume, ends: scaled.image.ends });
                continue;
            }
            let is_as_read = Arc::ptr_eq(original.voxels(), scaled.image.volume.voxels());
            images.push(if is_common && is_as_read && can_be_resampled(original) {
                // The pipeline keeps this for every strategy.
                let volume = self.run.volume_on(name, grid, interpolation)?;
                Image { volume, ends: scaled.image.ends }
            } else if interpolation == Interpolation::Linear
                || !can_be_resampled(&scaled.image.volume)
            {
                // The metrics interpolate as they read, which needs no memory.
                scaled.image.clone()
            } else {
                self.on_grid(&scaled.image, grid)?
            });
        }
        Ok(images)
    }

    pub fn on_grid(&self, image: &Image, grid: &Grid) -> Result<Image> {
        let volume = resample(&image.volume, grid, self.interpolation(), self.progress)?;
        Ok(Image { volume, ends: image.ends })
    }

    pub fn explain_emptiness(&mut self, sources: &[Volume], fused: &Volume) {
        let names = self.candidate.sources.iter().chain([&self.candidate.fused]);
        let mut volumes = names.zip(sources.iter().chain([fused]));
        let message = match volumes.find(|(_, volume)| volume.stats().count == 0) {
            Some((name, _)) => format!("every value of {} is missing", self.label(name)),
            None => format!(
                "no voxel of {} has a value in every source{}",
                self.label(&self.candidate.fused),
                if self.candidate.mask.is_some() { " and lies in the mask" } else { "" }
            ),
        };
        self.warnings.push(format!("{message}, so no score is defined"));
    }
}

/// Strategies work in single precision, where larger values would count as missing.
pub(crate) fn ensure_fusible(run: &Evaluation, sources: &[String]) -> Result<()> {
    // A source that is itself a fusion is in single precision, and need not be computed to tell.
    for name in sources.iter().filter(|name| run.scene().sources.contains_key(*name)) {
        let stats = run.volume(name)?.stats();
        let magnitude = stats.min.abs().max(stats.max.abs());
        if magnitude > f64::from(f32::MAX) {
            return Err(CompareError::Sources(format!(
                "`{name}` reaches {magnitude:e}, which is too large to fuse; rescale it"
            )));
        }
    }
    Ok(())
}

/// Resampled whole, colours and labels could not say where they are missing.
fn can_be_resampled(volume: &Volume) -> bool {
    !volume.is_colour() && !volume.meta().is_labels
}
