//! Changes to a scene that touch more than one of its keys, and so must keep them in agreement.

mod layering;
mod rename;

pub use layering::is_overlay;
pub(crate) use layering::{Fields, GREY, has_colour_table, layer, show_in_grey, takes_overlay};
pub use rename::rename;
use voxfuse_loader::{Declaration, Kind, OutputKind, Plugin, Registry};
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Fusion, GridChoice, Stage};

/// The sources that are scans: neither meshes nor labels.
pub fn scans(scene: &Scene) -> Vec<String> {
    let scans = scene
        .sources
        .iter()
        .filter(|(_, source)| !source.is_mesh() && source.look.labels.is_none());
    let mut names: Vec<String> = scans.map(|(name, _)| name.clone()).collect();
    // Roles go by position, so keep the order that the user gave.
    let in_use: Vec<&String> =
        scene.fusions.values().flat_map(|fusion| &fusion.sources).chain(&scene.view.show).collect();
    names.sort_by_key(|name| in_use.iter().position(|used| *used == name).unwrap_or(usize::MAX));
    names
}

/// Lets the fusions of `name` mix colours, since it has some, unless they were told otherwise.
/// Grey scans are left to fuse by tone, whose result gets a transfer function of its own.
pub fn keep_colours_of(scene: &mut Scene, name: &str, registry: &Registry) {
    let uses_it = |fusion: &&mut Fusion| fusion.sources.iter().any(|source| source == name);
    for fusion in scene.fusions.values_mut().filter(uses_it) {
        let Ok(plugin) = registry.get(Kind::Fusion, &fusion.plugin) else { continue };
        if let Some(when) = &plugin.declaration().colour_when {
            fusion.params.entry(&when.param).or_insert_with(|| when.value.clone());
        }
    }
}

/// A fusion of as many of `sources` as the plugin takes, at the stage where parameters are live
/// if it has one.
pub fn fusion_by(plugin: &Plugin, sources: &[String]) -> Fusion {
    let declaration = plugin.declaration();
    let count = sources
        .len()
        .max(declaration.min_sources())
        .min(declaration.max_sources().unwrap_or(usize::MAX));
    let mut fusion = Fusion::new(plugin.id()).of(sources.iter().cycle().take(count));
    fusion.stage = can_sample(declaration).then_some(Stage::Sample);
    fusion
}

/// Whether a strategy can run at the sample stage.
pub fn can_sample(declaration: &Declaration) -> bool {
    declaration.wgsl_for(declaration.output).is_some()
}

/// Gives a fusion another strategy, and with it a name that says so, which is returned.
pub fn change_strategy(scene: &mut Scene, name: &str, plugin: &Plugin) -> String {
    let Some(old) = scene.fusions.remove(name) else { return name.to_owned() };
    let spare = scans(scene).into_iter().filter(|scan| !old.sources.contains(scan));
    let wanted = old.sources.len().max(plugin.declaration().min_sources());
    let sources: Vec<String> = old.sources.iter().cloned().chain(spare).take(wanted).collect();
    let mut new = fusion_by(plugin, &sources);
    (new.grid, new.interp) = (old.grid, old.interp);
    new.stage = old.stage.filter(|stage| *stage == Stage::Image).or(new.stage);
    // Its layers are other ones now.
    scene.view.windows.clear();
    let is_users_name =
        name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-') != old.plugin;
    if is_users_name {
        scene.fusions.insert(name.to_owned(), new);
        return name.to_owned();
    }
    let renamed = scene.add_fusion(new);
    for used in uses(scene).filter(|used| *used == name) {
        used.clone_from(&renamed);
    }
    renamed
}

/// Every place where the view or a fusion names a source or a fusion.
fn uses(scene: &mut Scene) -> impl Iterator<Item = &mut String> {
    let in_fusions = scene.fusions.values_mut().flat_map(|fusion| {
        let grid =
            if let Some(GridChoice::Like(name)) = &mut fusion.grid { Some(name) } else { None };
        fusion.sources.iter_mut().chain(grid)
    });
    let in_cuts = scene.view.cuts.iter_mut().flat_map(|cut| &mut cut.only);
    let in_regions = scene.regions.values_mut().map(|region| &mut region.on);
    in_fusions.chain(in_regions).chain(in_cuts).chain(&mut scene.view.show)
}

