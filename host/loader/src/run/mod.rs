//! Calls plugins on volumes.
//!
//! Every kind goes the same way. A `Feed` reads one source on the job's grid. A `Session` holds the
//! feeds, serves them to the plugin as the SDK's `Host`, and turns whatever goes wrong into an error
//! that names the plugin. Before any array is made, `memory` refuses work that would not fit.

mod feed;
mod filter;
mod fusion;
mod geometry;
mod image;
mod memory;
mod reader;
mod session;

mod warm_up;
mod wgsl;

use voxfuse_plugin::host::broken_rule;
use voxfuse_plugin::{Curve, Kind, Layers, Params, Rays, Scoring};
use voxfuse_volume::{Grid, Interpolation, Progress, Volume};

use feed::Feed;

pub use fusion::{Fusion, FusionOptions};
use memory::Load;
pub use reader::Decoded;
use session::Session;
pub use voxfuse_look::ColourMap;

use crate::plugin::Body;
use crate::routes::Code;
use crate::{Error, Plugin, Result, Source};

impl Plugin {
    fn on_own_grid(&self, params: &Params, source: &Source) -> Result<Session> {
        let grid = source.volume().grid();
        // Most of these plugins read statistics alone, so only one that says otherwise is checked.
        if self.declaration().memory.is_some() {
            let voxels = grid.voxel_count();
            self.ensure_memory(&Load { voxels, sources: 1, channels: 0, host_bytes: 0 })?;
        }
        Ok(Session::new(self, params, grid, vec![Feed::new(source, grid, Interpolation::Nearest)]))
    }

    /// Runs a transfer plugin for a source.
    pub fn transfer(
        &self,
        params: &Params,
        source: &Source,
        progress: &Progress,
    ) -> Result<Layers> {
        let Some(Code::Transfer(code)) = self.sdk_code() else {
            return Err(self.not_a(Kind::Transfer));
        };
        self.on_own_grid(params, source)?.call(
            progress,
            Some("Designing a transfer function"),
            |job| {
                let layers = code.design(&job)?;
                layers.check().map_err(broken_rule)?;
                Ok(layers)
            },
        )
    }

    /// Runs a tone-map plugin for a source.
    pub fn tone_map(&self, params: &Params, source: &Source, progress: &Progress) -> Result<Curve> {
        let Some(Code::ToneMap(code)) = self.sdk_code() else {
            return Err(self.not_a(Kind::ToneMap));
        };
        self.on_own_grid(params, source)?.call(progress, Some("Designing a tone map"), |job| {
            let curve = code.curve(&job)?;
            curve.check().map_err(broken_rule)?;
            Ok(curve)
        })
    }

    /// Runs a projection plugin on rays of `steps` samples each, given one after another, and
    /// returns a number for each ray. Calls may come from many threads; bundles of a hundred
    /// thousand samples or more keep the cost of each call small in every language.
    pub fn project(
        &self,
        params: &Params,
        samples: &[f32],
        steps: usize,
        step_mm: f32,
        progress: &Progress,
    ) -> Result<Vec<f32>> {
        let Some(Code::Projection(code)) = self.sdk_code() else {
            return Err(self.not_a(Kind::Projection));
        };
        if steps == 0 || !samples.len().is_multiple_of(steps) {
            return Err(
                self.misuse(format!("{} samples are not whole rays of {steps}", samples.len()))
            );
        }
        let rays = samples.len() / steps;
        if rays == 0 {
            return Ok(Vec::new());
        }
        let session =
            Session::new(self, params, &Grid::with_spacing([1; 3], [1.0; 3])?, Vec::new());
        session.call(progress, None, |job| {
            match code.project(&Rays::new(job, samples, steps, step_mm))? {
                values if values.len() == rays => Ok(values),
                values => Err(broken_rule(format!("{} numbers for {rays} rays", values.len()))),
            }
        })
    }

    /// Runs a metric plugin on the grid of `fused`, within the voxels where `mask` is not zero.
    /// `None` means that the score is undefined.
    pub fn score(
        &self,
        params: &Params,
        sources: &[Source],
        fused: &Source,
        mask: Option<&Volume>,
        progress: &Progress,
    ) -> Result<Option<f64>> {
        if let Body::Metric(score) = &self.0.body {
            return score(params, sources, fused, mask, progress).map_err(Error::BuiltIn);
        }
        let Some(Code::Metric(code)) = self.sdk_code() else {
            return Err(self.not_a(Kind::Metric));
        };
        if !self.declaration().sources.is_empty() {
            self.check_source_count(sources.len())?;
        }
        let grid = fused.volume().grid();
        let mut feeds = self.feeds(sources, grid, Interpolation::Linear)?;
        feeds.push(Feed::new(fused, grid, Interpolation::Linear));
        feeds.extend(mask.map(|mask| Feed::mask(mask, grid)));
        let voxels = grid.voxel_count();
        self.ensure_memory(&Load { voxels, sources: feeds.len(), channels: 0, host_bytes: 0 })?;
        let session = Session::new(self, params, grid, feeds)
            .map_setup(|setup| setup.for_scoring(mask.is_some()));
        let score =
            session.call(progress, Some("Scoring"), |job| code.score(&Scoring::new(job)))?;
        Ok(score.filter(|score| score.is_finite()))
    }
}
