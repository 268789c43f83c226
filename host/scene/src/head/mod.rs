//! The six-tissue head of He et al., as a scene made from a raw CT and a raw MRI.

use std::path::Path;

use crate::document::{Source, Window, WindowShape};
use crate::{Evaluation, Result, Scene};

const TEMPLATE: &str = include_str!("head.toml");
/// What the template has in place of the MRI's path. Its other sources read the CT.
const MRI_PLACEHOLDER: &str = "mri";
/// The template's source that is the CT as it was read.
const WHOLE_CT: &str = "scan";
/// The template's sources that have layers, and the names of those.
const LAYERS: [(&str, [&str; 3]); 2] =
    [("ct", ["skin", "muscle", "bone"]), ("brain", ["csf", "grey-matter", "white-matter"])];
/// Skin, muscle and fluid are faint so that what is behind them shows. Alone, they need not be.
const OPACITY_ALONE: f64 = 0.8;
/// Where the template's camera sees the brain.
const WINDOW: [[f64; 2]; 2] = [[0.31, 0.16], [0.67, 0.47]];

/// The choices for a scene in which the MRI is registered to the CT, stripped of its skull and
/// classified, and then fills the CT's soft tissue.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HeadRecipe {
    /// The only [tissues](Self::tissues) to draw, uncut. If empty, all are drawn, cut open.
    pub layers: Vec<String>,
    /// The tissues to draw in a window, which takes the place of the cut.
    pub window: Vec<String>,
    /// Whether the MRI may also be stretched and sheared, as one of another person needs.
    pub affine: bool,
    /// Whether the MRI is T2-weighted.
    pub t2: bool,
}

impl HeadRecipe {
    /// The names of the six tissues.
    pub fn tissues() -> impl Iterator<Item = &'static str> {
        LAYERS.into_iter().flat_map(|(_, names)| names)
    }

    /// The scene for these scans. Their own steps come before the recipe's.
    pub fn scene(&self, ct: &Source, mri: &Source) -> Result<Scene> {
        let template = Scene::parse(TEMPLATE, Path::new("head.toml"))?;
        let mut scene = Scene::default();
        scene.sources = template.sources;
        scene.fusions = template.fusions;
        scene.view = template.view;
        for source in scene.sources.values_mut() {
            let mut input =
                if source.path == Path::new(MRI_PLACEHOLDER) { mri } else { ct }.clone();
            input.steps.append(&mut source.steps);
            input.look = std::mem::take(&mut source.look);
            *source = input;
        }
        for step in scene.sources.values_mut().flat_map(|source| &mut source.steps) {
            match step.filter.as_str() {
                "register" if self.affine => step.params.insert("model".into(), "affine".into()),
                "tissues" if self.t2 => step.params.insert("contrast".into(), "t2".into()),
                _ => None,
            };
        }
        self.choose_layers(&mut scene)?;
        Ok(scene)
    }

    /// Whether the CT of a recipe's scene is one in Hounsfield units, and not the MRI, say.
    pub fn has_true_ct(run: &Evaluation) -> Result<bool> {
        Ok(voxfuse_process::brain::is_ct(&run.volume(WHOLE_CT)?))
    }

    fn choose_layers(&self, scene: &mut Scene) -> Result<()> {
        let is_unknown = |name: &&String| Self::tissues().all(|tissue| tissue != *name);
        if let Some(name) = self.layers.iter().chain(&self.window).find(is_unknown) {
            let all = Self::tissues().collect::<Vec<_>>().join(", ");
            return Err(crate::SceneError::Invalid(format!(
                "`{name}` is no tissue; choose among {all}"
            )));
        }
        for (source, names) in LAYERS.into_iter().filter(|_| !self.layers.is_empty()) {
            let Some(look) = scene.look_mut(source) else { continue };
            for name in names {
                if !self.layers.iter().any(|chosen| chosen == name) {
                    look.layers.entry(name.into()).or_default().visible = Some(false);
                } else if self.layers.len() == 1 {
                    look.layers.entry(name.into()).or_default().opacity = Some(OPACITY_ALONE);
                }
            }
            scene.view.cuts.clear();
        }
        if !self.window.is_empty() {
            scene.view.windows.push(Window {
                shape: WindowShape::Ellipse,
                corners: WINDOW.into(),
                layers: self.window.clone(),
                ..Window::default()
            });
            scene.view.cuts.clear();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_tissue_is_refused_where_it_would_hide_all_six() {
        let recipe = HeadRecipe { layers: vec!["bones".into()], ..HeadRecipe::default() };
        let error = recipe.scene(&Source::new("a"), &Source::new("b")).unwrap_err();
        assert!(error.to_string().contains("`bones` is no tissue; choose among skin"), "{error}");
    }
}
