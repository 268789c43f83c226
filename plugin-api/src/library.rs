//! The plugins of one library file.

use crate::{Declaration, Filter, Fusion, Kind, Metric, Projection, Reader, ToneMap, Transfer};

/// A plugin of any kind.
#[non_exhaustive]
pub enum Plugin {
    /// A fusion strategy.
    Fusion(Box<dyn Fusion>),
    /// A transfer function.
    Transfer(Box<dyn Transfer>),
    /// A tone map.
    ToneMap(Box<dyn ToneMap>),
    /// A projection.
    Projection(Box<dyn Projection>),
    /// A metric.
    Metric(Box<dyn Metric>),
    /// A filter.
    Filter(Box<dyn Filter>),
    /// A reader.
    Reader(Box<dyn Reader>),
}

impl Plugin {
    /// Its declaration, with the kind filled in.
    pub fn declare(&self) -> Declaration {
        let (kind, declaration) = match self {
            Self::Fusion(plugin) => (Kind::Fusion, plugin.declare()),
            Self::Transfer(plugin) => (Kind::Transfer, plugin.declare()),
            Self::ToneMap(plugin) => (Kind::ToneMap, plugin.declare()),
            Self::Projection(plugin) => (Kind::Projection, plugin.declare()),
            Self::Metric(plugin) => (Kind::Metric, plugin.declare()),
            Self::Filter(plugin) => (Kind::Filter, plugin.declare()),
            Self::Reader(plugin) => (Kind::Reader, plugin.declare()),
        };
        Declaration { kind, ..declaration }
    }
}

/// Any number of plugins. [`export!`](crate::export) builds one and hands it to the host.
#[derive(Default)]
pub struct Library(Vec<Plugin>);

impl Library {
    /// No plugins yet.
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, plugin: Plugin) -> Self {
        self.0.push(plugin);
        self
    }

    /// Adds a fusion strategy.
    pub fn fusion(self, plugin: impl Fusion) -> Self {
        self.with(Plugin::Fusion(Box::new(plugin)))
    }

    /// Adds a transfer function.
    pub fn transfer(self, plugin: impl Transfer) -> Self {
        self.with(Plugin::Transfer(Box::new(plugin)))
    }

    /// Adds a tone map.
    pub fn tone_map(self, plugin: impl ToneMap) -> Self {
        self.with(Plugin::ToneMap(Box::new(plugin)))
    }

    /// Adds a projection.
    pub fn projection(self, plugin: impl Projection) -> Self {
        self.with(Plugin::Projection(Box::new(plugin)))
    }

    /// Adds a metric.
    pub fn metric(self, plugin: impl Metric) -> Self {
        self.with(Plugin::Metric(Box::new(plugin)))
    }

    /// Adds a filter.
    pub fn filter(self, plugin: impl Filter) -> Self {
        self.with(Plugin::Filter(Box::new(plugin)))
    }

    /// Adds a reader.
    pub fn reader(self, plugin: impl Reader) -> Self {
        self.with(Plugin::Reader(Box::new(plugin)))
    }

    /// Adds all of another library's plugins.
    pub fn library(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// The plugins, in the order they were added.
    pub fn into_plugins(self) -> Vec<Plugin> {
        self.0
    }
}

/// Exports plugins from a `cdylib`. Use it once in a crate.
///
/// Each key is a method of [`Library`]: `export!(fusion: Screen, tone_map: Gamma)`, or
/// `export!(library: my_plugins::library())` for a library built elsewhere.
#[macro_export]
macro_rules! export {
    ($($kind:ident: $plugin:expr),+ $(,)?) => {
        #[doc(hidden)]
        #[unsafe(no_mangle)]
        pub static VOXFUSE_PLUGIN_HEADER: $crate::abi::Header = {
            extern "C" fn open() -> $crate::abi::Opened {
                $crate::abi::open_exported(|| $crate::Library::new()$(.$kind($plugin))+)
            }
            $crate::abi::Header::new(open)
        };
    };
}
