//! What commands read: volumes, with the options that say how, or a scene file.

use std::path::{Path, PathBuf};

use voxfuse_api::{Scene, Source};

use crate::context::Context;
use crate::exit::usage;
use crate::values::numbers;

const ALL_FRAMES: &str = "frame=all";

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Reading")]
pub struct ReadArgs {
    /// Which DICOM series: its number, UID or modality, or part of its description
    #[arg(long, value_name = "S")]
    series: Option<String>,
    /// Which frame of a 4D file, from 0; or `all`, which `convert` writes as one file, and a strategy that takes so many as its sources
    #[arg(long, value_name = "N")]
    frame: Option<String>,
    /// Convert PET to SUV
    #[arg(long)]
    suv: bool,
    /// Supply or correct the voxel size, in millimetres
    #[arg(long, value_name = "X,Y,Z", value_parser = numbers::<3>)]
    spacing: Option<[f64; 3]>,
    /// Place a NIfTI file by its qform instead of its sform
    #[arg(long)]
    qform: bool,
    /// Read bare voxels, as in 256x256x128:int16, optionally followed by :big and :skip=BYTES
    #[arg(long, value_name = "SHAPE:TYPE")]
    raw: Option<String>,
    /// Which region of an RTSTRUCT, a DICOM SEG or a .seg.nrrd, by name or number
    #[arg(long, value_name = "R")]
    region: Option<String>,
    /// Options for one input, counted from 1, as in 2:series=3,suv=true; any key of a scene's source will do
    #[arg(id = "input-keys", long = "input", value_name = "N:KEY=VALUE,...")]
    input: Vec<String>,
}

struct Input {
    source: Source,
    wants_all_frames: bool,
}

impl ReadArgs {
    /// Whether any option is given.
    pub fn is_given(&self) -> bool {
        let texts = [&self.series, &self.frame, &self.raw, &self.region];
        texts.iter().any(|text| text.is_some())
            || self.suv
            || self.qform
            || self.spacing.is_some()
            || !self.input.is_empty()
    }

    /// A scene's source for each path, or for each of its frames.
    pub fn sources(&self, paths: &[PathBuf], context: &Context) -> anyhow::Result<Vec<Source>> {
        let mut sources = Vec::new();
        for Input { source, wants_all_frames } in self.inputs(paths)? {
            if wants_all_frames {
                sources.extend(source.each_frame_with(&context.registry(), &context.progress)?);
            } else {
                sources.push(source);
            }
        }
        Ok(sources)
    }

    /// A scene's source for each path, in which a 4D file is one series.
    pub fn whole_sources(&self, paths: &[PathBuf]) -> anyhow::Result<Vec<Source>> {
        let whole = |Input { mut source, wants_all_frames }| {
            source.frame.take_if(|_| wants_all_frames);
            source
        };
        Ok(self.inputs(paths)?.into_iter().map(whole).collect())
    }

    /// Whether `all` frames of any of `paths` are asked for.
    pub fn wants_all_frames(&self, paths: &[PathBuf]) -> anyhow::Result<bool> {
        Ok(self.inputs(paths)?.iter().any(|input| input.wants_all_frames))
    }

    fn inputs(&self, paths: &[PathBuf]) -> anyhow::Result<Vec<Input>> {
        let mut inputs = Vec::new();
        for (path, own_keys) in paths.iter().zip(self.keys_of_each_input(paths.len())?) {
            let frame_key = self.frame.as_ref().map(|frame| format!("frame={frame}"));
            let keys: Vec<&str> = frame_key.as_deref().into_iter().chain(own_keys).collect();
            let source = self.source(path, &keys)?;
            inputs.push(Input { source, wants_all_frames: asks_for_all_frames(&keys) });
        }
        Ok(inputs)
    }

    /// What follows the position in each `--input`, sorted by that position.
    fn keys_of_each_input(&self, count: usize) -> anyhow::Result<Vec<Vec<&str>>> {
        let mut keys_of_each = vec![Vec::new(); count];
        for input in &self.input {
            let (position, keys) = input.split_once(':').unwrap_or_default();
            let position = position.trim().parse::<usize>().ok();
            let Some(position) = position.filter(|position| (1..=count).contains(position)) else {
                return Err(usage(format!(
                    "--input {input}: start with the position of an input, from 1 to {count}, as in 1:suv=true"
                )));
            };
            keys_of_each[position - 1].push(keys);
        }
        Ok(keys_of_each)
    }

    /// The source with the options for all inputs and then its own `keys`, at one frame.
    fn source(&self, path: &Path, keys: &[&str]) -> anyhow::Result<Source> {
        let mut source = Source::default();
        source.series.clone_from(&self.series);
        source.region.clone_from(&self.region);
        source.raw.clone_from(&self.raw);
        source.suv = self.suv.then_some(true);
        source.qform = self.qform.then_some(true);
        source.spacing = self.spacing;
        for keys in keys {
            let outcome = source.set(&keys.replace(ALL_FRAMES, "frame=0"));
            outcome.map_err(|why| usage(format!("{keys}: {why}")))?;
        }
        source.path = path.to_owned();
        source.read_options().map_err(usage)?;
        Scene::of([source.clone()], None).check().map_err(usage)?;
        Ok(source)
    }

    /// The source for one path, of which one frame is wanted.
    pub fn one_source(&self, path: &Path, context: &Context) -> anyhow::Result<Source> {
        let frames = self.sources(&[path.to_owned()], context)?;
        let [frame] = frames
            .try_into()
            .map_err(|_| usage("this command takes one frame; give its number"))?;
        Ok(frame)
    }

    /// The scene in `paths`, if they are one scene file and not volumes. `has_others` says whether
    /// options besides these were given that a scene has keys for.
    pub fn scene_file(&self, paths: &[PathBuf], has_others: bool) -> anyhow::Result<Option<Scene>> {
        let Some(path) = paths.iter().find(|path| voxfuse_formats::has_ending(path, &["toml"]))
        else {
            return Ok(None);
        };
        if paths.len() > 1 || self.is_given() || has_others {
            let file = path.display();
            return Err(usage(format!(
                "{file} is a scene, which names its own sources and strategies; give it alone, and put the rest in the file"
            )));
        }
        Ok(Some(Scene::load(path)?))
    }
}

/// Whether the last of `keys` to name a frame names all of them.
fn asks_for_all_frames(keys: &[&str]) -> bool {
    let last = keys.iter().rfind(|keys| keys.contains("frame="));
    last.is_some_and(|keys| keys.contains(ALL_FRAMES))
}
