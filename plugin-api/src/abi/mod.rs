//! The binary interface between a host and a Rust plugin. Authors never see it.
//!
//! # The problem
//!
//! A plugin built with any 1.x of this crate, by any compiler, must load in any 1.x host. abi_stable
//! can compare the two sides' layouts, but it refuses an old plugin as soon as any type that the
//! plugin can reach has grown, if only by a trait method with a default. So its growing types
//! (`sabi_trait`, prefix types) are not used, and **every type in this file is frozen**, names
//! included, as is [`Region`]. Little is in them: whatever may change crosses as JSON or by name.
//!
//! # One call
//!
//! ```text
//! host                                    plugin
//! checks Header's versions and layout
//! Header::open ------------------------>  an Entry for each plugin, with its declaration as JSON
//! Entry::interface("voxfuse.fusion/1") >  a Table, whose layout the host checks
//! Fusion1::fuse(Call) ----------------->  `adapter` makes a Job, and calls the author's safe trait
//!   resamples, counts, logs <-----------  Services, which `services` wraps as a Host
//!   reads the Answer <------------------  `guard` has turned any error or panic into text
//! ```
//!
//! # How it grows
//!
//! | To add | Do | An older side |
//! |---|---|---|
//! | a fact about a plugin, a job or a result | add a JSON key with a default | ignores it |
//! | something to ask the host | add a question for [`Services::ask`] | answers with nothing |
//! | a kind or a function | add a table under a new name, such as `voxfuse.fusion/2` | never asks for it |
//!
//! # Lifetimes and threads
//!
//! Libraries are never unloaded, so all that `open` returns lives for ever. Everything that a
//! [`Call`] points to lives for that call. Any thread may call anything, several at once, and
//! nothing unwinds in either direction. Voxels are borrowed, never copied; what is returned is freed
//! by the side that allocated it, as abi_stable's containers see to.

mod adapter;
mod guard;
mod services;

use abi_stable::StableAbi;
use abi_stable::library::AbiHeader;
use abi_stable::std_types::{ROption, RResult, RSlice, RSliceMut, RStr, RString, RVec};
use abi_stable::type_layout::TypeLayout;

pub use adapter::{open, open_exported};
pub use guard::guard;

use crate::Region;

/// The symbol of a library's [`Header`].
pub const HEADER_SYMBOL: &str = "VOXFUSE_PLUGIN_HEADER";

/// What a library exports. Its first two fields keep their place in every version, so that any
/// host can say which version a plugin was built for.
#[repr(C)]
pub struct Header {
    /// Major, minor and patch version of the SDK that the library was built with.
    pub sdk: [u32; 3],
    /// The version of abi_stable, which decides how `layout` is to be read.
    pub abi_stable: AbiHeader,
    /// The layout of [`Opened`].
    pub layout: &'static TypeLayout,
    /// Builds the library's plugins.
    pub open: extern "C" fn() -> Opened,
}

const fn version_part(digits: &str) -> u32 {
    match u32::from_str_radix(digits, 10) {
        Ok(number) => number,
        Err(_) => panic!("Cargo's version parts are numbers"),
    }
}

impl Header {
    /// This SDK's version.
    pub const SDK: [u32; 3] = [
        version_part(env!("CARGO_PKG_VERSION_MAJOR")),
        version_part(env!("CARGO_PKG_VERSION_MINOR")),
        version_part(env!("CARGO_PKG_VERSION_PATCH")),
    ];

    /// The header of a library built with this SDK.
    pub const fn new(open: extern "C" fn() -> Opened) -> Self {
        Self { sdk: Self::SDK, abi_stable: AbiHeader::VALUE, layout: Opened::LAYOUT, open }
    }
}

/// The root: a library's plugins, or why it has none.
pub type Opened = RResult<RVec<Entry>, RString>;

/// One plugin.
#[repr(C)]
#[derive(StableAbi)]
pub struct Entry {
    /// Its [`Declaration`](crate::Declaration), as JSON.
    pub declaration: RString,
    /// What to pass as [`Call::instance`].
    pub instance: *const (),
    /// Finds the table with this name.
    pub interface: extern "C" fn(name: RStr<'_>) -> ROption<Table>,
}

/// A table of functions, with the layout to check before it is used.
#[repr(C)]
#[derive(StableAbi)]
pub struct Table {
    /// The layout of what `functions` points to.
    pub layout: &'static TypeLayout,
    /// An [`Interface`].
    pub functions: *const (),
}

/// A frozen table of functions and the name it is found by.
pub trait Interface: StableAbi + Sync + 'static {
    /// The name, with its revision.
    const NAME: &'static str;
}

