//! The grid that a fusion is computed on, found without fusing.

use voxfuse_volume::Grid;

use super::evaluation::Evaluation;
use super::item::Item;
use crate::document;
use crate::graph::{GridSource, NodeKind, UnknownName};
use crate::{Result, Scene, SceneError};

impl Evaluation<'_> {
    /// The grid of a source or a fusion, without fusing.
    pub fn grid(&self, name: &str) -> Result<Grid> {
        self.item(name)?.grid()
    }

    /// The grid that `fusion` is computed on. It need not be in the scene, but its sources must.
    pub fn common_grid(&self, fusion: &document::Fusion) -> Result<Grid> {
        if fusion.sources.is_empty() {
            let message = format!("{} has no sources; give it some", fusion.plugin);
            return Err(SceneError::Invalid(message));
        }
        let grids = fusion.sources.iter().map(|source| self.grid(source));
        let grids = grids.collect::<Result<Vec<_>>>()?;
        let find = |name: &str| self.graph.find(name).map(|node| node.id);
        match GridSource::of(fusion, find) {
            Ok(choice) => self.choose_grid(choice, &grids),
            Err(UnknownName(path)) => self.grid_of_file(path),
        }
    }

    fn grid_of_file(&self, path: &str) -> Result<Grid> {
        self.check_file_named(path, &self.scene.locate(path.as_ref()))?;
        let mut alone = Scene::default();
        alone.folder.clone_from(&self.scene.folder);
        alone.sources.insert(path.to_owned(), document::Source::new(path));
        self.pipeline.evaluate(&alone, self.progress)?.grid(path)
    }

    fn choose_grid(&self, choice: GridSource, sources: &[Grid]) -> Result<Grid> {
        Ok(match choice {
            GridSource::First => sources[0],
            GridSource::Finest => Grid::finest(sources).unwrap_or(sources[0]),
            GridSource::Union => Grid::union(sources)?,
            GridSource::Like(like) => self.item_at(like).grid()?,
        })
    }
}

impl Item<'_> {
    pub fn grid(self) -> Result<Grid> {
        let run = self.run;
        let known = |id| run.grids.borrow().get(&id).copied();
        let unknown = run.reach(&[self], |node| match node.kind {
            NodeKind::Fusion(_) if known(node.id).is_none() => &node.needs,
            _ => &[],
        });
        // With inputs first, each fusion finds the grids of its sources known.
        for item in unknown.into_iter().filter(|item| known(item.node.id).is_none()) {
            let grid = match &item.node.kind {
                NodeKind::Fusion(fusion) => {
                    let sources: Vec<Grid> =
                        fusion.sources.iter().filter_map(|id| known(*id)).collect();
                    run.choose_grid(fusion.grid, &sources)?
                }
                _ => *item.volume()?.grid(),
            };
            run.grids.borrow_mut().insert(item.node.id, grid);
        }
        Ok(run.grids.borrow()[&self.node.id])
    }
}
