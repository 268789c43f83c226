//! A scene's keys, for a program that keeps results of its own, such as the pictures in a window.

use std::collections::BTreeMap;

use super::evaluation::Evaluation;
use crate::graph::{Node, NodeKind};
use crate::key::Key;

/// Numbers that change when a part of a scene, or a file or plugin behind it, does.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Revisions {
    /// What is read and processed, which may take long. Looks and moves by hand are not part of it.
    pub sources: u64,
    /// All that a slice through any source or fusion depends on.
    pub slices: u64,
    /// The voxels of each source and fusion.
    pub volumes: BTreeMap<String, u64>,
}

impl Evaluation<'_> {
    /// The revisions of this scene. Finding them reads no voxels.
    pub fn revisions(&self) -> Revisions {
        let nodes: Vec<&Node> =
            self.scene.names().filter_map(|name| self.graph.find(name)).collect();
        // A series is loaded once for all its frames. What resolved at one time resolves at any.
        let first = self.moved_to(0).map_or_else(|_| self.graph.clone(), |run| run.graph);
        let sources: Vec<Key> =
            nodes.iter().filter_map(|node| loading_key(first.node(node.id))).collect();
        let drawn: Vec<Key> = nodes.iter().map(|node| drawing_key(node)).collect();
        Revisions {
            sources: Key::of(&sources).short(),
            slices: Key::of(&(drawn, self.scene.view.background())).short(),
            volumes: nodes.iter().map(|node| (node.name.clone(), node.key.short())).collect(),
        }
    }
}

fn loading_key(node: &Node) -> Option<Key> {
    // Labels have other bounds than a scan, and another focus.
    let is_labels = node.look.settings.labels.is_some();
    match &node.kind {
        NodeKind::Scan(scan) => Some(Key::of(&(&node.name, scan.processed_key, is_labels))),
        NodeKind::Mesh(mesh) => Some(Key::of(&(&node.name, mesh.read_key))),
        NodeKind::Fusion(_) => None,
    }
}

fn drawing_key(node: &Node) -> Key {
    match &node.kind {
        NodeKind::Scan(_) => node.look_key,
        NodeKind::Mesh(mesh) => {
            Key::of(&(node.look_key, &mesh.source.colour, mesh.source.point_size_mm))
        }
        NodeKind::Fusion(fusion) => Key::of(&(node.look_key, fusion.stage)),
    }
}
