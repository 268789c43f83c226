//! Feeds blocks and rays to a plugin's WGSL. The twin of `fuse.wgsl` and `project.wgsl`.

use std::sync::{Mutex, MutexGuard, PoisonError};

use voxfuse_plugin::host::Channel;
use voxfuse_plugin::{Block, Output, OutputKind, Result};
use voxfuse_shaders::PluginFunction;

use super::kernel::{Kernel, MOST_INPUT_NUMBERS, MOST_INVOCATIONS};

const FUSE: &str = include_str!("fuse.wgsl");
const PROJECT: &str = include_str!("project.wgsl");

/// Runs the functions made from one text.
pub(crate) struct Runner {
    /// The forms that the text names. The others are neither computed nor uploaded.
    channels: Vec<Channel>,
    kernel: Mutex<Kernel>,
}

fn channels_named(text: &str) -> Vec<Channel> {
    let code = text.lines().map(|line| line.split("//").next().unwrap_or_default());
    let words: Vec<&str> =
        code.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric())).collect();
    let named = |word| words.contains(&word);
    // Presence is read from the first channel, which must therefore be one that has NaN.
    let wanted = [named("value") || !named("tone"), named("tone"), named("colour")];
    let channels = [Channel::Value, Channel::Tone, Channel::Colour].into_iter().zip(wanted);
    channels.filter_map(|(channel, wanted)| wanted.then_some(channel)).collect()
}

impl Runner {
    pub fn new(text: &str) -> Self {
        Self { channels: channels_named(text), kernel: Mutex::default() }
    }

    fn kernel(&self) -> MutexGuard<'_, Kernel> {
        self.kernel.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn fuse(&self, function: &PluginFunction, block: &Block, out: &mut Output) -> Result<()> {
        // Read before the kernel is locked: reading is parallel, and may take up other work.
        let forms: Vec<(usize, &[f32])> = (0..block.source_count())
            .flat_map(|source| {
                self.channels
                    .iter()
                    .map(move |&channel| (channel.width(), block.channel(source, channel)))
            })
            .collect();
        let planes: usize = self.channels.iter().map(|channel| channel.width()).sum();
        let plane_of = |wanted| {
            self.channels
                .iter()
                .position(|&channel| channel == wanted)
                .map_or(-1, |plane| plane as i32)
        };
        let [value, tone, colour] = [Channel::Value, Channel::Tone, Channel::Colour].map(plane_of);
        let (width, kind) = (out.kind().channels(), out.kind());
        let store = if kind == OutputKind::Colour { "store_colour" } else { "store_scalar" };
        let main = format!(
            "const PLANES = {planes}u; const VALUE = {value}; const TONE = {tone}; const COLOUR = {colour};\n{}",
            FUSE.replace("STORE", store)
        );
        let ([k, j, i], [_, rows, columns]) = (block.offset(), block.shape());
        let affine =
            block.grid().affine.as_flattened().iter().map(|&entry| (entry as f32).to_bits());
        let most =
            (MOST_INPUT_NUMBERS / (planes * block.source_count())).clamp(1, MOST_INVOCATIONS);
        let mut kernel = self.kernel();
        for (part, out) in out.numbers().chunks_mut(most * width).enumerate() {
            let (first, count) = (part * most, out.len() / width);
            let words = [i, j, k, 0, columns, rows, first, count].map(|word| word as u32);
            let job: Vec<u32> = affine.clone().chain(words).collect();
            let inputs: Vec<&[f32]> =
                forms.iter().map(|(width, form)| &form[first * width..][..count * width]).collect();
            kernel.run(function, &main, &job, &inputs, count, out)?;
        }
        Ok(())
    }

    pub fn project(
        &self,
        function: &PluginFunction,
        samples: &[f32],
        steps: usize,
    ) -> Result<Vec<f32>> {
        let mut values = vec![0.0; samples.len() / steps];
        let most = (MOST_INPUT_NUMBERS / steps).clamp(1, MOST_INVOCATIONS);
        let mut kernel = self.kernel();
        for (samples, out) in samples.chunks(most * steps).zip(values.chunks_mut(most)) {
            let job = [out.len() as u32, steps as u32, 0, 0];
            kernel.run(function, PROJECT, &job, &[samples], out.len(), out)?;
        }
        Ok(values)
    }
}
