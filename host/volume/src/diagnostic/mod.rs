//! What the libraries have to tell the user: notes, warnings, doubts and errors.
//!
//! A [`Diagnostic`] is data. No library prints one, and none knows who will read it, so its text
//! names an option through a [`Setting`], which each front end puts into its own words.

mod kind;
mod setting;

use std::fmt;
use std::path::{Path, PathBuf};

pub use kind::DiagnosticKind;
pub use setting::Setting;

/// How much a [`Diagnostic`] matters, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Good to know.
    Note,
    /// The result may not be what was wanted.
    Warning,
    /// A step distrusts its own result, such as a poor registration.
    Doubt,
    /// The work failed.
    Error,
}

/// What a [`Diagnostic`] is about.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A file or a folder.
    File(PathBuf),
    /// A source or a fusion, by its name in the scene.
    Item(String),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Item(name) => name.fmt(f),
        }
    }
}

/// Something that the user should know. It reads `place: cause; remedy`.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What it is about.
    pub kind: DiagnosticKind,
    /// The whole text, with the place and the remedy where they are known.
    pub message: String,
    /// Whether the [severity](Self::severity) is a warning or worse.
    #[serde(skip)]
    pub is_warning: bool,
    /// Whether the [severity](Self::severity) is a doubt.
    #[serde(skip)]
    pub is_doubt: bool,
    #[serde(skip)]
    is_error: bool,
    #[serde(skip)]
    place: Option<Place>,
    #[serde(skip)]
    remedy: Option<String>,
}

impl Diagnostic {
    /// A diagnostic with the severity that is usual for its kind.
    pub fn new(kind: DiagnosticKind, message: impl Into<String>) -> Self {
        Self::with_severity(kind, kind.usual_severity(), message.into())
    }

    /// Something that is good to know.
    pub fn note(message: impl Into<String>) -> Self {
        Self::with_severity(DiagnosticKind::Other, Severity::Note, message.into())
    }

    /// A reason why the result may not be what was wanted.
    pub fn warning(message: impl Into<String>) -> Self {
        Self::with_severity(DiagnosticKind::Other, Severity::Warning, message.into())
    }

    /// A step's distrust of its own result.
    pub fn doubt(message: impl Into<String>) -> Self {
        Self::with_severity(DiagnosticKind::Doubtful, Severity::Doubt, message.into())
    }

    /// Why work failed. An error's text ends with its remedy, as a clause or a sentence of its own.
    pub fn error(kind: DiagnosticKind, message: impl Into<String>) -> Self {
        let message = message.into();
        let remedy = last_clause(&message).map(str::to_owned);
        Self { remedy, ..Self::with_severity(kind, Severity::Error, message) }
    }

    /// What a reader or a writer has to say about the file at `path`.
    pub fn of_file(path: &Path, notice: &Self) -> Self {
        notice.clone().at(Place::File(path.to_owned()))
    }

    fn with_severity(kind: DiagnosticKind, severity: Severity, message: String) -> Self {
        Self {
            kind,
            message,
            is_warning: severity >= Severity::Warning,
            is_doubt: severity == Severity::Doubt,
            is_error: severity == Severity::Error,
            place: None,
            remedy: None,
        }
    }

    /// Says what it is about, in front of the text.
    #[must_use]
    pub fn at(self, place: Place) -> Self {
        let message = format!("{place}: {}", self.message);
        Self { message, place: Some(place), ..self }
    }

    /// Says what to do about it, after the text.
    #[must_use]
    pub fn with_remedy(self, remedy: impl Into<String>) -> Self {
        let remedy = remedy.into();
        let message = format!("{}; {remedy}", self.message);
        Self { message, remedy: Some(remedy), ..self }
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        if self.is_error {
            Severity::Error
        } else if self.is_doubt {
            Severity::Doubt
        } else if self.is_warning {
            Severity::Warning
        } else {
            Severity::Note
        }
    }

    /// Whether the result may not be what was wanted, so that even a quiet program should say so.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// What it is about, if that is one file or item.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_ref()
    }

    /// The part of the text that says what to do.
    pub fn remedy(&self) -> Option<&str> {
        self.remedy.as_deref()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// What follows the last full stop in the first line of `text`, or else its first semicolon.
/// Further lines are lists and excerpts.
fn last_clause(text: &str) -> Option<&str> {
    let line = text.lines().next()?;
    let (_, clause) = line.rsplit_once(". ").or_else(|| line.split_once("; "))?;
    Some(clause)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_is_place_cause_and_remedy() {
        let notice = Diagnostic::new(DiagnosticKind::NoSuv, "no weight").with_remedy("give it");
        let placed = Diagnostic::of_file(Path::new("pet"), &notice);
        assert_eq!(placed.to_string(), "pet: no weight; give it");
        assert_eq!(placed.place(), Some(&Place::File("pet".into())));
        assert_eq!(placed.remedy(), Some("give it"));
        assert_eq!(placed.severity(), Severity::Warning);
    }

    #[test]
    fn an_error_ends_with_its_remedy() {
        let remedy_of = |text| Diagnostic::error(DiagnosticKind::Other, text).remedy;
        assert_eq!(remedy_of("no file of 1.5 MB; check the path").unwrap(), "check the path");
        assert_eq!(remedy_of("a; b. Copy it again.\n  x; y").unwrap(), "Copy it again.");
        assert_eq!(remedy_of("cancelled"), None);
    }
}
