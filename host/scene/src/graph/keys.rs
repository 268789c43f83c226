//! The second half of resolving: edges in place of names, and the keys of each node.
//!
//! This is the one place that says what a result depends on.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use voxfuse_loader::Registry;

use super::draft::{Draft, DraftKind};
use super::node::{
    FusionNode, GridSource, LookNode, MeshNode, Node, NodeId, NodeKind, PluginCall, ScanNode,
    StepCall,
};
use crate::document::{self, InMemory};
use crate::inputs::Inputs;
use crate::key::{FileStamp, Key};
use crate::{Result, Scene, readers, sidecar};

/// From this many frames of one file on, all are read in one pass. Fewer are read one by one, which
/// keeps the rest out of memory.
const FRAMES_OF_A_SERIES: usize = 4;

/// The nodes so far, which hold all inputs of the next.
pub(super) struct Keyed<'a> {
    pub scene: &'a Scene,
    pub registry: &'a Registry,
    pub earlier: &'a [Node],
    pub by_name: &'a HashMap<String, NodeId>,
    pub inputs: &'a Inputs,
}

impl Keyed<'_> {
    pub fn node(&self, draft: Draft) -> Result<Node> {
        let inputs: Vec<&Node> = draft.inputs().iter().map(|(_, name)| self.named(name)).collect();
        let (kind, key) = match draft.kind {
            DraftKind::Source { source, .. } if source.is_mesh() => self.mesh(*source),
            DraftKind::Source { source, steps } => self.scan(&draft.name, *source, steps)?,
            DraftKind::Fusion { fusion, strategy } => self.fusion(&draft.name, &fusion, strategy),
        };
        let frame = draft.frame.or(inputs.iter().find_map(|input| input.frame));
        let own_look_key = self.look_key(&draft.name, key, &draft.look);
        // What changes with time has the look of all frames, and not that of its own.
        let look_key = frame.map_or(own_look_key, |_| Key::of(&own_look_key));
        let appearance_key = match &kind {
            NodeKind::Scan(scan) if frame.is_none() => {
                self.look_key(&draft.name, scan.processed_key, &draft.look)
            }
            _ => look_key,
        };
        Ok(Node {
            id: NodeId(self.earlier.len()),
            needs: inputs.iter().map(|input| input.id).collect(),
            frame,
            look_key,
            appearance_key,
            name: draft.name,
            look: draft.look,
            kind,
            key,
        })
    }

    fn named(&self, name: &str) -> &Node {
        &self.earlier[self.by_name[name].0]
    }

    fn locate(&self, path: Option<&PathBuf>) -> Option<PathBuf> {
        path.map(|path| self.scene.locate(path))
    }

    fn transforms_of(&self, source: &document::Source) -> Vec<PathBuf> {
        source
            .transform
            .iter()
            .chain(&source.transforms)
            .map(|path| self.scene.locate(path))
            .collect()
    }

    fn scan(
        &self,
        name: &str,
        mut source: document::Source,
        steps: Vec<StepCall>,
    ) -> Result<(NodeKind, Key)> {
        source.memory = source.memory.or_else(|| self.inputs.provided(&source.path));
        let path = self.scene.locate(&source.path);
        let transforms = self.transforms_of(&source);
        let like = source.like.as_deref().map(|like| self.named(like));
        let mut options =
            source.read_options().map_err(|why| self.scene.mistake_in(name, &["raw"], why))?;
        let is_labels = source.look.labels.is_some();
        if is_labels && steps.is_empty() && may_have_palette(&path) {
            options.labels = Some(true);
        }

        let sidecar = FileStamp::of(&sidecar::beside(&path));
        let files = (FileStamp::of(&path), self.inputs.edition(&path), sidecar);
        let selection = (&source.series, &source.region, options.labels);
        let conversion = (source.suv, source.spacing, source.qform, &source.raw);
        let memory = source.memory.as_ref().map(InMemory::serial);
        let like_key = like.map(|like| like.key);
        let reader = readers::key(&path, &options, self.registry).map(|key| key.to_string());
        let series_key = Key::of(&(files, reader, memory, selection, conversion, like_key));
        let read_key = Key::of(&(series_key, source.frame));

        let step_keys: Vec<Key> = steps.iter().map(|step| self.step_key(step)).collect();
        let transform_files = transform_stamps(&transforms);
        let meaning = (source.modality, &source.unit);
        let processed_key = Key::of(&(read_key, meaning, transform_files, step_keys));
        let key = Key::of(&(processed_key, source.rotate_deg, source.translate_mm, is_labels));

        let scan = ScanNode {
            like: like.map(|like| like.id),
            reads_series: false,
            source,
            path,
            options,
            transforms,
            steps,
            series_key,
            read_key,
            processed_key,
        };
        Ok((NodeKind::Scan(Box::new(scan)), key))
    }

    fn step_key(&self, step: &StepCall) -> Key {
        let named = step.filter.references(&step.params);
        let volumes: Vec<Key> = named.iter().map(|name| self.named(name).key).collect();
        Key::of(&(step.key(), volumes))
    }

    fn mesh(&self, source: document::Source) -> (NodeKind, Key) {
        let path = self.scene.locate(&source.path);
        let transforms = self.transforms_of(&source);
        let files = (FileStamp::of(&path), transform_stamps(&transforms));
        let read_key = Key::of(&(files, source.mesh_space));
        let key = Key::of(&(read_key, source.rotate_deg, source.translate_mm));
        (NodeKind::Mesh(Box::new(MeshNode { source, path, transforms, read_key })), key)
    }

    fn fusion(
        &self,
        name: &str,
        fusion: &document::Fusion,
        strategy: PluginCall,
    ) -> (NodeKind, Key) {
        let sources: Vec<&Node> = fusion.sources.iter().map(|source| self.named(source)).collect();
        // Every word that the fusion names has a node by now.
        let grid = GridSource::of(fusion, |name| Some(self.named(name).id));
        let grid = grid.unwrap_or(GridSource::Finest);
        let like_key = match grid {
            GridSource::Like(like) => Some(self.earlier[like.0].key),
            _ => None,
        };
        // A strategy reads its sources' tones and colours, so their looks count.
        let looks: Vec<Key> = sources.iter().map(|source| source.look_key).collect();
        let key = Key::of(&(name, strategy.key(), looks, &fusion.grid, like_key, fusion.interp));
        let node = FusionNode {
            strategy,
            sources: sources.iter().map(|source| source.id).collect(),
            stage: fusion.stage.unwrap_or_default(),
            grid,
            interpolation: fusion.interp,
        };
        (NodeKind::Fusion(node), key)
    }

    fn look_key(&self, name: &str, voxels: Key, look: &LookNode) -> Key {
        let mut settings = look.settings.clone();
        let files = [
            settings.colour_table.as_ref().map(PathBuf::from),
            settings.transfer.as_mut().and_then(|transfer| transfer.file.take()),
            settings.labels.as_mut().and_then(|labels| labels.table.take()),
        ];
        let files = files.map(|path| self.locate(path.as_ref()).as_deref().map(FileStamp::of));
        let plugins = [Some(&look.tone), look.display_tone.as_ref(), look.transfer.as_ref()];
        let plugins = plugins.map(|call| call.map(PluginCall::key));
        Key::of(&(name, voxels, files, plugins, settings))
    }
}

/// A transform may start from one in another file.
fn transform_stamps(paths: &[PathBuf]) -> Vec<FileStamp> {
    paths.iter().flat_map(voxfuse_formats::files_read).map(|file| FileStamp::of(&file)).collect()
}

/// Only pictures read differently as labels. Other files need not be read again when a look changes.
fn may_have_palette(path: &Path) -> bool {
    path.is_dir() || voxfuse_formats::has_ending(path, &["png", "gif", "bmp", "tif", "tiff", "zip"])
}

/// Has the scans that follow the time, or that take many frames of one file, read it in one pass.
pub(super) fn mark_series(nodes: &mut [Node]) {
    let mut wanted: HashMap<Key, BTreeSet<usize>> = HashMap::new();
    for node in &*nodes {
        if let NodeKind::Scan(scan) = &node.kind {
            wanted.entry(scan.series_key).or_default().extend(scan.options.frame);
        }
    }
    for node in nodes {
        if let NodeKind::Scan(scan) = &mut node.kind {
            let is_one_of_many = wanted[&scan.series_key].len() >= FRAMES_OF_A_SERIES;
            scan.reads_series = is_one_of_many || node.frame.is_some();
        }
    }
}
