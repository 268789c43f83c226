//! A zip file with all that a co-author needs to run a comparison again.
//!
//! ```text
//! README.txt          the command, and what must be supplied
//! comparison.toml     and for many subjects, cohort.csv
//! plugins/            those that are not part of voxfuse, with the files that they read
//! scans/  files/      the volumes, and other files that the comparison names
//! expected/           the results to hold a new run against
//! ```
//!
//! Nothing in it may name a patient. So subjects are numbered, every path is replaced, and so is every
//! name that was made from a path. A scan is never copied, since its header could hold anything: its
//! voxels and geometry are written anew. The bundle is put together in a scratch folder, and zipped.

mod archive;
mod contents;
mod other_files;
mod readme;
mod renaming;
mod scans;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use voxfuse_loader::{Place, Plugin};
use voxfuse_scene::Pipeline;
use voxfuse_volume::Progress;

pub use self::contents::BundleScans;
use self::contents::Contents;
use crate::comparison::Comparison;
use crate::error::{Result, in_file};
use crate::report::encode_csv;
use crate::results::Results;
use crate::run::Plan;

impl Comparison {
    /// Writes a zip file from which the comparison runs again elsewhere, with the `results` that it
    /// gave here. Returns a warning for each scan that could not be read.
    pub fn bundle(
        &self,
        results: &Results,
        path: &Path,
        scans: BundleScans,
        pipeline: &Pipeline,
        progress: &Progress,
    ) -> Result<Vec<String>> {
        voxfuse_formats::ensure_not_input(path, self.inputs())?;
        let mut plan = Plan::new(self, &pipeline.registry())?;
        if !self.is_cohort() && scans == BundleScans::LeftOut {
            // The run then says whether the scans that it is given are the same.
            results.subjects.iter().for_each(|subject| plan.record_inputs(subject));
        }
        let mut contents = Contents::beside(path, scans)?;
        let names = renaming::neutral_names(&plan.comparison);
        let mut bundled = scans::add(&plan, &names, &mut contents, pipeline, progress)?;
        other_files::add(&mut bundled, &mut contents)?;
        renaming::number_cases(&mut bundled, &plan.comparison, &plan.roster.members);
        renaming::rename_volumes(&mut bundled, &names);
        let text = toml::to_string(&bundled).map_err(|error| in_file(path, error))?;
        contents.write("comparison.toml", text)?;

        let plugin_files: BTreeSet<PathBuf> = plan.plugins().filter_map(own_file).collect();
        for file in &plugin_files {
            voxfuse_loader::install(file, &contents.path("plugins"))?;
        }
        let expected = with_numbered_subjects(results, &plan);
        add_expected(&expected, &mut contents)?;
        contents
            .write("README.txt", readme::text(&expected, &contents, !plugin_files.is_empty()))?;
        archive::write(&contents.path(""), path, progress)?;
        Ok(contents.warnings)
    }
}

/// The file of a plugin that does not come with voxfuse.
fn own_file(plugin: &Plugin) -> Option<PathBuf> {
    let is_ours = matches!(plugin.origin().place, Place::BuiltIn | Place::BesideProgram);
    plugin.path().filter(|_| !is_ours).map(Path::to_owned)
}

fn with_numbered_subjects(results: &Results, plan: &Plan) -> Results {
    let members = &plan.roster.members;
    let mut numbered = results.clone();
    numbered.unmatched.clear();
    for subject in &mut numbered.subjects {
        let index = members.iter().position(|one| subject.subject.as_ref() == Some(&one.subject));
        subject.subject = index.map(|index| renaming::subject_name(index, members.len()));
        subject.fused_files.clear();
        subject.page = None;
    }
    numbered
}

fn add_expected(results: &Results, contents: &mut Contents) -> Result<()> {
    contents
        .write("expected/results.json", serde_json::to_vec_pretty(results).unwrap_or_default())?;
    contents.write("expected/results.csv", encode_csv(&results.records()).unwrap_or_default())?;
    contents
        .write("expected/table.csv", encode_csv(&results.table_records()).unwrap_or_default())?;
    contents.write("expected/table.md", results.to_markdown())?;
    contents.write("expected/table.tex", results.to_latex())
}
