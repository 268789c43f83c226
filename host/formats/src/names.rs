//! The names of files: their endings, and how they are typed in a command.

use std::path::Path;

/// Whether the extension of `path` is one of `endings`, in either case.
pub fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|found| endings.iter().any(|one| found.eq_ignore_ascii_case(one)))
}

/// A path as one word of a command: for PowerShell on Windows, and for a POSIX shell elsewhere.
pub fn shell_word(path: &Path) -> String {
    word(&path.to_string_lossy(), cfg!(windows))
}

fn word(text: &str, for_powershell: bool) -> String {
    let plain = if for_powershell { r"/._-+:\" } else { "/._-+:" };
    if text.chars().all(|letter| letter.is_alphanumeric() || plain.contains(letter)) {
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
