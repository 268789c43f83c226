//! The look that each kind of scan opens with. A key that the user gave is never changed.

use voxfuse_scene::document::{CutFace, Cutoff, Look, Source};
use voxfuse_volume::Modality;

use super::contents::{Contents, UPTAKE_THRESHOLD};
use super::found::{Outline, has_own_look};
use super::staging::slab_axis;
use crate::edit::{GREY, show_in_grey};

/// The colour tables of the first map of uptake, and of further ones.
const UPTAKE_TABLES: [&str; 4] = ["hot-metal", "ice", "green", "magenta"];
/// Black in the middle, so that it covers nothing there.
const SIGNED_TABLE: &str = "cold-hot";
/// How much the surface of a contour hides in 3D. One around the body must not hide the rest.
const CONTOUR_OPACITY: f64 = 0.35;
/// A CT is thinned to this, so that a map shows through its bones.
const GLASS_DENSITY: f64 = 0.15;

/// A CT keeps the colours of its tissues, and other anatomy is grey.
pub(super) fn dress_anatomy(source: &mut Source, outline: &Outline) {
    if has_own_look(source) || outline.is_flat() {
        return;
    }
    if outline.contents == Contents::Anatomy {
        // A slab is all face, and what is dark in it would be filled by the grey of its surfaces.
        if slab_axis(&outline.grid).is_some() {
            source.look.cut_face.get_or_insert(CutFace::Slice);
        }
        return show_in_grey(&mut source.look);
    }
    // The table is left out only of what is known to be a CT.
    if outline.modality != Modality::Ct {
        source.modality.get_or_insert(Modality::Ct);
    }
    source.look.cut_face.get_or_insert(CutFace::Tissue);
}

/// Lets rays see through a grey CT to the maps inside it.
pub(super) fn dress_as_glass(look: &mut Look) {
    show_in_grey(look);
    look.density.get_or_insert(GLASS_DENSITY);
}

/// Gives a map its window and colours. `earlier` counts the maps of uptake before it.
pub(super) fn dress_map(look: &mut Look, contents: Contents, earlier: usize) {
    match contents {
        Contents::Uptake { maximum } => {
            set_window(look, [0.0, two_figures(maximum)]);
            look.colour_table.get_or_insert(UPTAKE_TABLES[earlier % UPTAKE_TABLES.len()].into());
        }
        Contents::Signed { reach, threshold } => {
            let is_positive_only = look.minimum.is_some_and(|minimum| minimum >= 0.0);
            let reach = look.maximum.filter(|maximum| *maximum > 0.0).unwrap_or(two_figures(reach));
            set_window(look, [-reach, reach]);
            let table = if is_positive_only { UPTAKE_TABLES[0] } else { SIGNED_TABLE };
            look.colour_table.get_or_insert(table.into());
            let threshold = look.threshold.get_or_insert(Cutoff::Below(two_figures(threshold)));
            // One number for a signed map is a size.
            if let Cutoff::Below(size) = *threshold
                && size >= 0.0
                && !is_positive_only
            {
                *threshold = Cutoff::Between([-size, size]);
            }
        }
        _ => {}
    }
}

/// Hides the low uptake of a [dressed](dress_map) map, which would tint all the anatomy under it.
pub(super) fn hide_background(look: &mut Look, contents: Contents) {
    if let Contents::Uptake { maximum } = contents {
        let threshold = UPTAKE_THRESHOLD * look.maximum.unwrap_or(maximum);
        look.threshold.get_or_insert(Cutoff::Below(two_figures(threshold)));
    }
}

/// Black on white, as uptake is read by itself.
pub(super) fn dress_lone_uptake(look: &mut Look) {
    if look.colour_table.is_none() {
        look.colour_table = Some(GREY.into());
        look.invert.get_or_insert(true);
    }
}

/// Takes [that](dress_lone_uptake) back, and tells whether it had been done.
pub(super) fn undress_lone_uptake(look: &mut Look) -> bool {
    let is_dressed = look.invert == Some(true) && look.colour_table.as_deref() == Some(GREY);
    if is_dressed {
        look.colour_table = None;
        look.invert = None;
    }
    is_dressed
}

/// Outlines on slices, and translucent surfaces in 3D.
pub(super) fn dress_contours(look: &mut Look) {
    let Some(labels) = &mut look.labels else { return };
    if labels.fill.is_none() && labels.outline != Some(false) {
        labels.fill = Some(0.0);
        look.layers.entry("*".into()).or_default().opacity.get_or_insert(CONTOUR_OPACITY);
    }
}

fn set_window(look: &mut Look, [minimum, maximum]: [f64; 2]) {
    if look.tone.is_some() || look.window.is_some() {
        return;
    }
    // An end that the user gave beyond the other is for the scene's check to explain.
    look.minimum.get_or_insert(minimum);
    look.maximum.get_or_insert(maximum);
}

/// A number that reads well on a colour bar.
fn two_figures(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
