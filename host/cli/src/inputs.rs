//! What commands read: volumes, with the options that say how, or a scene file.

use std::path::{Path, PathBuf};

use voxfuse_scene::Scene;
use voxfuse_scene::file::Source;
use voxfuse_volume::Volume;

use crate::context::Context;
use crate::exit::usage;
use crate::values::numbers;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Reading")]
pub struct ReadArgs {
    /// Which DICOM series: its number, UID or modality, or part of its description
    #[arg(long, value_name = "S")]
    series: Option<String>,
    /// Which frame of a 4D file, from 0; `all` makes each frame a source of a fusion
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
        let mut settings = vec![Vec::new(); paths.len()];
        for input in &self.input {
            let scoped = input.split_once(':').and_then(|(n, keys)| {
                Some((n.trim().parse::<usize>().ok()?.checked_sub(1)?, keys))
            });
            match scoped.filter(|(n, _)| *n < paths.len()) {
                Some((n, keys)) => settings[n].push(keys),
                None => {
                    return Err(usage(format!(
                        "--input {input}: start with the position of an input, from 1 to {}, as in 1:suv=true",
                        paths.len()
                    )));
                }
            }
        }
        let mut sources = Vec::new();
        for (path, settings) in paths.iter().zip(settings) {
            match self.source(path, &settings).map_err(usage)? {
                (source, true) => {
                    sources.extend(source.each_frame_with(&context.registry(), &context.progress)?)
                }
                (source, false) => sources.push(source),
            }
        }
        Ok(sources)
    }

    /// The source, and whether all its frames are wanted.
    fn source(&self, path: &Path, settings: &[&str]) -> Result<(Source, bool), String> {
        let mut source = Source::default();
        source.series.clone_from(&self.series);
        source.region.clone_from(&self.region);
        source.raw.clone_from(&self.raw);
        source.suv = self.suv.then_some(true);
        source.qform = self.qform.then_some(true);
        source.spacing = self.spacing;
        let frame = self.frame.as_ref().map(|frame| format!("frame={frame}"));
        let mut all_frames = false;
        for keys in frame.as_deref().into_iter().chain(settings.iter().copied()) {
            all_frames = keys.contains("frame=all") || all_frames && !keys.contains("frame=");
            source
                .set(&keys.replace("frame=all", "frame=0"))
                .map_err(|why| format!("{keys}: {why}"))?;
        }
        source.path = path.to_owned();
        source.read_options()?;
        Scene::of([source.clone()], None).check().map_err(|error| error.to_string())?;
        Ok((source, all_frames))
    }

    /// Reads each path, with its notices going to the terminal.
    pub fn volumes(&self, paths: &[PathBuf], context: &Context) -> anyhow::Result<Vec<Volume>> {
        let scene = Scene::of(self.sources(paths, context)?, None);
        let pipeline = context.pipeline();
        let run = pipeline.evaluate(&scene, &context.progress)?;
        scene.shown().into_iter().map(|name| Ok(run.volume(name)?)).collect()
    }

    /// The source for one path, of which one frame is wanted.
    pub fn one_source(&self, path: &Path, context: &Context) -> anyhow::Result<Source> {
        only(self.sources(&[path.to_owned()], context)?)
    }

    /// Reads one path.
    pub fn volume(&self, path: &Path, context: &Context) -> anyhow::Result<Volume> {
        only(self.volumes(&[path.to_owned()], context)?)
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

fn only<T>(frames: Vec<T>) -> anyhow::Result<T> {
    let [frame] =
        frames.try_into().map_err(|_| usage("this command takes one frame; give its number"))?;
    Ok(frame)
}
