//! Comparisons on many subjects: from a cohort file, from folders of pairs, or from a BIDS folder.

use std::path::{Path, PathBuf};

use voxfuse_scene::document::Source;
use voxfuse_volume::Setting;

use super::Comparison;
use crate::cohort::{self, CohortFile, Member, NamedFolder, Roster};
use crate::error::{CompareError, Result};
use crate::privacy::MASK;

impl Comparison {
    /// A comparison on each subject of a cohort file, without pictures.
    ///
    /// The sources are the given columns, or with none, all that hold paths. A column `mask` gives
    /// masks, and one called `fused:NAME` volumes that were fused elsewhere.
    pub fn of_cohort(path: &Path, columns: &[String]) -> Result<Self> {
        let file = CohortFile::read(path, columns)?;
        let mut comparison = Self::of_blank_sources(file.sources);
        comparison.cohort = Some(path.to_owned());
        for name in &file.outside {
            comparison.add_outside(name, Source::default())?;
        }
        if file.has_mask {
            comparison.set_mask(Source::default())?;
        }
        Ok(comparison)
    }

    /// A comparison on each set of files that share a name in these `folders`, one for each source.
    /// As in papers, 8-bit pictures are fused as they are, and the fusions are saved.
    pub fn of_pairs(folders: &[PathBuf]) -> Result<Self> {
        if folders.len() < 2 {
            return Err(CompareError::Usage(
                "pairs need a folder for each of their sources".into(),
            ));
        }
        let mut comparison = Self::new(folders.iter().map(Source::new));
        comparison.pairs = true;
        comparison.keep_levels = true;
        comparison.save_fused = true;
        comparison.slices = 0;
        comparison.roster()?;
        Ok(comparison)
    }

    /// A comparison on each subject or session of a BIDS folder that has an image with each of the
    /// `suffixes`. Entities before a suffix choose among several, as in `acq-fast_run-1_T1w`.
    pub fn of_bids(folder: &Path, suffixes: &[String]) -> Result<Self> {
        let is_repeated = |index: usize| suffixes[..index].contains(&suffixes[index]);
        if suffixes.is_empty() || (0..suffixes.len()).any(is_repeated) {
            return Err(CompareError::Usage(
                "give each source's suffix once, as in T1w,T2w".into(),
            ));
        }
        let mut comparison = Self::of_blank_sources(suffixes.to_vec());
        comparison.bids = Some(folder.to_owned());
        comparison.roster()?;
        Ok(comparison)
    }

    fn of_blank_sources(names: Vec<String>) -> Self {
        let mut comparison = Self::new([]);
        comparison.scene.sources.extend(names.iter().map(|name| (name.clone(), Source::default())));
        comparison.sources = names;
        comparison.slices = 0;
        comparison
    }

    /// Has each source of a cohort read, and shown, as the one at its place in `models` is. Their
    /// paths are not used.
    pub fn read_like(&mut self, models: impl IntoIterator<Item = Source>) {
        for (name, mut model) in self.sources.iter().zip(models) {
            if let Some(source) = self.scene.sources.get_mut(name) {
                model.path = std::mem::take(&mut source.path);
                *source = model;
            }
        }
    }

    /// Whether it has many subjects, from wherever.
    pub fn is_cohort(&self) -> bool {
        self.cohort.is_some() || self.bids.is_some() || self.pairs
    }

    /// The cohort file, if there is one.
    pub fn cohort(&self) -> Option<PathBuf> {
        self.cohort.as_ref().map(|path| self.scene.locate(path))
    }

    /// The subjects of the cohort; none if there is no cohort.
    pub fn members(&self) -> Result<Vec<Member>> {
        Ok(self.roster()?.members)
    }

    /// A word of advice, if the sources look like folders of pairs and are not taken as such.
    pub fn hint(&self) -> Option<String> {
        let folders: Vec<NamedFolder> =
            self.sources.iter().map(|name| self.folder_of(name)).collect();
        (!self.is_cohort() && cohort::look_like_pairs(&folders)).then(|| {
            format!(
                "each folder of pictures is read as the slices of one volume; to compare the \
                 pictures that share a name, pair by pair, use {}",
                Setting::new("pairs")
            )
        })
    }

    pub(crate) fn roster(&self) -> Result<Roster> {
        let mut roster = if let Some(path) = self.cohort() {
            let members = CohortFile::read(&path, &self.sources)?.members;
            return Ok(Roster { members, unmatched: Vec::new() });
        } else if let Some(folder) = &self.bids {
            cohort::of_bids(&self.scene.locate(folder), &self.sources)?
        } else if self.pairs {
            let folders: Vec<_> = self.sources.iter().map(|name| self.folder_of(name)).collect();
            cohort::of_pairs(&folders)?
        } else {
            return Ok(Roster::default());
        };
        for name in self.outside().chain(self.folder_of_masks()) {
            cohort::add_files(&mut roster, &self.folder_of(name))?;
        }
        Ok(roster)
    }

    fn folder_of<'a>(&self, name: &'a str) -> NamedFolder<'a> {
        let path = self.scene.sources.get(name).map(|source| self.scene.locate(&source.path));
        NamedFolder { name, path: path.unwrap_or_default() }
    }

    /// The mask's name, unless one file serves every subject.
    fn folder_of_masks(&self) -> Option<&String> {
        self.mask.as_ref().filter(|name| self.folder_of(name).path.is_dir())
    }

    /// The names of the volumes of which each subject of a cohort has its own.
    pub(crate) fn volumes_of_each_subject(&self) -> Vec<&String> {
        if !self.is_cohort() {
            return Vec::new();
        }
        let mask = match self.cohort {
            Some(_) => self.mask.as_ref().filter(|name| self.require_file(name).is_err()),
            None => self.folder_of_masks(),
        };
        self.sources.iter().chain(self.outside()).chain(mask).collect()
    }

    /// The comparison on one member alone. A volume for which it has no file has a blank path.
    pub(crate) fn of_member(&self, member: &Member) -> Self {
        let mut alone = Self { cohort: None, bids: None, pairs: false, ..self.clone() };
        if self.cohort.is_none() {
            for name in self.outside().chain(self.folder_of_masks()) {
                alone.scene.sources.entry(name.clone()).or_default().path.clear();
            }
        }
        for (column, path) in &member.files {
            if let Some(source) = alone.scene.sources.get_mut(self.name_in_scene(column)) {
                source.path = std::path::absolute(path).unwrap_or_else(|_| path.clone());
            }
        }
        alone
    }

    fn name_in_scene<'a>(&'a self, column: &'a str) -> &'a str {
        let is_mask_column = self.cohort.is_some() && column == MASK;
        let name = self.mask.as_deref().filter(|_| is_mask_column).unwrap_or(column);
        if self.scene.sources.contains_key(name) {
            return name;
        }
        // The headings' letter case may have changed since the comparison was saved.
        let mut known = self.scene.sources.keys();
        known.find(|known| known.to_lowercase() == name.to_lowercase()).map_or(name, String::as_str)
    }
}
