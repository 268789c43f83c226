//! The manual's links.

use std::path::{Path, PathBuf};

use voxfuse_testkit::workspace_root;

fn pages() -> Vec<PathBuf> {
    let entries = std::fs::read_dir(workspace_root().join("docs")).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|ending| ending == "md")).collect()
}

/// A page without its blocks of code.
fn prose(page: &Path) -> String {
    std::fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

fn links(page: &Path) -> Vec<String> {
    let text = prose(page);
    let targets = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap().to_owned());
    targets.filter(|target| !target.contains("://")).collect()
}

/// As GitHub makes them from headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.chars().filter(|&c| c.is_alphanumeric() || c == '-' || c == '_').collect()
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_to_one_place() {
    let mut broken = Vec::new();
    for page in pages().into_iter().chain([workspace_root().join("README.md")]) {
        for link in links(&page) {
            let (file, anchor) = link.split_once('#').unwrap_or((&link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let count = || anchors(&target).iter().filter(|found| *found == anchor).count();
            if !target.exists() || !(anchor.is_empty() || count() == 1) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_leads_to_every_page() {
    let linked = links(&workspace_root().join("README.md"));
    for page in pages() {
        let path = format!("docs/{}", page.file_name().unwrap().display());
        assert!(linked.contains(&path), "the README lacks {path}");
    }
}
