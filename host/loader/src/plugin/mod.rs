//! A loaded plugin, of any kind and language.

mod key;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Map, Value};
use voxfuse_plugin::{Declaration, Kind, Params};
use voxfuse_volume::{Progress, Volume};

use crate::content::Tracker;
use crate::crash::LastWords;
use crate::routes::Code;
use crate::settings::Settings;
use crate::text::{ERROR_LENGTH, shortened};
use crate::{
    BuiltInError, Error, FilterInput, Filtered, Language, Origin, Place, Result, Source, param_text,
};

type VolumeFilter = dyn Fn(FilterInput, &Progress) -> Result<Filtered, BuiltInError> + Send + Sync;

type VolumeMetric = dyn Fn(&Params, &[Source], &Source, Option<&Volume>, &Progress) -> Result<Option<f64>, BuiltInError>
    + Send
    + Sync;

/// What does a plugin's work.
pub(crate) enum Body {
    Sdk(Code),
    /// A part of the program that takes volumes as they are stored, so that none is converted.
    Filter(Box<VolumeFilter>),
    /// The same, for a metric.
    Metric(Box<VolumeMetric>),
}

pub(crate) struct Inner {
    pub declaration: Declaration,
    pub origin: Origin,
    pub body: Body,
    /// What is said if it crashes the program, as only a library can.
    pub last_words: Option<LastWords>,
    pub settings: Settings,
    /// None for code that reads no files: a shader, or a part of the program.
    pub tracker: Option<Arc<Tracker>>,
    pub may_read_colours: bool,
}

/// A loaded plugin. Clones are cheap, and keep working when the registry reloads or is dropped.
#[derive(Clone)]
pub struct Plugin(pub(crate) Arc<Inner>);

impl fmt::Debug for Plugin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name(), self.origin())
    }
}

impl Plugin {
    /// A filter that is part of the calling program, for [`Registry::with`](crate::Registry::with).
    ///
    /// It is declared, listed, replaced and called like any other, but is handed the volumes
    /// themselves, so it can share their voxels and keep their type.
    pub fn built_in_filter(
        mut declaration: Declaration,
        filter: impl Fn(FilterInput, &Progress) -> Result<Filtered, BuiltInError>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        declaration.kind = Kind::Filter;
        Self::built_in(declaration, Body::Filter(Box::new(filter)))
    }

    /// As [`built_in_filter`](Self::built_in_filter), for a metric. It is handed its parameters,
    /// the sources, their fusion and any mask.
    pub fn built_in_metric(
        mut declaration: Declaration,
        score: impl Fn(
            &Params,
            &[Source],
            &Source,
            Option<&Volume>,
            &Progress,
        ) -> Result<Option<f64>, BuiltInError>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        declaration.kind = Kind::Metric;
        Self::built_in(declaration, Body::Metric(Box::new(score)))
    }

    /// Whether it was made by [`built_in_filter`](Self::built_in_filter) or
    /// [`built_in_metric`](Self::built_in_metric), and not with the SDK.
    pub fn is_hosts_own(&self) -> bool {
        self.sdk_code().is_none()
    }

    fn built_in(declaration: Declaration, body: Body) -> Self {
        let origin =
            Origin { place: Place::BuiltIn, path: None, digest: None, language: Language::Rust };
        let settings = Settings::default();
        Self(Arc::new(Inner {
            declaration,
            origin,
            body,
            last_words: None,
            settings,
            tracker: None,
            may_read_colours: true,
        }))
    }

    pub(crate) fn sdk_code(&self) -> Option<&Code> {
        match &self.0.body {
            Body::Sdk(code) => Some(code),
            _ => None,
        }
    }

    /// Runs the plugin's own code.
    pub(crate) fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        match self.0.last_words {
            Some(words) => words.during(work),
            None => work(),
        }
    }

    /// False if it is known never to ask for its sources' colours, which then need not be made.
    pub fn may_read_colours(&self) -> bool {
        self.0.may_read_colours
    }

    /// All that it says about itself.
    pub fn declaration(&self) -> &Declaration {
        &self.0.declaration
    }

    /// Its id, which is unique within its kind.
    pub fn id(&self) -> &str {
        &self.0.declaration.id
    }

    /// Its kind.
    pub fn kind(&self) -> Kind {
        self.0.declaration.kind
    }

    /// Its full name, `kind/id`.
    pub fn name(&self) -> String {
        format!("{}/{}", self.kind(), self.id())
    }

    /// Where it came from.
    pub fn origin(&self) -> &Origin {
        &self.0.origin
    }

    /// Its file, unless it is built in.
    pub fn path(&self) -> Option<&Path> {
        self.0.origin.path.as_deref()
    }

    /// Checks parameter values and adds the defaults.
    pub fn params(&self, given: &Map<String, Value>) -> Result<Params> {
        self.declaration()
            .resolve(given)
            .map_err(|error| Error::Param { plugin: self.name(), error })
    }

    /// [`parse_param`](crate::parse_param) with its declaration.
    pub fn parse_param(&self, key: &str, text: &str) -> Value {
        param_text::parse_param(self.declaration(), key, text)
    }

    /// [`params`](Self::params), from keys and values as text.
    pub fn params_from_text(
        &self,
        pairs: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Params> {
        let parse = |key: &str, text: &str| (key.to_owned(), self.parse_param(key, text));
        self.params(
            &pairs
                .into_iter()
                .map(|(key, text)| parse(key.as_ref().trim(), text.as_ref()))
                .collect(),
        )
    }

    /// Fails unless it takes this many sources. Ask before reading them.
    pub fn check_source_count(&self, count: usize) -> Result<()> {
        self.declaration().check_source_count(count).map_err(|message| self.misuse(message))
    }

    pub(crate) fn misuse(&self, message: impl ToString) -> Error {
        Error::Misuse { plugin: self.name(), message: message.to_string() }
    }

    pub(crate) fn not_a(&self, kind: Kind) -> Error {
        self.misuse(format!("a {kind} plugin is needed here"))
    }

    pub(crate) fn failed(&self, message: impl ToString) -> Error {
        Error::Failed {
            plugin: self.name(),
            origin: self.origin().to_string(),
            message: shortened(&message.to_string(), ERROR_LENGTH),
        }
    }
}
