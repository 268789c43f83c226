//! The report: one page that holds its own style, scripts and pictures, and may fetch nothing.
//!
//! Each section is written here as text, from the same tables as the other formats. The scripts in
//! `page/` add sorting, the pictures and the layout for paper; the tables can be read without them.
//! A cohort has a page of its own and one for each subject, linked by relative paths so that the
//! folder can be moved. Whatever a user has named goes through [`html`].

mod cohort;
mod markup;
mod provenance;
mod scores;
mod tables;

use super::gallery::Gallery;
use super::plots;
use crate::escape::{html, script_json};
use crate::results::Results;

const TITLE: &str = "Fusion comparison";

const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// From the page of one subject to its cohort's.
const COHORT_PAGE: &str = "../../report.html";

const STYLE: &str = concat!(include_str!("../page/style.css"), include_str!("../page/print.css"));

const SCRIPT: &str = concat!(
    include_str!("../page/tables.js"),
    include_str!("../page/print.js"),
    include_str!("../page/pictures.js"),
);

pub(super) fn page(results: &Results, gallery: Option<&Gallery>) -> String {
    let sections = [
        ("scores", "Scores", scores::section(results)),
        ("pictures", "Pictures", gallery.map(pictures).unwrap_or_default()),
        ("sweeps", "Sweeps", plots::sweeps(results)),
        ("tests", "Paired tests", cohort::tests(results)),
        ("subjects", "Subjects", cohort::subjects(results)),
        ("provenance", "Provenance", provenance::section(results)),
    ];
    let mut links = String::new();
    let mut body = String::new();
    for (id, title, content) in sections.iter().filter(|(.., content)| !content.is_empty()) {
        links += &format!("<a href=\"#{id}\">{title}</a>");
        body += &format!("<section id={id}><h2>{title}</h2>\n{content}</section>\n");
    }
    let mut title = TITLE.to_owned();
    let mut way_back = String::new();
    if let Some(subject) = &results.page_of {
        title = format!("Subject {} · {TITLE}", html(subject));
        way_back = format!("<a class=back href=\"{COHORT_PAGE}\">← All subjects</a>");
    }
    let summary = summary(results);
    let version = results.voxfuse;
    format!(
        "<!doctype html>\n<html lang=en><head><meta charset=utf-8>\
         <meta name=viewport content=\"width=device-width, initial-scale=1\">\
         <meta http-equiv=Content-Security-Policy content=\"{POLICY}\">\
         <link rel=icon href=\"data:,\"><title>{title}</title>\n<style>{STYLE}</style></head>\n\
         <body><header>{way_back}<h1>{title}</h1><p>{summary}</p><nav>{links}</nav></header>\n\
         <main>{body}</main>\
         <footer>Made by voxfuse {version}. For research, not diagnosis.</footer>\n\
         <script>{SCRIPT}</script></body></html>\n"
    )
}

fn pictures(gallery: &Gallery) -> String {
    let Ok(json) = serde_json::to_string(gallery) else { return String::new() };
    let controls = include_str!("../page/pictures.html");
    format!("{controls}<script type=application/json id=gallery>{}</script>", script_json(&json))
}

fn summary(results: &Results) -> String {
    let on = match &results.subjects[..] {
        [only] if only.subject.is_none() => match (only.shape, only.spacing) {
            ([width, height, 1], _) => format!("{width} × {height} pixels"),
            ([i, j, k], [x, y, z]) => {
                format!("{i} × {j} × {k} voxels of {x:.2} × {y:.2} × {z:.2} mm")
            }
        },
        _ => results.subject_count(),
    };
    let count = results.strategies.len();
    let noun = if count == 1 { "strategy" } else { "strategies" };
    let variant = results.variant.name();
    format!("{count} {noun} on {on}, scored by the <b>{variant}</b> definitions.")
}
