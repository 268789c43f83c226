//! A scene, resolved: its names turned into edges, its plugins found and its parameters checked.
//!
//! ```text
//!   file -> read -> steps -> placed --+--> look --+
//!                                     |           +--> prepared -> fused -> look -> ...
//!   file -> read -> steps -> placed --+--> look --+
//!   \__________ a scan ___________/                    \____ a fusion ___/
//! ```
//!
//! A [`Node`] is a scan, a mesh or a fusion. Nodes are kept with inputs first, so that whatever goes
//! through many of them is a loop and never a recursion, and a chain costs its length.
//!
//! Each node has a [`Key`](crate::key::Key) for its voxels and one for its look: a hash of its
//! settings, its plugins' code and its inputs' keys. So nothing is ever invalidated. A change gives
//! new keys to all that lies downstream, and the rest is still found in the store.
//!
//! A graph stands at one [`Time`]. That goes only into the keys of the scans that have frames, and of
//! what is made from them, so a still scan is shared by all times.
//!
//! Resolving reads no voxels. A file counts by its size and date.

mod draft;
mod keys;
mod node;
mod resolve;

use std::collections::{BTreeSet, HashMap};

pub(crate) use draft::Time;
pub(crate) use node::{
    FusionNode, GridSource, MeshNode, Node, NodeId, NodeKind, PluginCall, ScanNode, StepCall,
    UnknownName,
};
pub(crate) use resolve::explain_in_place;
use voxfuse_loader::Registry;

use crate::inputs::Inputs;
use crate::{Result, Scene};

/// The nodes of a scene, with inputs first.
pub(crate) struct Graph {
    nodes: Vec<Node>,
    by_name: HashMap<String, NodeId>,
    /// What the view draws, in order.
    pub shown: Vec<NodeId>,
    /// The view's projection, if it has one.
    pub projection: Option<PluginCall>,
}

impl Graph {
    /// Resolves a scene that has been checked.
    pub fn resolve(
        scene: &Scene,
        registry: &Registry,
        time: &Time,
        inputs: &Inputs,
    ) -> Result<Self> {
        let resolver = resolve::Resolver { scene, registry };
        let drafts = draft::inputs_first(&resolver, time)?;
        let ids = drafts.iter().enumerate().map(|(n, draft)| (draft.name.clone(), NodeId(n)));
        let by_name: HashMap<String, NodeId> = ids.collect();
        let mut nodes = Vec::with_capacity(drafts.len());
        for draft in drafts {
            let keyed = keys::Keyed { scene, registry, earlier: &nodes, by_name: &by_name, inputs };
            nodes.push(keyed.node(draft)?);
        }
        keys::mark_series(&mut nodes);
        Ok(Self {
            shown: scene.shown().into_iter().map(|name| by_name[name]).collect(),
            projection: resolver.projection()?,
            nodes,
            by_name,
        })
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }

    /// The node of this name: one of the scene's, or a file that one of its keys names.
    pub fn find(&self, name: &str) -> Option<&Node> {
        self.by_name.get(name).map(|id| self.node(*id))
    }

    /// `starts` and all that `edges` leads to from them, each once and with inputs first.
    pub fn reach<'g>(
        &'g self,
        starts: impl IntoIterator<Item = NodeId>,
        edges: impl Fn(&'g Node) -> &'g [NodeId],
    ) -> Vec<&'g Node> {
        let mut pending: Vec<NodeId> = starts.into_iter().collect();
        let mut found = BTreeSet::new();
        while let Some(id) = pending.pop() {
            if found.insert(id) {
                pending.extend(edges(self.node(id)));
            }
        }
        found.into_iter().map(|id| self.node(id)).collect()
    }
}
