//! The standard arrangement of tiles for a scene's kinds of scan.
//!
//! ```text
//!   ┌───────────┬───────────┬────────────┐
//!   │ CT        │ PET       │ PET's      │    Each scan has an axial tile, and so has their
//!   ├───────────┼───────────┤ projection │    fusion, whose other planes fill the last row.
//!   │ fusion    │ coronal   │            │    Emission is inverse grey, and has a projection.
//!   └───────────┴───────────┴────────────┘
//! ```

use voxfuse_volume::Modality;

use crate::Scene;
use crate::document::{Pane, TileView, Tiling};

/// The projection's width, as a multiple of another tile's.
const PROJECTION_SHARE: f64 = 1.1;

impl Scene {
    /// The standard hanging, given the modality of each source.
    #[doc(hidden)]
    pub fn hanging(&self, modality_of: impl Fn(&str) -> Modality) -> Tiling {
        let is_emission = |name: &str| modality_of(name) == Modality::Pet;
        let mut scans = self.scans();
        scans.sort_by_key(|name| is_emission(name));
        let alone = |name: &str, view: Pane| TileView {
            view,
            show: vec![name.to_owned()],
            inverse: is_emission(name),
        };
        let planes = [Pane::Axial, Pane::Coronal, Pane::Sagittal];
        let (tiles, columns) = match scans[..] {
            [only] if is_emission(only) => (planes.map(|view| alone(only, view)).to_vec(), 3),
            [] | [_] => return Tiling::default(),
            _ => {
                let mut tiles: Vec<_> = scans.iter().map(|name| alone(name, Pane::Axial)).collect();
                let columns = ((tiles.len() + 1) as f64).sqrt().ceil() as usize;
                let show = self.together(&scans);
                let fused =
                    planes.map(|view| TileView { view, show: show.clone(), inverse: false });
                let spaces = columns - tiles.len() % columns;
                tiles.extend(fused.into_iter().take(spaces));
                (tiles, columns)
            }
        };
        let slices = Tiling::grid(&tiles, columns);
        let Some(emission) = scans.iter().find(|name| is_emission(name)) else { return slices };
        Tiling::Split {
            vertical: false,
            tiles: vec![slices, Tiling::View(alone(emission, Pane::Projection))],
            shares: vec![columns as f64, PROJECTION_SHARE],
        }
    }

    /// The sources that are neither meshes nor labels, with those of what is shown first.
    fn scans(&self) -> Vec<&str> {
        let in_view = self.in_view();
        let sources = self.sources.iter();
        let scans = sources.filter(|(_, source)| !source.is_mesh() && source.look.labels.is_none());
        let mut names: Vec<&str> = scans.map(|(name, _)| name.as_str()).collect();
        names
            .sort_by_key(|name| in_view.iter().position(|seen| seen == name).unwrap_or(usize::MAX));
        names
    }

    /// What is shown, each after what it is made from.
    fn in_view(&self) -> Vec<&str> {
        let with_sources = |name| self.upstream_of(name).into_iter().chain([name]);
        self.shown().into_iter().flat_map(with_sources).collect()
    }

    /// What a tile must choose to show `scans` together: nothing, if the view shows several.
    fn together(&self, scans: &[&str]) -> Vec<String> {
        let in_view = self.in_view();
        if scans.iter().filter(|name| in_view.contains(name)).count() > 1 {
            return Vec::new();
        }
        match self.fusions.iter().find(|(_, fusion)| fusion.sources.len() > 1) {
            Some((name, _)) => vec![name.clone()],
            None => scans.iter().map(|name| (*name).to_owned()).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::document::{Fusion, Source};

    fn tiles_of(scene: &Scene) -> Vec<TileView> {
        let modality_of = |name: &str| if name == "pet" { Modality::Pet } else { Modality::Ct };
        scene.hanging(modality_of).places().into_iter().map(|(tile, _)| tile.clone()).collect()
    }

    fn tiles(text: &str) -> Vec<TileView> {
        text.split(' ').map(|tile| tile.parse().unwrap()).collect()
    }

    #[test]
    fn the_hanging_follows_the_kinds_of_scan_and_not_their_order() {
        let pet_ct = "axial:ct axial:pet:inverse axial coronal projection:pet:inverse";
        for (names, expected) in [
            ("ct pet", pet_ct),
            ("pet ct", pet_ct),
            ("pet mr ct", "axial:mr axial:ct axial:pet:inverse axial projection:pet:inverse"),
            ("t2 t1", "axial:t2 axial:t1 axial coronal"),
            ("ct", "axial 3d coronal sagittal"),
            (
                "pet",
                "axial:pet:inverse coronal:pet:inverse sagittal:pet:inverse projection:pet:inverse",
            ),
        ] {
            let scene = Scene::of(names.split(' ').map(Source::new), Some(Fusion::new("maximum")));
            assert_eq!(tiles_of(&scene), tiles(expected), "{names}");
        }
    }

    #[test]
    fn the_fusion_hangs_even_while_one_scan_is_shown() {
        let mut scene = Scene::of(["ct", "pet"].map(Source::new), Some(Fusion::new("maximum")));
        scene.view.show = vec!["pet".into()];
        let fusion = scene.fusions.keys().next().unwrap().clone();
        assert_eq!(tiles_of(&scene)[2].show, [fusion]);
        scene.fusions.clear();
        assert_eq!(tiles_of(&scene)[2].show, ["ct", "pet"]);
    }
}
