//! The first half of resolving: each table of a scene with its plugins, in order, but still naming
//! its inputs.

use std::collections::{BTreeSet, HashMap};

use super::node::{LookNode, PluginCall, StepCall};
use super::resolve::Resolver;
use crate::document::{self, GridChoice};
use crate::order::{self, Circle};
use crate::{Result, SceneError};

/// The moment that a graph stands at. The default is each file's first frame.
#[derive(Default)]
pub(crate) struct Time {
    pub frame: usize,
    /// The sources that follow the time: those that have several frames, and name none of them.
    pub series: BTreeSet<String>,
}

impl Time {
    /// The moment that `scene` says.
    pub fn of(scene: &crate::Scene) -> Self {
        let series = scene.series().map(str::to_owned).collect();
        Self { frame: scene.view.frame.unwrap_or(0), series }
    }
}

pub(super) struct Draft {
    pub name: String,
    pub kind: DraftKind,
    pub look: LookNode,
    /// The frame, if it is a source that follows the time.
    pub frame: Option<usize>,
}

pub(super) enum DraftKind {
    Source { source: Box<document::Source>, steps: Vec<StepCall> },
    Fusion { fusion: Box<document::Fusion>, strategy: PluginCall },
}

impl Draft {
    /// Whether one of its steps takes the volume `name` as a mask or a label map.
    fn reads_as_labels(&self, name: &str) -> bool {
        let DraftKind::Source { steps, .. } = &self.kind else { return false };
        steps.iter().any(|step| step.filter.reads_as_labels(&step.params, name))
    }

    /// The volumes that it is made from, each with the key that names it.
    pub fn inputs(&self) -> Vec<(&'static str, &str)> {
        match &self.kind {
            DraftKind::Source { source, .. } if source.is_mesh() => Vec::new(),
            DraftKind::Source { source, steps } => {
                let like = source.like.iter().map(|like| ("like", like.as_str()));
                let named = steps.iter().flat_map(|step| step.filter.references(&step.params));
                like.chain(named.map(|name| ("steps", name))).collect()
            }
            DraftKind::Fusion { fusion, .. } => {
                let sources = fusion.sources.iter().map(|source| ("sources", source.as_str()));
                let grid = match &fusion.grid {
                    Some(GridChoice::Like(like)) => Some(("grid", like.as_str())),
                    _ => None,
                };
                sources.chain(grid).collect()
            }
        }
    }
}

/// A draft of each source and fusion, and of each file that one of them names, with inputs first.
pub(super) fn inputs_first(resolver: &Resolver, time: &Time) -> Result<Vec<Draft>> {
    let scene = resolver.scene;
    let mut drafts = Vec::new();
    for (name, fusion) in &scene.fusions {
        let strategy = resolver.strategy(name, fusion)?;
        drafts.push(Draft {
            name: name.clone(),
            kind: DraftKind::Fusion { fusion: Box::new(fusion.clone()), strategy },
            look: resolver.look(name, &fusion.look)?,
            frame: None,
        });
    }
    for (name, source) in &scene.sources {
        let frame = time.series.contains(name).then_some(time.frame);
        drafts.push(of_source(resolver, name, source.clone(), frame)?);
    }
    let named = drafts.iter().flat_map(Draft::inputs).map(|(_, name)| name);
    let files: BTreeSet<String> =
        named.filter(|name| scene.look(name).is_none()).map(str::to_owned).collect();
    for path in files {
        let mut source = document::Source::new(&path);
        if drafts.iter().any(|draft| draft.reads_as_labels(&path)) {
            source.look.labels = Some(document::Labels::default());
        }
        drafts.push(of_source(resolver, &path, source, None)?);
    }
    sorted(resolver, drafts)
}

fn of_source(
    resolver: &Resolver,
    name: &str,
    mut source: document::Source,
    frame: Option<usize>,
) -> Result<Draft> {
    source.frame = source.frame.or(frame);
    let steps = resolver.steps(name, &source)?;
    let look = resolver.look(name, &source.look)?;
    let kind = DraftKind::Source { source: Box::new(source), steps };
    Ok(Draft { name: name.to_owned(), kind, look, frame })
}

fn sorted(resolver: &Resolver, drafts: Vec<Draft>) -> Result<Vec<Draft>> {
    let positions: HashMap<&str, usize> =
        drafts.iter().enumerate().map(|(n, draft)| (draft.name.as_str(), n)).collect();
    let needs_of = |draft: &Draft| draft.inputs().iter().map(|(_, name)| positions[name]).collect();
    let needs: Vec<Vec<usize>> = drafts.iter().map(needs_of).collect();
    let order = order::inputs_first(&needs).map_err(|circle| explain(resolver, &drafts, circle))?;
    let mut unsorted: Vec<Option<Draft>> = drafts.into_iter().map(Some).collect();
    Ok(order.into_iter().filter_map(|position| unsorted[position].take()).collect())
}

fn explain(resolver: &Resolver, drafts: &[Draft], circle: Circle) -> SceneError {
    let Draft { name, .. } = &drafts[circle.member];
    let inputs = drafts[circle.member].inputs();
    let closing = inputs.iter().find(|(_, input)| *input == drafts[circle.needs].name);
    let keys: Vec<&str> = closing.iter().map(|(key, _)| *key).collect();
    let message = format!("`{name}` needs itself to be made; name another volume");
    resolver.scene.mistake_in(name, &keys, message)
}
