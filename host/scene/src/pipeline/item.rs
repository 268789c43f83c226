//! A node that can make its own results.

use std::collections::HashMap;
use std::path::Path;

use voxfuse_volume::{Grid, Interpolation, Volume};

use super::evaluation::Evaluation;
use crate::document;
use crate::graph::{Node, NodeId, NodeKind};
use crate::key::Key;
use crate::store::{Holder, Product, Stored};
use crate::{Result, SceneError};

/// A scan, a mesh or a fusion of an [`Evaluation`].
#[derive(Clone, Copy)]
pub(crate) struct Item<'e> {
    pub run: &'e Evaluation<'e>,
    pub node: &'e Node,
}

impl Evaluation<'_> {
    /// A source after its steps, or a fusion computed on its grid whatever its stage.
    pub fn volume(&self, name: &str) -> Result<Volume> {
        self.item(name)?.volume()
    }

    /// A source or a fusion resampled whole on `grid`. The latest is kept for each name.
    pub fn volume_on(
        &self,
        name: &str,
        grid: &Grid,
        interpolation: Interpolation,
    ) -> Result<Volume> {
        self.item(name)?.volume_on(grid, interpolation)
    }

    pub(crate) fn item(&self, name: &str) -> Result<Item<'_>> {
        let node = self.graph.find(name).filter(|_| self.scene.look(name).is_some());
        let node = node.ok_or_else(|| SceneError::Invalid(self.scene.no_such_name(name)))?;
        Ok(Item { run: self, node })
    }

    /// Refuses a `word` that is no name in the scene, unless it leads to a file at `path`.
    pub(super) fn check_file_named(&self, word: &str, path: &Path) -> Result<()> {
        if path.exists() {
            return Ok(());
        }
        let no_name = self.scene.no_such_name(word);
        Err(SceneError::Invalid(format!("{no_name} Nor is there such a file.")))
    }

    pub(crate) fn items(&self, names: &[&str]) -> Result<Vec<Item<'_>>> {
        names.iter().map(|name| self.item(name)).collect()
    }

    pub(crate) fn item_at(&self, id: NodeId) -> Item<'_> {
        Item { run: self, node: self.graph.node(id) }
    }

    /// What the view draws, in order.
    pub(crate) fn shown(&self) -> Vec<Item<'_>> {
        self.graph.shown.iter().map(|id| self.item_at(*id)).collect()
    }

    /// `items` and all that `edges` leads to from them, each once and with inputs first.
    pub(crate) fn reach<'e>(
        &'e self,
        items: &[Item],
        edges: impl Fn(&'e Node) -> &'e [NodeId],
    ) -> Vec<Item<'e>> {
        let nodes = self.graph.reach(items.iter().map(|item| item.node.id), edges);
        nodes.into_iter().map(|node| Item { run: self, node }).collect()
    }
}

impl<'e> Item<'e> {
    pub fn name(self) -> &'e str {
        &self.node.name
    }

    /// The keys of its look, as the scene has them.
    pub fn look(self) -> &'e document::Look {
        &self.node.look.settings
    }

    pub fn is_mesh(self) -> bool {
        matches!(self.node.kind, NodeKind::Mesh(_))
    }

    /// A fusion's sources, in the order of its roles. Other items have none.
    pub fn sources(self) -> impl Iterator<Item = Self> {
        self.node.fused_sources().iter().map(move |id| self.run.item_at(*id))
    }

    /// An error about the value at `keys` inside its table.
    pub fn mistake(self, keys: &[&str], message: impl std::fmt::Display) -> SceneError {
        self.run.scene.mistake_in(self.name(), keys, message)
    }

    /// Its result that `key` names, from the store or else from `make`.
    pub(super) fn kept<T: Stored>(
        self,
        product: Product,
        key: Key,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let holder = Holder { name: self.node.name.clone(), frame: self.node.frame };
        self.run.pipeline.store.get(product, holder, key, || {
            // By number, since a name may come from a patient's folder.
            tracing::debug_span!("make", ?product, node = %self.node.id).in_scope(make)
        })
    }

    pub(super) fn has_volume(self) -> bool {
        self.run.pipeline.store.holds(Product::Volume, self.node.key)
    }

    /// A scan in its place, or a fusion computed whole.
    pub fn volume(self) -> Result<Volume> {
        self.kept(Product::Volume, self.node.key, || {
            if let Some(scan) = self.as_scan() {
                scan.place()
            } else if let Some(fusion) = self.as_fusion() {
                fusion.fuse()
            } else {
                let name = self.name();
                let message = format!(
                    "`{name}` is a mesh, which can be shown beside volumes but not fused or sliced"
                );
                Err(self.mistake(&["path"], message))
            }
        })
    }

    pub fn volume_on(self, grid: &Grid, interpolation: Interpolation) -> Result<Volume> {
        let key = Key::of(&(self.node.key, grid.shape(), grid.affine_rows(), interpolation));
        self.kept(Product::Resampled, key, || {
            Ok(voxfuse_volume::resample(&self.volume()?, grid, interpolation, self.run.progress)?)
        })
    }

    /// Makes the volumes that it needs, however far back the first missing one lies.
    ///
    /// Since they are made in order, each finds its own inputs in the store, and no call goes deeper
    /// than one link of a chain. After each link the store may let go of those that are done with.
    pub(super) fn make_inputs(self) -> Result<()> {
        let run = self.run;
        let mut missing = run.reach(&[self], |node| {
            if node.id != self.node.id && run.item_at(node.id).has_volume() {
                &[]
            } else {
                &node.needs
            }
        });
        let mut last_use: HashMap<NodeId, usize> = HashMap::new();
        for (position, item) in missing.iter().enumerate() {
            last_use.extend(item.node.needs.iter().map(|input| (*input, position)));
        }
        missing.pop();
        for (position, item) in missing.into_iter().enumerate() {
            if !item.has_volume() {
                item.volume()?;
                // A link's look may come from its sources, which are about to go.
                if item.as_fusion().is_some() {
                    item.appearance()?;
                }
                run.trim_store(|id| last_use.get(&id).is_some_and(|last| *last > position));
            }
        }
        Ok(())
    }
}
