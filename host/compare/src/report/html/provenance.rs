//! The section that says what the results were made from, and how to make them again.

use std::collections::HashSet;

use voxfuse_loader::Dependencies;
use voxfuse_scene::PluginRecord;

use super::markup::{fold, note};
use crate::escape::html;
use crate::results::Results;

pub(super) fn section(results: &Results) -> String {
    let command = html(&results.command());
    let mut page = note(&format!(
        "To run this again, in this page's folder: <code id=command>{command}</code>"
    ));

    let setup = results.setup.iter().map(|[term, fact]| definition(term, &html(fact)));
    page += &titled("Set-up", setup.collect());

    let mut seen = HashSet::new();
    let first_uses = results.plugins.iter().filter(|record| seen.insert(&record.plugin));
    page += &titled("Plugins and what to cite", first_uses.map(plugin).collect());
    page += &titled("Parameters", results.plugins.iter().map(parameters).collect());

    const INPUTS: &str = "Inputs, by BLAKE3 hash";
    if results.is_cohort() {
        page + &fold(INPUTS, &format!("<dl>{}</dl>", inputs(results)), false)
    } else {
        page + &titled(INPUTS, inputs(results))
    }
}

/// A plain term, and what it is, in HTML.
fn definition(term: &str, markup: &str) -> String {
    format!("<dt>{}</dt><dd>{markup}</dd>", html(term))
}

fn titled(title: &str, definitions: String) -> String {
    if definitions.is_empty() {
        definitions
    } else {
        format!("<h3>{title}</h3><dl>{definitions}</dl>")
    }
}

fn plugin(record: &PluginRecord) -> String {
    let origin = match &record.blake3 {
        Some(hash) => format!("BLAKE3 <code>{}</code>", html(hash)),
        None => "built in".into(),
    };
    let mut about = format!("Version {}, {origin}", html(&record.version));
    let uses = names_of(&record.dependencies);
    if !uses.is_empty() {
        about += &format!("<br>Uses {}", html(&uses.join(", ")));
    }
    if !record.citation.is_empty() {
        about += &format!("<br><cite>{}</cite>", html(&record.citation));
    }
    definition(&record.plugin, &about)
}

/// A plugin's Python, packages and files.
fn names_of(uses: &Dependencies) -> Vec<String> {
    let python = uses.python.iter().map(|version| format!("Python {version}"));
    let packages = uses.packages.iter().map(|(name, version)| format!("{name} {version}"));
    let files = uses.files.iter().map(|file| file.name.clone());
    python.chain(packages).chain(files).collect()
}

fn parameters(record: &PluginRecord) -> String {
    let given = record.params.iter().filter(|(_, value)| !value.is_null());
    let settings: Vec<_> = given.map(|(key, value)| format!("{key} = {value}")).collect();
    let about = format!("{} <code>{}</code>", html(&record.plugin), html(&settings.join(", ")));
    definition(&record.name, &about)
}

fn inputs(results: &Results) -> String {
    let mut definitions = String::new();
    for subject in &results.subjects {
        for input in &subject.inputs {
            let hash = format!("<code>{}</code>", html(&input.blake3));
            definitions += &definition(&(subject.prefix() + &input.name), &hash);
        }
    }
    definitions
}
