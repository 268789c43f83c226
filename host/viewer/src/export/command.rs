//! The command line that draws a view.

use std::path::Path;

use voxfuse_loader::Place;

use super::{Settings, scene_of};
use crate::session::Session;
use crate::work::Outcome;

/// Writes a scene of the view, and returns the command that renders it.
pub fn command_line(session: &Session, settings: &Settings, path: &Path) -> Outcome<String> {
    crate::files::write_scene(&scene_of(session, settings.pane), path)?;
    let registry = session.registry();
    let given =
        registry.search_path().folders().iter().filter(|folder| folder.place == Place::Given);
    let plugins: String =
        given.map(|folder| format!(" --plugins {}", quoted(&folder.path))).collect();
    Ok(format!(
        "voxfuse render {} -o {}{plugins}",
        quoted(path),
        quoted(&path.with_extension("png"))
    ))
}

fn quoted(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    word(&path.to_string_lossy(), cfg!(windows))
}

/// Text as one word of a command, for a POSIX shell or for PowerShell.
fn word(text: &str, for_powershell: bool) -> String {
    let plain = if for_powershell { r"/._-+:\" } else { "/._-+" };
    if text.chars().all(|letter| letter.is_ascii_alphanumeric() || plain.contains(letter)) {
        return text.into();
    }
    let escaped = |letter: char| match letter {
        // PowerShell takes curled quotes for straight ones.
        '\'' | '\u{2018}'..='\u{201b}' if for_powershell => format!("{letter}{letter}"),
        '\'' => r"'\''".into(),
        _ => letter.into(),
    };
    format!("'{}'", text.chars().map(escaped).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::word;

    #[test]
    #[cfg(unix)]
    fn a_shell_reads_a_word_back_as_it_was() {
        for text in ["/plain/a.toml", "a b", "it's $HOME `x` \\ \"*\" ;\n~"] {
            let script = format!("printf %s {}", word(text, false));
            let echoed = std::process::Command::new("sh").args(["-c", &script]).output().unwrap();
            assert_eq!(String::from_utf8(echoed.stdout).unwrap(), text);
        }
    }

    #[test]
    fn powershell_gets_single_quotes_in_which_nothing_expands() {
        assert_eq!(word(r"C:\scans\a.toml", true), r"C:\scans\a.toml");
        assert_eq!(word(r"C:\Jo's $x’", true), r"'C:\Jo''s $x’’'");
    }
}
