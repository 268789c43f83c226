//! Scoring one file against others, as `voxfuse metrics` does.

use serde::Serialize;
use voxfuse_process::metrics::{Range, Variant};
use voxfuse_scene::document::Source;
use voxfuse_scene::{Pipeline, PluginRecord, Scene};
use voxfuse_volume::Progress;

use super::{Candidate, Column, Scorecard, Scorer, Scoring, as_mask, stored};
use crate::error::Result;
use crate::pictures::Colour;
use crate::privacy::{FUSED, MASK, Redactor, source_alias};
use crate::provenance::{Input, Use, step_uses};

/// The scores of a file, and what they were made from. Its JSON holds no path.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FileScores {
    /// The scores.
    #[serde(flatten)]
    pub scores: Scorecard,
    /// Whose definitions the built-in metrics follow.
    pub variant: Variant,
    /// How physical values were brought to 0..255.
    pub range: Range,
    /// Whether colours were scored by their luminance.
    #[serde(skip_serializing_if = "Colour::is_default")]
    pub colour: Colour,
    /// The version of voxfuse.
    pub voxfuse: &'static str,
    /// Each use of a plugin, as a metric or as a step.
    pub plugins: Vec<PluginRecord>,
    /// The sources, the fusion and the mask.
    pub inputs: Vec<Input>,
    /// The metrics, in order.
    #[serde(skip)]
    pub metrics: Vec<Column>,
    /// What the user should know.
    #[serde(skip)]
    pub notes: Vec<String>,
    /// Why the scores may not be what was wanted.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl Scoring {
    /// Scores `fused` on its own grid, where `mask` is not 0.
    pub fn score_files(
        &self,
        pipeline: &Pipeline,
        sources: Vec<Source>,
        fused: Source,
        mask: Option<Source>,
        progress: &Progress,
    ) -> Result<FileScores> {
        let scorer = Scorer::new(self, &pipeline.registry())?;
        let mut scene = Scene::of(sources, None);
        let is_placed = !stored::keeps_no_position(&fused.path);
        let fused = scene.add_source(fused);
        let mut candidate = Candidate::new(&scene.view.show, &fused);
        if let Some(mut mask) = mask {
            // Contours need a grid that has a position.
            let like = if is_placed { Some(&fused) } else { candidate.sources.first() };
            mask.like = mask.like.or(like.cloned());
            as_mask(&mut mask);
            candidate.mask = Some(scene.add_source(mask));
        }
        let run = pipeline.evaluate(&scene, progress)?;
        let mut assessment = scorer.assess(&run, &candidate, progress)?;

        let mut aliases: Vec<(String, String)> = (candidate.sources.iter().enumerate())
            .map(|(index, name)| (name.clone(), source_alias(index)))
            .collect();
        aliases.push((fused, FUSED.into()));
        aliases.extend(candidate.mask.map(|name| (name, MASK.into())));
        let input = |(name, alias): &(String, String)| Ok(Input::of(alias, &run.volume(name)?));
        let inputs = aliases.iter().map(input).collect::<Result<_>>()?;

        let mut plugins = scorer.plugins();
        plugins.extend(step_uses(&scene, &pipeline.registry())?.iter().map(Use::record));
        let redactor = Redactor::new(&scene, aliases);
        plugins.iter_mut().for_each(|record| redactor.plugin(record));
        assessment.scores.redact(&redactor);
        Ok(FileScores {
            scores: assessment.scores,
            variant: self.variant,
            range: self.range,
            colour: self.colour,
            voxfuse: env!("CARGO_PKG_VERSION"),
            plugins,
            inputs,
            metrics: scorer.columns().to_vec(),
            notes: assessment.notes,
            warnings: assessment.warnings,
        })
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::{Grid, Identity, Volume};

    use super::*;

    #[test]
    fn a_mask_or_a_fusion_of_another_patient_or_frame_gets_a_warning() {
        let pipeline = Pipeline::new(voxfuse_scene::load_plugins(&[]).into());
        for (path, patient, frame) in [("a", "P", "F"), ("stranger", "Q", "F"), ("moved", "P", "G")]
        {
            let grid = Grid::centred([4; 3], [1.0; 3]).unwrap();
            let mut volume = Volume::from_fn(grid, |[i, ..], _| i as f32);
            volume.meta_mut().patient = Some(Identity::of(patient));
            volume.meta_mut().frame_of_reference = Some(Identity::of(frame));
            pipeline.provide(path, volume);
        }
        let scoring = Scoring { metrics: vec!["sd".into()], ..Scoring::default() };
        let warnings = |fused: &str, mask: &str| {
            let [source, fused, mask] = ["a", fused, mask].map(Source::new);
            let found = scoring.score_files(
                &pipeline,
                vec![source],
                fused,
                Some(mask),
                &Progress::default(),
            );
            found.unwrap().warnings.join("\n")
        };
        assert_eq!(warnings("a", "a"), "");
        assert!(warnings("stranger", "a").contains("stranger and a are from different patients"));
        assert!(warnings("a", "moved").contains("moved and a are in different frames"));
    }
}
