//! What a graph is made of.

use std::path::PathBuf;

use voxfuse_formats::ReadOptions;
use voxfuse_loader::{Params, Plugin};
use voxfuse_volume::Interpolation;

use crate::document::{self, GridChoice, Stage};
use crate::key::Key;
use crate::steps::Filter;

/// A node's position in its graph. Inputs have lower ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(pub(super) usize);

impl std::fmt::Display for NodeId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// A scan, a mesh or a fusion, at a time.
pub(crate) struct Node {
    pub id: NodeId,
    pub name: String,
    pub kind: NodeKind,
    pub look: LookNode,
    /// Every node that it is made from: a fusion's sources, and the volumes that its keys name.
    pub needs: Vec<NodeId>,
    /// The graph's frame, if the node changes with time.
    pub frame: Option<usize>,
    /// The key of its voxels or its triangles.
    pub key: Key,
    /// The key of its tone maps, colours and layers, which depend on its voxels too.
    pub look_key: Key,
    /// The same without a still scan's move by hand, which changes no value and no gradient's size.
    pub appearance_key: Key,
}

pub(crate) enum NodeKind {
    Scan(Box<ScanNode>),
    Mesh(Box<MeshNode>),
    Fusion(FusionNode),
}

impl Node {
    /// A fusion's sources, in the order of its roles. Other nodes have none.
    pub fn fused_sources(&self) -> &[NodeId] {
        match &self.kind {
            NodeKind::Fusion(fusion) => &fusion.sources,
            _ => &[],
        }
    }
}

/// A volume in a file, labels included, and what is done to it.
pub(crate) struct ScanNode {
    /// Its table in the scene.
    pub source: document::Source,
    /// Where the file is.
    pub path: PathBuf,
    /// How to read it, but for the grid of [`like`](Self::like).
    pub options: ReadOptions,
    /// The volume whose grid its contours are drawn on.
    pub like: Option<NodeId>,
    /// Where its transforms' files are, in the order in which they move it.
    pub transforms: Vec<PathBuf>,
    pub steps: Vec<StepCall>,
    /// Whether so many frames of the file are wanted that all are best read in one pass.
    pub reads_series: bool,
    /// The key of all the file's frames.
    pub series_key: Key,
    /// The key of its frame, as it is in the file.
    pub read_key: Key,
    /// The key of the volume after its steps, before it is moved by hand.
    pub processed_key: Key,
}

/// A mesh or a point cloud in a file.
pub(crate) struct MeshNode {
    /// Its table in the scene.
    pub source: document::Source,
    /// Where the file is.
    pub path: PathBuf,
    /// Where its transforms' files are, in the order in which they move it.
    pub transforms: Vec<PathBuf>,
    /// The key of the mesh before it is moved by hand.
    pub read_key: Key,
}

/// A strategy, applied to other nodes.
pub(crate) struct FusionNode {
    pub strategy: PluginCall,
    pub sources: Vec<NodeId>,
    pub stage: Stage,
    pub grid: GridSource,
    /// None leaves it to the data: linear, and nearest for labels.
    pub interpolation: Option<Interpolation>,
}

/// Where a fusion's grid comes from: a [`document::GridChoice`], with its name resolved.
#[derive(Clone, Copy)]
pub(crate) enum GridSource {
    First,
    Finest,
    Union,
    Like(NodeId),
}

/// A word that names no node, and may be a path.
pub(crate) struct UnknownName<'a>(pub &'a str);

impl GridSource {
    /// What `fusion` asks for. `find` gives the node of a name.
    pub fn of(
        fusion: &document::Fusion,
        find: impl Fn(&str) -> Option<NodeId>,
    ) -> Result<Self, UnknownName<'_>> {
        match &fusion.grid {
            Some(GridChoice::First) => Ok(Self::First),
            Some(GridChoice::Finest) | None => Ok(Self::Finest),
            Some(GridChoice::Union) => Ok(Self::Union),
            Some(GridChoice::Like(name)) => find(name).map(Self::Like).ok_or(UnknownName(name)),
        }
    }
}

/// A node's look, with its plugins.
pub(crate) struct LookNode {
    /// Its keys in the scene.
    pub settings: document::Look,
    /// The tone map that fusions see.
    pub tone: PluginCall,
    /// Where the scene gives no tone map, pictures use a livelier one than fusions do.
    pub display_tone: Option<PluginCall>,
    /// None where the transfer function is in a file.
    pub transfer: Option<PluginCall>,
}

/// A plugin with checked parameters.
pub(crate) struct PluginCall {
    pub plugin: Plugin,
    pub params: Params,
}

impl PluginCall {
    pub fn key(&self) -> Key {
        Key::of(&(self.plugin.content_key(&self.params).to_string(), self.params.values()))
    }
}

/// A step with checked parameters.
pub(crate) struct StepCall {
    pub filter: Filter,
    pub params: Params,
}

impl StepCall {
    pub fn key(&self) -> Key {
        let code = self.filter.content_key(&self.params).map(|key| key.to_string());
        Key::of(&(self.filter.name(), code, self.params.values()))
    }
}
