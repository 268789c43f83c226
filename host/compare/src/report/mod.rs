//! The files that present [`Results`].

mod figure;
mod gallery;
mod html;
mod latex;
mod plots;
mod sheets;
mod table;

use std::path::Path;

pub(crate) use gallery::{Gallery, Layout, Png, Shots};
use voxfuse_formats::write_atomically;

use crate::error::at;
use crate::{Result, Results};

/// Every file that [`write`] may make.
pub(crate) const FILES: [&str; 8] = [
    "results.json",
    "results.csv",
    "summary.csv",
    "tests.csv",
    "table.tex",
    "figure.png",
    "views.png",
    "report.html",
];

/// Writes the files into `folder`, and removes those of an earlier run that this one does not make.
pub(crate) fn write(results: &Results, mut gallery: Option<Gallery>, folder: &Path) -> Result<()> {
    let (cohort, earlier_run) = (results.is_cohort(), folder.join(FILES[0]).is_file());
    let slices = gallery.as_ref().and_then(figure::slices);
    gallery.iter_mut().flat_map(|gallery| &mut gallery.items).for_each(|shots| shots.tile = None);
    let gallery = gallery.as_ref();
    let contents: [Option<Vec<u8>>; FILES.len()] = [
        serde_json::to_vec_pretty(results).ok(),
        Some(sheets::rows(results)),
        cohort.then(|| sheets::records(&results.summary, results)),
        (!results.tests.is_empty()).then(|| sheets::records(&results.tests, results)),
        Some(latex::tables(results).into()),
        slices,
        gallery.and_then(figure::views),
        Some(html::page(results, gallery).into()),
    ];
    for (name, contents) in FILES.iter().zip(contents) {
        let path = folder.join(name);
        match contents {
            Some(bytes) => write_atomically(&path, |out| out.write_all(&bytes))?,
            None if earlier_run && path.is_file() => {
                std::fs::remove_file(&path).map_err(at(&path))?
            }
            None => {}
        }
    }
    Ok(())
}

pub(crate) fn text(results: &Results) -> String {
    table::main_tables(results).iter().map(table::Table::to_text).collect::<Vec<_>>().join("\n\n")
}
