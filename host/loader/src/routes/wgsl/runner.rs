//! Feeds blocks and rays to a plugin's WGSL. The twin of `fuse.wgsl` and `project.wgsl`.

use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::{Pod, Zeroable};
use voxfuse_plugin::host::Channel;
use voxfuse_plugin::{Block, Output, OutputKind, Result};
use voxfuse_shaders::PluginFunction;

use super::kernel::{Input, Kernel, Task};

const FUSE: &str = include_str!("fuse.wgsl");
const PROJECT: &str = include_str!("project.wgsl");

/// Where a block lies. Twin of `TaskUniform` in `fuse.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct BlockPlace {
    affine: [[f32; 4]; 3],
    offset: [u32; 3],
    columns: u32,
    rows: u32,
    padding: [u32; 3],
}

impl BlockPlace {
    fn of(block: &Block) -> Self {
        let [k, j, i] = block.offset();
        let [_, rows, columns] = block.shape();
        Self {
            affine: block.grid().affine.map(|row| row.map(|entry| entry as f32)),
            offset: [i, j, k].map(|index| index as u32),
            columns: columns as u32,
            rows: rows as u32,
            padding: [0; 3],
        }
    }
}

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

    /// `fuse.wgsl`, for these channels and this kind of output.
    fn fuse_wgsl(&self, kind: OutputKind) -> String {
        let planes: usize = self.channels.iter().map(|channel| channel.width()).sum();
        let plane_of = |wanted| {
            let plane = self.channels.iter().position(|&channel| channel == wanted);
            plane.map_or(-1, |plane| plane as i32)
        };
        let [value, tone, colour] = [Channel::Value, Channel::Tone, Channel::Colour].map(plane_of);
        let store = if kind == OutputKind::Colour { "store_colour" } else { "store_scalar" };
        format!(
            "const PLANES = {planes}u; const VALUE = {value}; const TONE = {tone}; \
             const COLOUR = {colour};\n{}",
            FUSE.replace("STORE", store)
        )
    }

    pub fn fuse(&self, function: &PluginFunction, block: &Block, out: &mut Output) -> Result<()> {
        // Read before the kernel is locked: reading is parallel, and may take up other work.
        let mut inputs = Vec::new();
        for source in 0..block.source_count() {
            for &channel in &self.channels {
                let numbers = block.channel(source, channel);
                inputs.push(Input { width: channel.width(), numbers });
            }
        }
        let place = BlockPlace::of(block);
        let task = Task {
            function,
            main: &self.fuse_wgsl(out.kind()),
            job: bytemuck::bytes_of(&place),
            inputs: &inputs,
            result_width: out.kind().channels(),
        };
        Ok(self.kernel().run(&task, out.numbers())?)
    }

    pub fn project(
        &self,
        function: &PluginFunction,
        samples: &[f32],
        steps: usize,
    ) -> Result<Vec<f32>> {
        let job = [steps as u32, 0, 0, 0];
        let task = Task {
            function,
            main: PROJECT,
            job: bytemuck::cast_slice(&job),
            inputs: &[Input { width: steps, numbers: samples }],
            result_width: 1,
        };
        let mut values = vec![0.0; samples.len() / steps];
        self.kernel().run(&task, &mut values)?;
        Ok(values)
    }
}
