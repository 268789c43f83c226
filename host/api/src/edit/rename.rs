//! Giving a source or a fusion another name.

use std::collections::BTreeMap;

use voxfuse_loader::Registry;
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Layout, Step};
use voxfuse_scene::steps::Filter;

use crate::{Error, Result};

/// Calls the source or fusion `old` by the name `new`, wherever the scene names it.
pub fn rename(scene: &mut Scene, old: &str, new: &str, registry: &Registry) -> Result<()> {
    if scene.look(old).is_none() {
        let known = scene.names().collect::<Vec<_>>().join(", ");
        return Err(Error::usage(format!("nothing is called `{old}`; choose among {known}")));
    }
    if new == old {
        return Ok(());
    }
    if new.trim().is_empty() || new.contains(char::is_control) {
        return Err(Error::usage(format!("the new name of `{old}` must be one line of text")));
    }
    // A fusion's `grid` would take these for its own words.
    if scene.look(new).is_some() || ["first", "finest", "union"].contains(&new) {
        return Err(Error::usage(format!("the name `{new}` is taken; choose another")));
    }

    // Without a list, what is shown goes by the names' order.
    scene.view.show = scene.shown().into_iter().map(str::to_owned).collect();
    rename_key(&mut scene.sources, old, new);
    rename_key(&mut scene.fusions, old, new);
    let follow = |name: &mut String| {
        if name == old {
            new.clone_into(name);
        }
    };
    super::uses(scene).for_each(follow);
    scene.view.windows.iter_mut().flat_map(|window| &mut window.layers).for_each(follow);
    for source in scene.sources.values_mut() {
        source.like.iter_mut().for_each(follow);
        for step in &mut source.steps {
            volumes_of(step, registry).into_iter().for_each(follow);
        }
    }
    if let Some(figure) = &mut scene.view.figure {
        rename_key(&mut figure.names, old, new);
        rename_key(&mut figure.units, old, new);
    }
    if let Some(Layout::Tiles(tiling)) = &mut scene.view.layout {
        tiling.names_mut().into_iter().for_each(follow);
    }
    if let Some(workspace) = &mut scene.viewer {
        workspace.rename(old, new);
    }
    Ok(())
}

fn rename_key<T>(map: &mut BTreeMap<String, T>, old: &str, new: &str) {
    if let Some(value) = map.remove(old) {
        map.insert(new.to_owned(), value);
    }
}

/// The parameters of a step that name other volumes. Its other words may equal a name by chance.
fn volumes_of<'a>(step: &'a mut Step, registry: &Registry) -> Vec<&'a mut String> {
    let Ok(filter) = Filter::find(&step.filter, registry) else { return Vec::new() };
    let keys = filter.volume_params();
    let mut names = Vec::new();
    for (key, value) in &mut step.params {
        if let serde_json::Value::String(name) = value
            && keys.contains(&key.as_str())
        {
            names.push(name);
        }
    }
    names
}
