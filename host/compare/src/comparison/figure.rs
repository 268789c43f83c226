//! What a comparison's figures show; the table `[figure]` of `comparison.toml`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use voxfuse_figure::{FigureError, FigureFormat, FigureStyle};
use voxfuse_look::ColourTable;
use voxfuse_scene::document::Plane;

use super::Comparison;
use crate::cohort::Member;
use crate::error::{CompareError, Result};

/// In place of a name, this stands for the result of every strategy.
const EVERY_RESULT: &str = "*";
/// More cases would not fit a page.
const DEFAULT_CASES: usize = 4;

/// What a comparison's figures show, and how.
///
/// In a cohort, only `cases`, `plane` and `at_mm` can make a subject run again, and only one that
/// is shown.
///
/// A source goes by its name in the scene, or by what the results call it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FigureOptions {
    /// The kinds of file to write; all by default.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub formats: Vec<FigureFormat>,
    /// The subjects of a cohort that are shown; the first four by default.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cases: Vec<String>,
    /// The sources and strategies that are shown, in order; all by default.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub panels: Vec<String>,
    /// Which way a volume's slice lies; axial by default.
    pub plane: Option<Plane>,
    /// Its position along S, A or R. By default it is where the mask is largest, or in the middle.
    pub at_mm: Option<f64>,
    /// Whether the mask is outlined; it is by default.
    pub outline: Option<bool>,
    /// By source or strategy, or `*` for every strategy, the values at the ends of its colours. By
    /// default a source has its own tone map if it was given one, and else all is shown as it is scored.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub windows: BTreeMap<String, [f64; 2]>,
    /// Likewise, a colour table's name or file. By default a source's own, or grey.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub colour_tables: BTreeMap<String, String>,
    /// Size, theme, insets and names.
    #[serde(skip_serializing_if = "is_default")]
    pub style: FigureStyle,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl FigureOptions {
    pub(super) fn is_default(&self) -> bool {
        is_default(self)
    }

    pub(crate) fn formats(&self) -> &[FigureFormat] {
        if self.formats.is_empty() { &FigureFormat::ALL } else { &self.formats }
    }
}

/// A source or a strategy, as one column of a figure.
pub(crate) struct FigureColumn {
    /// What the results call it.
    pub title: String,
    /// Its position among the sources, if it is one.
    pub source: Option<usize>,
    /// What options may call it, the most exact first.
    keys: Vec<String>,
}

impl FigureColumn {
    /// What `choices` has for it.
    pub fn chosen<'a, T>(&self, choices: &'a BTreeMap<String, T>) -> Option<&'a T> {
        self.keys.iter().find_map(|key| choices.get(key))
    }
}

impl Comparison {
    /// Whether there is to be a figure. Without slices in its report, a comparison of scans keeps no
    /// picture of a patient unless an option asks for one.
    pub(crate) fn has_figure(&self) -> bool {
        self.slices > 0 || self.pairs || !self.figure.is_default()
    }

    /// Those of a cohort's `members` that its figure shows, in order.
    pub(crate) fn figure_cases<'m>(&self, members: &'m [Member]) -> Vec<&'m Member> {
        if self.figure.cases.is_empty() {
            let count = if self.has_figure() { DEFAULT_CASES } else { 0 };
            return members.iter().take(count).collect();
        }
        let called = |name: &String| members.iter().find(|member| member.subject == *name);
        self.figure.cases.iter().filter_map(called).collect()
    }

    fn all_figure_columns(&self) -> Vec<FigureColumn> {
        let mut columns = Vec::new();
        for (index, (name, title)) in self.sources.iter().zip(self.source_titles()).enumerate() {
            let keys = vec![name.clone(), title.clone()];
            columns.push(FigureColumn { title, source: Some(index), keys });
        }
        for strategy in &self.strategies {
            let keys = vec![strategy.name.clone(), EVERY_RESULT.into()];
            columns.push(FigureColumn { title: strategy.name.clone(), source: None, keys });
        }
        columns
    }

    /// The sources and strategies that the figure shows, in order.
    pub(crate) fn figure_columns(&self) -> Vec<FigureColumn> {
        let mut remaining = self.all_figure_columns();
        if self.figure.panels.is_empty() {
            return remaining;
        }
        let mut chosen = Vec::new();
        for name in &self.figure.panels {
            chosen.extend(remaining.extract_if(.., |column| column.keys.contains(name)));
        }
        chosen
    }

    /// The colour table that the figure's options give a column.
    pub(crate) fn figure_colours(&self, column: &FigureColumn) -> Result<Option<ColourTable>> {
        let wanted = column.chosen(&self.figure.colour_tables);
        let table = wanted.map(|wanted| self.scene.colour_table(wanted)).transpose();
        table.map_err(|error| CompareError::Usage(error.to_string()))
    }

    /// Finds the mistakes in the figure's options, ahead of the work that they would spoil.
    pub(crate) fn check_figure(&self, members: &[Member]) -> Result<()> {
        let subjects: Vec<&str> = members.iter().map(|member| member.subject.as_str()).collect();
        let options = &self.figure;
        options.style.check()?;
        let columns = self.all_figure_columns();
        let mut known: Vec<&str> = Vec::new();
        for key in columns.iter().flat_map(|column| &column.keys) {
            if !known.contains(&key.as_str()) {
                known.push(key);
            }
        }
        let named = options.windows.keys().chain(options.colour_tables.keys());
        FigureError::check_names(
            named.chain(options.style.units.keys()).chain(&options.panels),
            &known,
        )?;
        if subjects.is_empty() && !options.cases.is_empty() {
            return Err(CompareError::Usage(
                "only a cohort has cases to choose for its figure".into(),
            ));
        }
        FigureError::check_names(&options.cases, &subjects)?;
        known.retain(|name| *name != EVERY_RESULT);
        known.extend(self.mask.as_ref().map(|_| crate::privacy::MASK));
        known.extend(subjects);
        let sweeps = self.strategies.iter().filter_map(|strategy| strategy.sweep.as_ref());
        known.extend(sweeps.map(|sweep| sweep.series.as_str()));
        known.dedup();
        FigureError::check_names(options.style.names.keys(), &known)?;

        for (name, [low, high]) in &options.windows {
            if !(low < high && (high - low).is_finite()) {
                return Err(CompareError::Usage(format!(
                    "the window of `{name}` runs from {low} to {high}; give its lowest value and then its highest"
                )));
            }
        }
        if options.at_mm.is_some_and(|position| !position.is_finite()) {
            return Err(CompareError::Usage("the figure's slice needs a finite position".into()));
        }
        columns.iter().try_for_each(|column| self.figure_colours(column).map(drop))
    }

    /// What to tell the user if the figure cannot print all of its names.
    pub(crate) fn figure_warning(&self) -> Option<String> {
        let names = &self.figure.style.names;
        let columns = self.figure_columns();
        let titles = columns.iter().map(|column| column.chosen(names).unwrap_or(&column.title));
        voxfuse_figure::typeface_warning(titles.chain(names.values()).map(String::as_str))
    }
}

impl From<FigureError> for CompareError {
    fn from(error: FigureError) -> Self {
        Self::Usage(error.to_string())
    }
}
