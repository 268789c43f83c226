//! The report: one page that holds its own style, script and pictures, and may fetch nothing.

use super::table::{self, Cell, Content, Rank, ScoreTable};
use super::{Gallery, plots};
use crate::escape::{html, script_json};
use crate::{Basis, Column, Results};
use voxfuse_loader::Dependencies;
use voxfuse_plugin::Better;
use voxfuse_process::metrics::Range;

const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

pub(super) fn page(results: &Results, gallery: Option<&Gallery>) -> String {
    let cohort = results.is_cohort();
    let pictures = gallery.and_then(|gallery| serde_json::to_string(gallery).ok()).map(|json| {
        format!(
            "{}<script type=application/json id=gallery>{}</script>",
            include_str!("page/pictures.html"),
            script_json(&json)
        )
    });
    let sections = [
        ("scores", "Scores", scores(results)),
        ("pictures", "Pictures", pictures.unwrap_or_default()),
        ("sweeps", "Sweeps", plots::sweeps(results)),
        ("tests", "Paired tests", tests(results)),
        ("subjects", "Subjects", if cohort { subjects(results) } else { String::new() }),
        ("provenance", "Provenance", provenance(results)),
    ];
    let (mut links, mut body) = (String::new(), String::new());
    for (id, title, content) in sections.iter().filter(|(.., content)| !content.is_empty()) {
        links += &format!("<a href=\"#{id}\">{title}</a>");
        body += &format!("<section id={id}><h2>{title}</h2>\n{content}</section>\n");
    }
    format!(
        "<!doctype html>\n<html lang=en><head><meta charset=utf-8>\
         <meta name=viewport content=\"width=device-width, initial-scale=1\">\
         <meta http-equiv=Content-Security-Policy content=\"{POLICY}\"><link rel=icon href=\"data:,\">\
         <title>Fusion comparison</title>\n<style>{}</style></head>\n<body>\
         <header><h1>Fusion comparison</h1><p>{}</p><nav>{links}</nav></header>\n<main>{body}</main>\
         <footer>Made by voxfuse {}. For research, not diagnosis.</footer>\n<script>{}\n{}</script></body></html>\n",
        include_str!("page/style.css"),
        summary(results),
        results.voxfuse,
        include_str!("page/tables.js"),
        include_str!("page/pictures.js"),
    )
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

fn summary(results: &Results) -> String {
    let on = match &results.subjects[..] {
        [only] if only.subject.is_none() => {
            let ([i, j, k], [x, y, z]) = (only.shape, only.spacing);
            format!("{i} × {j} × {k} voxels of {x:.2} × {y:.2} × {z:.2} mm")
        }
        _ => results.subject_count(),
    };
    let strategies = counted(results.strategies.len(), "strategy", "strategies");
    format!("{strategies} on {on}, scored by the <b>{}</b> definitions.", results.variant.name())
}

fn list(class: &str, items: impl Iterator<Item = String>) -> String {
    let items: String = items.map(|item| format!("<li>{}</li>", html(&item))).collect();
    if items.is_empty() { items } else { format!("<ul class={class}>{items}</ul>") }
}

fn scores(results: &Results) -> String {
    let mut page = String::new();
    for table in &table::main_tables(results) {
        page += &format!("<h3>{}</h3>{}", table.title, self::table(table));
        page += &format!("<p class=note>{}</p>", html(&table.legend().join(" ")));
        if results.is_cohort() {
            page += "<p class=note>Mean ± standard deviation. Below, a dot is a subject and a line the mean.</p>";
            page += &plots::spreads(results, table.basis);
        }
    }
    let range = match results.range {
        Range::Fixed([low, high]) => format!("The values {low} to {high} were mapped to 0–255 in every image; a fusion of tones was first spread over the range of the sources."),
        Range::Shared => "The range of the sources was mapped to 0–255 in every image; a fusion of tones was first spread over it.".into(),
        _ => "Scans and their fusions were each mapped from their own lowest and highest value to 0–255; colours, 8-bit pictures and fusions of those kept their full scale.".into(),
    };
    page += &format!(
        "<p class=note>↑ higher is better, ↓ lower is better; <span class=best>the best</span> of each column is marked. Click a \
         heading to sort. Metrics rank methods very differently, so read them together, and look at the pictures. {range}</p>"
    );
    let failures = results.failures().into_iter().filter(|_| results.is_cohort());
    page + &list("failures", failures.chain(results.warnings()))
        + &list("notes", results.notes().into_iter().chain(never_defined(results)))
}

/// Why each metric that the tables leave out has no value.
fn never_defined(results: &Results) -> impl Iterator<Item = String> {
    results.metrics.iter().filter_map(|column| {
        let mut cards = results.rows().filter_map(|(_, row)| row.scores.as_ref());
        let why = cards.next()?.undefined.get(&column.key)?;
        cards
            .all(|card| card.value(&column.key).is_none())
            .then(|| format!("{} is left out: {why}.", column.symbol))
    })
}

fn table(table: &ScoreTable) -> String {
    let heading = |column: &Column| {
        let first = if column.better == Some(Better::Higher) { "descending" } else { "ascending" };
        let (title, symbol) = (html(&column.title), html(&column.symbol));
        format!(
            "<th data-first={first}><button title=\"{title}\">{symbol} {}</button></th>",
            column.arrow()
        )
    };
    let labels = table
        .labels
        .iter()
        .map(|label| format!("<th class=name data-first=ascending><button>{label}</button></th>"));
    let headings: String = labels.chain(table.columns.iter().map(heading)).collect();
    let lines = table.rows.iter().map(|line| {
        let labels: String = line
            .labels
            .iter()
            .map(|label| format!("<td class=name>{}</td>", html(label)))
            .collect();
        match &line.content {
            Content::Cells(cells) => {
                format!("<tr>{labels}{}</tr>\n", cells.iter().map(cell).collect::<String>())
            }
            Content::Failed(error) => format!(
                "<tr class=failed>{labels}<td colspan={}><b>Failed.</b> {}</td></tr>\n",
                table.columns.len(),
                html(error)
            ),
        }
    });
    format!(
        "<div class=scroll><table class=sortable><thead><tr>{headings}</tr></thead><tbody>\n{}</tbody></table></div>",
        lines.collect::<String>()
    )
}

fn cell(cell: &Cell) -> String {
    let note = if cell.note.is_empty() {
        String::new()
    } else {
        format!(" title=\"{}\"", html(&cell.note))
    };
    let Some(value) = cell.value else { return format!("<td class=undefined{note}>–</td>") };
    let text = format!("{}{}", cell.text, cell.mark());
    let is_marked = cell.rank == Some(Rank::Best) || cell.is_significant;
    let text = if is_marked { format!("<span class=best>{text}</span>") } else { text };
    let spread = cell
        .spread_text
        .as_ref()
        .map(|spread| format!(" <small>± {spread}</small>"))
        .unwrap_or_default();
    format!("<td data-value={value}{note}>{text}{spread}</td>")
}

fn folded(table: &ScoreTable, open: bool) -> String {
    format!(
        "<details{}><summary>{}</summary>{}</details>",
        if open { " open" } else { "" },
        html(&table.title),
        self::table(table)
    )
}

fn tests(results: &Results) -> String {
    let tables = Basis::ALL.into_iter().flat_map(|basis| {
        results.metrics.iter().map(move |metric| table::tests(results, basis, metric))
    });
    let tables: String = tables
        .filter(|table| !table.rows.is_empty())
        .enumerate()
        .map(|(n, table)| folded(&table, n == 0))
        .collect();
    if tables.is_empty() {
        return tables;
    }
    format!(
        "<p class=note>The paired t test and Wilcoxon's signed-rank test, two-sided. Each p is corrected by Holm's method over \
         all the pairs of strategies on that metric, and marked if it is then under 0.05.</p>{tables}"
    )
}

fn subjects(results: &Results) -> String {
    let tables = Basis::ALL
        .into_iter()
        .map(|basis| table::subjects(results, basis))
        .filter(|table| !table.rows.is_empty());
    tables.map(|table| folded(&table, table.rows.len() <= 30)).collect()
}

fn facts(title: &str, rows: impl Iterator<Item = [String; 2]>) -> String {
    let rows: String =
        rows.map(|[term, fact]| format!("<dt>{}</dt><dd>{fact}</dd>", html(&term))).collect();
    format!("<h3>{title}</h3><dl>{rows}</dl>")
}

/// A line on a plugin's Python, packages and files, if it has any.
fn dependencies(uses: &Dependencies) -> String {
    let python = uses.python.iter().map(|version| format!("Python {version}"));
    let packages = uses.packages.iter().map(|(name, version)| format!("{name} {version}"));
    let files = uses.files.iter().map(|file| file.name.clone());
    let all: Vec<String> = python.chain(packages).chain(files).collect();
    if all.is_empty() { String::new() } else { format!("<br>Uses {}", html(&all.join(", "))) }
}

fn provenance(results: &Results) -> String {
    let first_uses = results.plugins.iter().enumerate().filter(|(n, record)| {
        results.plugins[..*n].iter().all(|other| other.plugin != record.plugin)
    });
    let plugins = first_uses.map(|(_, record)| {
        let origin = record
            .blake3
            .as_ref()
            .map_or("built in".into(), |hash| format!("BLAKE3 <code>{}</code>", html(hash)));
        let citation = if record.citation.is_empty() {
            String::new()
        } else {
            format!("<br><cite>{}</cite>", html(&record.citation))
        };
        let version = html(&record.version);
        let uses = dependencies(&record.dependencies);
        [record.plugin.clone(), format!("Version {version}, {origin}{uses}{citation}")]
    });
    let strategies = results.plugins.iter().map(|record| {
        let params: Vec<_> = record
            .params
            .iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(key, value)| format!("{key} = {value}"))
            .collect();
        [
            record.name.clone(),
            format!("{} <code>{}</code>", html(&record.plugin), html(&params.join(", "))),
        ]
    });
    let inputs = results.subjects.iter().flat_map(|subject| {
        let who = subject.prefix();
        subject.inputs.iter().map(move |input| {
            [format!("{who}{}", input.name), format!("<code>{}</code>", html(&input.blake3))]
        })
    });
    let inputs = facts("Inputs, by BLAKE3 hash", inputs);
    let inputs = if results.is_cohort() {
        format!("<details><summary>Inputs</summary>{inputs}</details>")
    } else {
        inputs
    };
    format!(
        "<p class=note>To run this again: <code>{}</code></p>{}{}{}{inputs}",
        html(&results.command()),
        facts("Set-up", results.setup.iter().map(|[term, fact]| [term.clone(), html(fact)])),
        facts("Plugins and what to cite", plugins),
        facts("Parameters", strategies),
    )
}
