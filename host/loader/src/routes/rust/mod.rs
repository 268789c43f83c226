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

use super::Opened;
use crate::plugin::Code;
use crate::{Language, Problem};
use proxy::Proxy;

/// What stands for the file of the plugins that have none.
pub(super) const BUILT_IN: &str = "(built in)";

type Plugins = Vec<Result<(Declaration, Code), Problem>>;

/// One library, while it is being opened.
struct Opening<'a> {
    path: &'a Path,
    sdk: [u32; 3],
    /// Checking a layout is slow, and a library's plugins share theirs.
    checked: Vec<(&'static str, *const TypeLayout)>,
}

/// The program's own plugins, behind the same interface as any library's.
pub(super) fn open_built_in(library: impl FnOnce() -> Library) -> Result<Opened, Problem> {
    let opening = Opening { path: Path::new(BUILT_IN), sdk: Header::SDK, checked: Vec::new() };
    Ok(Opened {
        language: Language::Rust,
        digest: None,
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

    fn plugin(&mut self, entry: &Entry) -> Result<(Declaration, Code), Problem> {
        let declaration: Declaration =
            serde_json::from_str(&entry.declaration).map_err(|error| {
                let loose: Value = serde_json::from_str(&entry.declaration).unwrap_or_default();
                self.mismatch(&format!(
                    "the declaration of {} cannot be read ({error})",
                    loose["id"]
                ))
            })?;
        let code = match declaration.kind {
            Kind::Fusion => Code::Fusion(self.connect::<abi::Fusion1>(entry, &declaration)?),
            Kind::Transfer => Code::Transfer(self.connect::<abi::Transfer1>(entry, &declaration)?),
            Kind::ToneMap => Code::ToneMap(self.connect::<abi::ToneMap1>(entry, &declaration)?),
            Kind::Projection => {
                Code::Projection(self.connect::<abi::Projection1>(entry, &declaration)?)
            }
            Kind::Metric => Code::Metric(self.connect::<abi::Metric1>(entry, &declaration)?),
            kind => return Err(self.mismatch(&format!("{kind} plugins are not known here"))),
        };
        Ok((declaration, code))
    }

    fn connect<I: Interface>(
        &mut self,
        entry: &Entry,
        declaration: &Declaration,
    ) -> Result<Box<Proxy<I>>, Problem> {
        let table = (entry.interface)(I::NAME.into()).into_option();
        let table = table.ok_or_else(|| {
            self.mismatch(&format!("`{}` does not offer {}", declaration.id, I::NAME))
        })?;
        self.check_layout(I::NAME, I::LAYOUT, table.layout)?;
        // SAFETY: the table has the layout of `I`, came with this instance, and lives for ever.
        Ok(Box::new(unsafe {
            Proxy::new(&*table.functions.cast::<I>(), entry.instance, declaration.clone())
        }))
    }
}
