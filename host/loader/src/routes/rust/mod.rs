//! The host's side of the Rust ABI: versions and layouts are checked before anything is called.

mod proxy;
mod services;

use std::path::Path;

use abi_stable::StableAbi;
use abi_stable::abi_stability::check_layout_compatibility;
use abi_stable::library::AbiHeader;
use abi_stable::type_layout::TypeLayout;
use voxfuse_plugin::abi::{self, Entry, HEADER_SYMBOL, Header, Interface};
use voxfuse_plugin::{Declaration, Kind, Library, VERSION, Value};

use super::opened::{Code, Opened, Plugins};
use super::remote;

use crate::{Language, Problem};
use proxy::{Functions, Proxy};

/// What stands for the file of the plugins that have none.
pub(crate) const BUILT_IN: &str = "(built in)";

/// One library, while it is being opened.
struct Opening<'a> {
    path: &'a Path,
    sdk: [u32; 3],
    /// Checking a layout is slow, and a library's plugins share theirs.
    checked: Vec<(&'static str, *const TypeLayout)>,
}

/// The program's own plugins, behind the same interface as any library's.
pub(crate) fn open_built_in(library: impl FnOnce() -> Library) -> Result<Opened, Problem> {
    let opening = Opening { path: Path::new(BUILT_IN), sdk: Header::SDK, checked: Vec::new() };
    Ok(Opened {
        language: Language::Rust,
        digest: None,
        tracker: None,
        plugins: opening.plugins(abi::open(library))?,
    })
}

pub(super) fn open(library: &'static libloading::Library, path: &Path) -> Result<Plugins, Problem> {
    // SAFETY: the symbol is a static, so what is looked up is its address.
    let header = unsafe { library.get::<*const Header>(HEADER_SYMBOL.as_bytes()) };
    let header = *header.map_err(|error| Problem::new(path, error))?;
    // SAFETY: every version of the header starts with the SDK's version.
    let sdk = unsafe { (*header).sdk };
    let mut opening = Opening { path, sdk, checked: Vec::new() };
    if sdk[0] != Header::SDK[0] {
        return Err(opening.mismatch("its interface is of another generation"));
    }
    // SAFETY: within a major version the header is frozen, and the library is never closed.
    let header = unsafe { &*header };
    if !header.abi_stable.is_valid() {
        let [theirs, ours] = [header.abi_stable, AbiHeader::VALUE]
            .map(|abi| format!("{}.{}", abi.abi_major, abi.abi_minor));
        return Err(opening.mismatch(&format!("it uses abi_stable {theirs}, not {ours}")));
    }
    opening.check_layout("root", abi::Opened::LAYOUT, header.layout)?;
    opening.plugins((header.open)())
}

impl Opening<'_> {
    fn mismatch(&self, why: &str) -> Problem {
        let [major, minor, patch] = self.sdk;
        let remedy = if self.sdk > Header::SDK { "Update voxfuse, or rebuild" } else { "Rebuild" };
        let message = format!(
            "{why}: it was built with voxfuse-plugin {major}.{minor}.{patch}, and this voxfuse has {VERSION}. \
             {remedy} the plugin with an unchanged {VERSION}"
        );
        Problem::new(self.path, message)
    }

    fn check_layout(
        &mut self,
        name: &'static str,
        ours: &'static TypeLayout,
        theirs: &'static TypeLayout,
    ) -> Result<(), Problem> {
        if !std::ptr::eq(ours, theirs) && !self.checked.contains(&(name, theirs)) {
            let outcome = check_layout_compatibility(ours, theirs).into_result();
            outcome.map_err(|dump| {
                self.mismatch(&format!("the layout of its {name} interface differs"))
                    .with_detail(dump)
            })?;
            self.checked.push((name, theirs));
        }
        Ok(())
    }

    fn plugins(mut self, root: abi::Opened) -> Result<Plugins, Problem> {
        let entries = root
            .into_result()
            .map_err(|why| Problem::new(self.path, format!("it failed to start: {why}")))?;
        Ok(entries.iter().map(|entry| self.plugin(entry)).collect())
    }

    fn plugin(&mut self, entry: &Entry) -> Result<Code, Problem> {
        let declaration: Declaration =
            serde_json::from_str(&entry.declaration).map_err(|error| {
                let loose: Value = serde_json::from_str(&entry.declaration).unwrap_or_default();
                self.mismatch(&format!(
                    "the declaration of {} cannot be read ({error})",
                    loose["id"]
                ))
            })?;
        let id = &declaration.id;
        let functions = match declaration.kind {
            Kind::Fusion => Functions::Fusion(self.table(entry, id)?),
            Kind::Transfer => Functions::Transfer(self.table(entry, id)?),
            Kind::ToneMap => Functions::ToneMap(self.table(entry, id)?),
            Kind::Projection => Functions::Projection(self.table(entry, id)?),
            Kind::Metric => Functions::Metric(self.table(entry, id)?),
            Kind::Filter => Functions::Filter(self.table(entry, id)?),
            Kind::Reader => Functions::Reader(self.table(entry, id)?),
            kind => return Err(self.mismatch(&format!("{kind} plugins are not known here"))),
        };
        // SAFETY: both are this entry's, and the layouts have been checked.
        Ok(remote::connect(declaration, unsafe { Proxy::new(functions, entry.instance) }))
    }

    fn table<I: Interface>(&mut self, entry: &Entry, id: &str) -> Result<&'static I, Problem> {
        let table = (entry.interface)(I::NAME.into()).into_option();
        let table =
            table.ok_or_else(|| self.mismatch(&format!("`{id}` does not offer {}", I::NAME)))?;
        self.check_layout(I::NAME, I::LAYOUT, table.layout)?;
        // SAFETY: the table has the layout of `I`, and lives as long as its library: for ever.
        Ok(unsafe { &*table.functions.cast::<I>() })
    }
}
