//! Runs a filter, whether it is a lab's plugin or a part of the program.

use voxfuse_plugin::host::broken_rule;
use voxfuse_plugin::{Filtering, Kind};
use voxfuse_volume::{Interpolation, Progress};

use super::feed::Feed;
use super::image::doubts_of;
use super::memory::Load;
use super::session::Session;
use crate::plugin::Body;
use crate::routes::Code;
use crate::{Error, FilterInput, Filtered, Plugin, Result, Source};

impl Plugin {
    /// Runs a filter plugin.
    pub fn filter(&self, input: FilterInput, progress: &Progress) -> Result<Filtered> {
        for param in self.declaration().volume_params() {
            if input.params.is_set(&param.name) != input.other(&param.name).is_some() {
                let name = &param.name;
                return Err(self.misuse(format!("`{name}` and its volume must be given together")));
            }
        }
        match &self.0.body {
            Body::Sdk(Code::Filter(code)) => self.filter_through_sdk(&**code, input, progress),
            Body::Filter(filter) => filter(input, progress).map_err(Error::BuiltIn),
            _ => Err(self.not_a(Kind::Filter)),
        }
    }

    fn filter_through_sdk(
        &self,
        code: &dyn voxfuse_plugin::Filter,
        input: FilterInput,
        progress: &Progress,
    ) -> Result<Filtered> {
        let grid = input.volume.grid();
        let mut feeds = Vec::new();
        let named = input.others.iter().map(|(param, volume)| (*param, volume));
        for (name, volume) in [("input", input.volume)].into_iter().chain(named) {
            let volume = volume.recognise_labels().unwrap_or_else(|| volume.clone());
            feeds.push(Feed::new(&Source::new(name, volume), grid, Interpolation::Linear));
        }
        let voxels = grid.voxel_count();
        // The result, as the plugin made it and as the host keeps it.
        let host_bytes = 2 * (voxels * size_of::<f32>()) as u128;
        self.ensure_memory(&Load { voxels, sources: feeds.len(), channels: 1, host_bytes })?;
        let session = Session::new(self, input.params, grid, feeds);
        let mut image =
            session.call(progress, Some("Filtering"), |job| code.filter(&Filtering::new(job)))?;

        let aligned_with = image.aligned_with.take();
        if let Some(param) = aligned_with.as_ref().filter(|param| input.other(param).is_none()) {
            let why = format!("it is aligned with `{param}`, which names no volume");
            return Err(self.failed(broken_rule(why)));
        }
        let doubts = doubts_of(&image);
        let measurements = std::mem::take(&mut image.measurements);
        let volume = self.volume_of(image, Some(input.volume))?;
        Ok(Filtered { doubts, measurements, aligned_with, ..volume.into() })
    }
}
