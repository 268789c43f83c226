//! Names that say nothing about a patient.

use std::collections::BTreeMap;

use serde_json::Value;
use voxfuse_scene::document::GridChoice;

use crate::cohort::Member;
use crate::comparison::Comparison;

/// For each volume of a scene, its name in the bundle.
pub(super) type Names = BTreeMap<String, String>;

pub(super) fn subject_name(index: usize, count: usize) -> String {
    format!("subject-{:01$}", index + 1, count.to_string().len())
}

/// The names that results have for the volumes, made distinct.
pub(super) fn neutral_names(comparison: &Comparison) -> Names {
    let mut names: Names =
        comparison.scene.sources.keys().map(|name| (name.clone(), name.clone())).collect();
    for (name, mut alias) in comparison.aliases() {
        while names.iter().any(|(other, taken)| *other != name && *taken == alias) {
            alias.push('_');
        }
        names.insert(name, alias);
    }
    names
}

/// Changes the volumes' names wherever the comparison has them.
pub(super) fn rename_volumes(comparison: &mut Comparison, names: &Names) {
    let rename = |name: &mut String| {
        if let Some(neutral) = names.get(name) {
            name.clone_from(neutral);
        }
    };
    let rename_grid = |grid: &mut GridChoice| {
        if let GridChoice::Like(name) = grid {
            rename(name);
        }
    };
    comparison.sources.iter_mut().chain(&mut comparison.mask).for_each(rename);
    rename_grid(&mut comparison.grid);

    let figure = &mut comparison.figure;
    figure.panels.iter_mut().for_each(rename);
    rename_keys(&mut figure.windows, names);
    rename_keys(&mut figure.colour_tables, names);
    rename_keys(&mut figure.style.names, names);
    rename_keys(&mut figure.style.units, names);

    let scene = &mut comparison.scene;
    for (mut name, mut source) in std::mem::take(&mut scene.sources) {
        rename(&mut name);
        source.like.iter_mut().for_each(rename);
        for value in source.steps.iter_mut().flat_map(|step| step.params.values_mut()) {
            if let Value::String(text) = value {
                rename(text);
            }
        }
        scene.sources.insert(name, source);
    }
    for fusion in scene.fusions.values_mut() {
        fusion.sources.iter_mut().for_each(rename);
        fusion.grid.iter_mut().for_each(rename_grid);
    }
    scene.view.cuts.iter_mut().flat_map(|cut| &mut cut.only).for_each(rename);
    // A comparison uses none of these.
    scene.view.show.clear();
    scene.view.windows.clear();
    scene.viewer = Default::default();
}

fn rename_keys<T>(choices: &mut BTreeMap<String, T>, names: &Names) {
    for (name, choice) in std::mem::take(choices) {
        choices.insert(names.get(&name).cloned().unwrap_or(name), choice);
    }
}

/// Has the figure show the same `members` as in the `original`, by their numbers.
pub(super) fn number_cases(comparison: &mut Comparison, original: &Comparison, members: &[Member]) {
    let numbered = |case: &Member| {
        let index = members.iter().position(|member| member == case)?;
        Some(subject_name(index, members.len()))
    };
    let figure = &mut comparison.figure;
    figure.cases = original.figure_cases(members).into_iter().filter_map(numbered).collect();
    figure.style.names.retain(|name, _| members.iter().all(|member| member.subject != *name));
}
