//! The fusions that scans get when nobody names a strategy: anatomy is averaged, and maps lie over
//! it in colour.
//!
//! ```text
//! CT ──┐
//! MRI ─┴─ average ─┐
//! PET ─────────────┴─ overlay
//! ```
//!
//! Only the scene's keys are looked at, so this serves a scan that is opened now as well as one that
//! has just been registered.

use voxfuse_loader::{Declaration, Kind, Plugin, Purpose, Registry};
use voxfuse_scene::Scene;
use voxfuse_scene::document::{CutFace, GridChoice, Look};

use super::{fusion_by, scans, show_instead};
use crate::Result;

pub(crate) const GREY: &str = "grey";
/// What a strategy calls the source that it colours.
const OVERLAY_ROLE: &str = "overlay";

/// How the fields of view of some scans lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fields {
    /// They end in about the same places.
    Alike,
    /// Some reach beyond others.
    Unlike,
    /// The same, but a grid that covers them all would be too large.
    TooUnlike,
}

/// Whether `name` is a map that is shown in colour over anatomy, as PET is: it has a threshold, and
/// colours of its own.
pub fn is_overlay(scene: &Scene, name: &str) -> bool {
    scene.look(name).is_some_and(|look| look.threshold.is_some() && has_colour_table(look))
}

/// Whether it names a table other than plain grey.
pub(crate) fn has_colour_table(look: &Look) -> bool {
    look.colour_table.as_deref().is_some_and(|table| table != GREY)
}

/// Whether a strategy lays a source in colour over another.
pub(crate) fn takes_overlay(declaration: &Declaration) -> bool {
    declaration.sources.iter().any(|role| role.name == OVERLAY_ROLE)
}

/// Has rays see anatomy in the greys of its slices.
pub(crate) fn show_in_grey(look: &mut Look) {
    look.colour_table.get_or_insert(GREY.into());
    look.cut_face.get_or_insert(CutFace::Tissue);
}

/// Fuses the `joining` scans with `base`, a scan or a fusion, and shows the result in their place.
/// `fields` tells how the fields of view of some scans lie.
pub(crate) fn layer(
    scene: &mut Scene,
    base: Option<&str>,
    joining: &[String],
    fields: &dyn Fn(&[&str]) -> Fields,
    plugins: &Registry,
) -> Result<()> {
    let mut layering = Layering { scene, fields, plugins };
    let mut top = base.map(str::to_owned);
    let (maps, anatomy): (Vec<&String>, Vec<&String>) =
        joining.iter().partition(|name| is_overlay(layering.scene, name));
    for name in anatomy.into_iter().chain(maps) {
        top = Some(match top {
            Some(top) => layering.join(&top, name)?,
            None => name.clone(),
        });
    }
    let Some(top) = top.filter(|top| scene.fusions.contains_key(top)) else { return Ok(()) };
    let parts: Vec<String> = scene.upstream_of(&top).into_iter().map(str::to_owned).collect();
    let mut others = scans(scene);
    others.extend(scene.fusions.keys().cloned());
    others.retain(|name| scene.view.show.contains(name) && *name != top && !parts.contains(name));
    show_instead(scene, &top);
    others.iter().for_each(|name| super::set_shown(scene, name, true));
    Ok(())
}

struct Layering<'a> {
    scene: &'a mut Scene,
    fields: &'a dyn Fn(&[&str]) -> Fields,
    plugins: &'a Registry,
}

impl Layering<'_> {
    /// Adds the scan `name` to `top`, and returns the name of what holds both. That is `top` without
    /// the scan, if it is a fusion that the user has set up for just its own sources.
    fn join(&mut self, top: &str, name: &str) -> Result<String> {
        let is_map = is_overlay(self.scene, name);
        let Some(fusion) = self.scene.fusions.get(top).cloned() else {
            return match (is_overlay(self.scene, top), is_map) {
                (_, true) => self.start(Purpose::Overlay, [top, name]),
                (true, false) => self.start(Purpose::Overlay, [name, top]),
                (false, false) => self.start(self.average_for(&[top, name]), [top, name]),
            };
        };
        let plugin = self.plugins.get(Kind::Fusion, &fusion.plugin)?;
        let mut sources = fusion.sources;
        // A list of weights has one for each source, and would be too short.
        let has_list = fusion.params.values().any(serde_json::Value::is_array);
        let has_room = !has_list && plugin.check_source_count(sources.len() + 1).is_ok();
        match (takes_overlay(plugin.declaration()), is_map) {
            (true, false) if !is_overlay(self.scene, &sources[0]) => {
                sources[0] = self.join(&sources[0], name)?;
            }
            (true, false) if has_room => sources.insert(0, name.to_owned()),
            (true, true) | (false, false) if has_room => sources.push(name.to_owned()),
            (_, true) => return self.start(Purpose::Overlay, [top, name]),
            (_, false) => {}
        }
        if let Some(fusion) = self.scene.fusions.get_mut(top) {
            fusion.sources = sources;
        }
        self.cover_sources(top);
        Ok(top.to_owned())
    }

    fn average_for(&self, scans: &[&str]) -> Purpose {
        if (self.fields)(scans) == Fields::Alike { Purpose::Display } else { Purpose::Mosaic }
    }

    fn start(&mut self, purpose: Purpose, sources: [&str; 2]) -> Result<String> {
        let plugin: Plugin = self.plugins.default_for(Kind::Fusion, purpose)?;
        let mut fusion = fusion_by(&plugin, &sources.map(str::to_owned));
        let is_dressed =
            |name: &&str| self.scene.look(name).is_some_and(|look| look.cut_face.is_some());
        if purpose != Purpose::Overlay && sources.iter().all(is_dressed) {
            show_in_grey(&mut fusion.look);
        }
        let name = self.scene.add_fusion(fusion);
        self.cover_sources(&name);
        Ok(name)
    }

    /// Lets each source of a fusion show wherever it has data, unless the fusion names a grid.
    fn cover_sources(&mut self, name: &str) {
        let is_unlike = (self.fields)(&self.scene.upstream_of(name)) == Fields::Unlike;
        if let Some(fusion) = self.scene.fusions.get_mut(name).filter(|_| is_unlike) {
            fusion.grid.get_or_insert(GridChoice::Union);
        }
    }
}
