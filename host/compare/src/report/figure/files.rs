//! The figures' files in a report's folder.

use std::path::Path;

use rayon::prelude::*;
use voxfuse_figure::{Figure, FigureFormat};
use voxfuse_formats::OutputSet;

use super::arrange;
use super::tile::CaseTiles;
use crate::comparison::{Comparison, FigureColumn};
use crate::error::Result;
use crate::escape::one_line;
use crate::report::gallery::Gallery;
use crate::report::plots;
use crate::results::Results;
use crate::strategy::Basis;

/// The figures' names, without their endings.
const FIGURES: [&str; 5] = ["figure", "views", "boxplots", "boxplots-views", "sweeps"];

/// The name of every file that [`add`] may make.
pub(in crate::report) fn file_names() -> impl Iterator<Item = String> {
    let names = |figure| FigureFormat::ALL.map(|format| file_name(figure, format));
    FIGURES.into_iter().flat_map(names)
}

fn file_name(figure: &str, format: FigureFormat) -> String {
    format!("{figure}.{}", format.extension())
}

/// Has `outputs` put the figures of `results` into `folder`.
pub(in crate::report) fn add(
    comparison: &Comparison,
    results: &Results,
    gallery: Option<&Gallery>,
    cases: &[CaseTiles],
    folder: &Path,
    outputs: &mut OutputSet,
) -> Result<()> {
    let view_of = |column: &FigureColumn| {
        let items = &gallery?.items;
        let shots = match column.source {
            Some(index) => items.get(index)?,
            None => {
                items.iter().find(|shots| !shots.source && shots.name == one_line(&column.title))?
            }
        };
        Some(shots.view.as_ref()?.picture()?.into())
    };
    let mut style = comparison.figure.style.clone();
    let mut formats = comparison.figure.formats();
    if results.page_of.is_some() {
        // These are for a look at one subject. Crop and insets were chosen for the cohort's figure.
        formats = &[FigureFormat::Png];
        style = style.for_whole_pictures();
    }
    let figures: [Option<Figure>; FIGURES.len()] = [
        arrange::slices(comparison, cases, &style)?,
        arrange::views(comparison, view_of)?,
        plots::spread_figure(results, Basis::Volume, &style)?,
        plots::spread_figure(results, Basis::View, &style)?,
        plots::sweep_figure(results, &style)?,
    ];

    let mut wanted = Vec::new();
    for (name, figure) in FIGURES.into_iter().zip(&figures) {
        for format in FigureFormat::ALL.into_iter().filter(|format| formats.contains(format)) {
            wanted.extend(figure.as_ref().map(|figure| (file_name(name, format), figure, format)));
        }
    }
    let encoded: Vec<_> =
        wanted.par_iter().map(|(_, figure, format)| figure.encode(*format)).collect();
    for ((name, ..), bytes) in wanted.iter().zip(encoded) {
        let bytes = bytes?;
        outputs.add(folder.join(name), |out| out.write_all(&bytes))?;
    }
    Ok(())
}
