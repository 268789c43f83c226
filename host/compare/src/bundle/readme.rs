//! What a bundle tells whoever opens it.

use std::collections::BTreeSet;

use super::contents::{BundleScans, Contents};
use crate::escape::one_line;
use crate::results::Results;

pub(super) fn text(results: &Results, contents: &Contents, has_plugins: bool) -> String {
    let plugins = if has_plugins { " --plugins plugins" } else { "" };
    let mut paragraphs = vec![
        format!("A comparison of fusion strategies, made with voxfuse {}.", results.voxfuse),
        "To run it again, unzip it and give this command in its folder:".into(),
        format!("    voxfuse{plugins} compare comparison.toml -o again"),
        "The folder `expected` holds the results that it gave.".into(),
    ];
    if has_plugins {
        paragraphs.push("That command runs the code in `plugins`.".into());
    }
    if contents.scans == BundleScans::Included {
        paragraphs.push(
            "The scans are as they were fused: after their steps, and without their headers."
                .into(),
        );
    } else if results.is_cohort() {
        paragraphs.push(
            "The scans are not included. Put them where cohort.csv says, or change its paths. Subjects\n\
             are numbered in the order of the first run; expected/results.json has each scan's hash."
                .into(),
        );
    }
    if !contents.to_supply.is_empty() {
        let heading = "Supply these files, or change their paths in comparison.toml:";
        paragraphs.push(list(heading, &contents.to_supply));
    }
    let mut needs = BTreeSet::new();
    for record in &results.plugins {
        needs.insert(format!("{} {}", record.plugin, record.version));
        let uses = &record.dependencies;
        needs.extend(uses.python.iter().map(|version| format!("Python {version}")));
        needs.extend(
            uses.packages.iter().map(|(name, version)| format!("Python package {name} {version}")),
        );
    }
    paragraphs.push(list("It ran with:", &needs));
    paragraphs.join("\n\n") + "\n"
}

fn list<'a>(heading: &str, items: impl IntoIterator<Item = &'a String>) -> String {
    let lines: String = items.into_iter().map(|item| format!("\n    {}", one_line(item))).collect();
    format!("{heading}\n{lines}")
}
