//! The files that present [`Results`].

mod caption;
mod csv;
mod figure;
mod gallery;
mod html;
mod latex;
mod markdown;
mod plots;
mod table;
mod text;

use std::path::Path;

pub use self::csv::encode as encode_csv;
pub(crate) use figure::{CaseTiles, OwnLook, TileCutter, tiles_file};
pub(crate) use gallery::{Gallery, Layout, Png, Shots};
use voxfuse_formats::OutputSet;

use crate::comparison::Comparison;
use crate::error::Result;
use crate::results::Results;

pub(crate) const PAGE: &str = "report.html";

/// The files that [`add`] may make, but for the figures.
const FILES: [&str; 9] = [
    "results.json",
    "results.csv",
    "summary.csv",
    "tests.csv",
    "references.csv",
    "table.csv",
    "table.md",
    "table.tex",
    PAGE,
];

/// What is kept of one subject's images.
#[derive(Default)]
pub(crate) struct SubjectPictures {
    /// For the page, if the comparison asks for slices.
    pub gallery: Option<Gallery>,
    pub tiles: CaseTiles,
}

/// Every file that [`add`] may make.
pub(crate) fn file_names() -> impl Iterator<Item = String> {
    FILES.into_iter().map(String::from).chain(figure::file_names())
}

/// Whether `folder` holds a report. If not, a file with the name of one of a report's is the user's.
pub(crate) fn is_in(folder: &Path) -> bool {
    folder.join(FILES[0]).is_file()
}

/// Has the report in `folder` go, but for the files that `outputs` writes.
pub(crate) fn remove(folder: &Path, outputs: &mut OutputSet) {
    if is_in(folder) {
        file_names().for_each(|name| outputs.remove(folder.join(name)));
    }
}

/// Has `outputs` put a report into `folder`, in place of any earlier one.
pub(crate) fn add(
    comparison: &Comparison,
    results: &Results,
    gallery: Option<&Gallery>,
    cases: &[CaseTiles],
    folder: &Path,
    outputs: &mut OutputSet,
) -> Result<()> {
    figure::add(comparison, results, gallery, cases, folder, outputs)?;
    let contents: [Option<Vec<u8>>; FILES.len()] = [
        serde_json::to_vec_pretty(results).ok(),
        csv::encode(&results.records()),
        results.is_cohort().then(|| csv::encode(&results.summary_records()).unwrap_or_default()),
        csv::encode(&results.test_records()),
        csv::encode(&results.reference_records()),
        csv::encode(&results.table_records()),
        Some(results.to_markdown().into()),
        Some(results.to_latex().into()),
        Some(html::page(results, gallery).into()),
    ];
    for (name, contents) in FILES.iter().zip(contents) {
        if let Some(bytes) = contents {
            outputs.add(folder.join(name), |out| out.write_all(&bytes))?;
        }
    }
    remove(folder, outputs);
    Ok(())
}

/// As [`add`], for the page alone and without pictures.
pub(crate) fn add_page(results: &Results, folder: &Path, outputs: &mut OutputSet) -> Result<()> {
    let page = html::page(results, None);
    outputs.add(folder.join(PAGE), |out| out.write_all(page.as_bytes()))?;
    remove(folder, outputs);
    Ok(())
}