/// Shows `name` in place of the scans and fusions that are shown. Labels and meshes stay.
pub fn show_instead(scene: &mut Scene, name: &str) {
    let scans = scans(scene);
    let is_replaced = |shown: &String| scans.contains(shown) || scene.fusions.contains_key(shown);
    for list in scene
        .view
        .cuts
        .iter_mut()
        .map(|cut| &mut cut.only)
        .filter(|only| only.iter().any(is_replaced))
    {
        list.retain(|only| !is_replaced(only));
        list.push(name.to_owned());
    }
    if !scene.view.show.iter().any(|shown| shown == name) {
        scene.view.windows.clear();
    }
    scene.view.show.retain(|shown| !is_replaced(shown));
    scene.view.show.insert(0, name.to_owned());
}

/// Shows or hides one name. Labels are drawn over scans, and the last name cannot be hidden.
pub fn set_shown(scene: &mut Scene, name: &str, shown: bool) {
    let mut show: Vec<String> =
        scene.view.show.iter().filter(|other| *other != name).cloned().collect();
    show.extend(shown.then(|| name.to_owned()));
    show.sort_by_key(|name| scene.look(name).is_some_and(|look| look.labels.is_some()));
    if !show.is_empty() {
        scene.view.show = show;
    }
}

/// What clicking an eye does. A fusion and what it is made from take each other's place, since
/// one would hide the other.
pub fn toggle_shown(scene: &mut Scene, name: &str) {
    let is_shown = scene.view.show.iter().any(|shown| shown == name);
    if !is_shown
        && (scene.fusions.contains_key(name)
            || scene.view.show.iter().any(|shown| scene.upstream_of(shown).contains(&name)))
    {
        return show_instead(scene, name);
    }
    let sources = scene.fusions.get(name).map(|fusion| fusion.sources.clone()).unwrap_or_default();
    sources.iter().for_each(|source| set_shown(scene, source, true));
    set_shown(scene, name, !is_shown);
}

/// Removes a source or a fusion, and with it the steps, fusions and cuts that cannot do without it.
pub fn remove(scene: &mut Scene, name: &str, registry: &Registry) {
    scene.sources.remove(name);
    scene.regions.retain(|_, region| region.on != name);
    let heirs = scene.fusions.remove(name).map(|fusion| fusion.sources).unwrap_or_default();
    let was_shown = scene.view.show.iter().any(|shown| shown == name);
    scene.view.show.retain(|shown| shown != name);
    if was_shown {
        scene.view.windows.clear();
        for heir in &heirs {
            if scene.look(heir).is_some() {
                set_shown(scene, heir, true);
            }
        }
    }
    scene.view.cuts.retain_mut(|cut| {
        let named = cut.only.iter().any(|only| only == name);
        cut.only.retain(|only| only != name);
        cut.only
            .extend(heirs.iter().filter(|heir| named && scene.view.show.contains(heir)).cloned());
        !(named && cut.only.is_empty())
    });
    for source in scene.sources.values_mut() {
        source.steps.retain(|step| step.params.values().all(|value| value.as_str() != Some(name)));
    }
    let mut orphans = Vec::new();
    for (user, fusion) in &mut scene.fusions {
        fusion.grid.take_if(|grid| *grid == GridChoice::Like(name.to_owned()));
        let before = fusion.sources.len();
        fusion.sources.retain(|source| source != name);
        let fits = |plugin: Plugin| plugin.check_source_count(fusion.sources.len()).is_ok();
        if fusion.sources.len() < before
            && !registry.get(Kind::Fusion, &fusion.plugin).is_ok_and(fits)
        {
            orphans.push(user.clone());
        }
    }
    orphans.iter().for_each(|orphan| remove(scene, orphan, registry));
    if scene.view.show.is_empty() {
        scene.view.show = scene.shown().into_iter().map(str::to_owned).collect();
    }
}

/// The scene as it is drawn when only `names` are shown, which may not be the view's own.
pub fn showing(scene: &Scene, names: &[String]) -> Scene {
    scene.showing(names)
}

/// What to project for `name`. A ray has no greatest or mean colour, so a fusion of colours gets
/// a twin that mixes its sources' projections.
pub fn projectable(scene: &mut Scene, name: &str, registry: &Registry) -> String {
    scene.projectable(name, registry)
}

/// What a fusion writes, if its plugin and parameters are good.
pub fn output_of(fusion: &Fusion, registry: &Registry) -> Option<OutputKind> {
    fusion.output(registry)
}