/// Work for [`Services::parallel`].
#[repr(C)]
#[derive(StableAbi)]
pub struct Task {
    /// What to pass to `run`.
    pub context: *const (),
    /// Does one piece.
    pub run: unsafe extern "C" fn(context: *const (), index: usize),
}

/// A [`Host`](crate::host::Host), method for method. Each function takes `context` first.
#[repr(C)]
#[derive(StableAbi)]
pub struct Services {
    /// The host's own state.
    pub context: *const (),
    /// Source, channel, region, its values, and where to write.
    pub read:
        unsafe extern "C" fn(*const (), usize, u32, Region, RSlice<'_, f32>, RSliceMut<'_, f32>),
    /// Source, question and arguments.
    pub ask: unsafe extern "C" fn(*const (), usize, RStr<'_>, RSlice<'_, f64>) -> RVec<f64>,
    /// Whether it is a warning, and the message.
    pub log: unsafe extern "C" fn(*const (), bool, RStr<'_>),
    /// The share done, if known.
    pub progress: unsafe extern "C" fn(*const (), ROption<f32>) -> bool,
    /// How many pieces there are, and the work.
    pub parallel: unsafe extern "C" fn(*const (), usize, Task),
}

/// What every function of every table is given.
#[repr(C)]
#[derive(StableAbi)]
pub struct Call<'a> {
    /// [`Entry::instance`].
    pub instance: *const (),
    /// The [`Setup`](crate::host::Setup), as JSON.
    pub setup: RStr<'a>,
    /// The host.
    pub services: Services,
}

/// A result: its small parts as JSON, its bulk as numbers.
#[repr(C)]
#[derive(Default, StableAbi)]
pub struct Reply {
    /// The small parts.
    pub json: RString,
    /// The bulk.
    pub numbers: RVec<f32>,
}

/// What every function of every table returns.
pub type Answer = RResult<Reply, RString>;

/// [`Fusion`](crate::Fusion).
#[repr(C)]
#[derive(StableAbi)]
pub struct Fusion1 {
    /// Replies with a [`Prepared`](crate::Prepared).
    pub prepare: unsafe extern "C" fn(Call<'_>) -> Answer,
    /// Takes the block's region, the prepared numbers, whether the output is colour, and the output.
    pub fuse:
        unsafe extern "C" fn(Call<'_>, Region, RSlice<'_, f32>, bool, RSliceMut<'_, f32>) -> Answer,
}

impl Interface for Fusion1 {
    const NAME: &'static str = "voxfuse.fusion/1";
}

/// [`Transfer`](crate::Transfer).
#[repr(C)]
#[derive(StableAbi)]
pub struct Transfer1 {
    /// Replies with [`Layers`](crate::Layers), their tables one after another.
    pub design: unsafe extern "C" fn(Call<'_>) -> Answer,
}

impl Interface for Transfer1 {
    const NAME: &'static str = "voxfuse.transfer/1";
}

/// [`ToneMap`](crate::ToneMap).
#[repr(C)]
#[derive(StableAbi)]
pub struct ToneMap1 {
    /// Replies with a [`Curve`](crate::Curve).
    pub curve: unsafe extern "C" fn(Call<'_>) -> Answer,
}

impl Interface for ToneMap1 {
    const NAME: &'static str = "voxfuse.tone-map/1";
}

/// [`Projection`](crate::Projection).
#[repr(C)]
#[derive(StableAbi)]
pub struct Projection1 {
    /// Takes the samples, the steps of a ray and the step in millimetres; replies with a number a ray.
    pub project: unsafe extern "C" fn(Call<'_>, RSlice<'_, f32>, usize, f32) -> Answer,
}

impl Interface for Projection1 {
    const NAME: &'static str = "voxfuse.projection/1";
}

/// [`Metric`](crate::Metric). Added in 1.1.
#[repr(C)]
#[derive(StableAbi)]
pub struct Metric1 {
    /// Replies with a number or `null`, as JSON.
    pub score: unsafe extern "C" fn(Call<'_>) -> Answer,
}

impl Interface for Metric1 {
    const NAME: &'static str = "voxfuse.metric/1";
}

/// [`Filter`](crate::Filter). Added in 1.2.
#[repr(C)]
#[derive(StableAbi)]
pub struct Filter1 {
    /// Replies with an [`Image`](crate::Image).
    pub filter: unsafe extern "C" fn(Call<'_>) -> Answer,
}

impl Interface for Filter1 {
    const NAME: &'static str = "voxfuse.filter/1";
}

/// [`Reader`](crate::Reader). Added in 1.2.
#[repr(C)]
#[derive(StableAbi)]
pub struct Reader1 {
    /// Replies with an [`Image`](crate::Image).
    pub read: unsafe extern "C" fn(Call<'_>) -> Answer,
}

impl Interface for Reader1 {
    const NAME: &'static str = "voxfuse.reader/1";
}
