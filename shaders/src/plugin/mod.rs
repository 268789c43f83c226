//! The WGSL contract of plugins, which is the same at the voxel, sample and image stages.
//!
//! The author's text is checked on its own, so that errors name the author's line and words. It is
//! then spliced with every name that it declares prefixed, so it collides with no host or plugin.

mod arguments;
mod error;

use std::sync::Arc;

use naga::valid::{Capabilities, ValidationFlags, Validator};

use self::arguments::Keeping;
use crate::aliases::inline_aliases;
use crate::tokens;

pub use arguments::{Arguments, Value};
pub use error::ShaderError;

/// Declares `Source`, `Place`, `missing()` and `is_missing(value)`. A host shader holds it once.
pub const CONTRACT: &str = include_str!("../../wgsl/contract.wgsl");

const FUSION: &str = "`fn fuse(s: Sources, at: Place) -> f32`, or `-> vec4f` for a colour";
const PROJECTION: &str = "`fn start() -> vec4f`, `fn accumulate(state: vec4f, tone: f32, depth: \
                          f32) -> vec4f` and `fn finish(state: vec4f) -> f32`";

/// An author's WGSL.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Code {
    origin: String,
    text: String,
}

impl Code {
    /// `origin` is what errors call it: a file's path, or a plugin's id.
    pub fn new(origin: impl Into<String>, text: impl Into<String>) -> Self {
        let text: String = text.into();
        Self { origin: origin.into(), text: text.trim_start_matches('\u{feff}').to_owned() }
    }
}

/// What a function returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Output {
    /// An `f32`, or `missing()`.
    Scalar,
    /// sRGB and opacity, as a `vec4f`.
    Colour,
}

/// A plugin's checked WGSL with the values of its parameters. Clones share it.
///
/// A host shader is [`CONTRACT`], then [`PluginFunction::wgsl`], then its own text, which calls
/// `PREFIXsetup()` once and then `PREFIXfuse(sources, place)`, or for a projection `PREFIXstart`,
/// `PREFIXaccumulate` and `PREFIXfinish`.
#[derive(Clone, Debug)]
pub struct PluginFunction(Arc<Checked>);

#[derive(Debug)]
struct Checked {
    /// The author's text, with `prepared(i)` as `keeping` reads it.
    body: String,
    sources: Option<usize>,
    output: Output,
    arguments: Arguments,
    keeping: Keeping,
}

impl PluginFunction {
    /// Checks the `fuse` function of a fusion of `sources` sources.
    pub fn fusion(code: &Code, sources: usize, arguments: Arguments) -> Result<Self, ShaderError> {
        Self::check(code, Some(sources.max(1)), arguments)
    }

    /// Checks the `start`, `accumulate` and `finish` functions of a projection.
    pub fn projection(code: &Code, arguments: Arguments) -> Result<Self, ShaderError> {
        Self::check(code, None, arguments)
    }

    fn check(
        code: &Code,
        sources: Option<usize>,
        arguments: Arguments,
    ) -> Result<Self, ShaderError> {
        let body = tokens::index_prepared(&code.text);
        let mut checked =
            Checked { body, sources, output: Output::Scalar, arguments, keeping: Keeping::Storage };
        let module = checked.validate(code, "")?;
        let wanted = if sources.is_some() { FUSION } else { PROJECTION };
        let declared = |name: &str| {
            let found = module.functions.iter().find(|(_, f)| f.name.as_deref() == Some(name));
            found.ok_or_else(|| {
                ShaderError::whole(code, format!("there is no `{name}`: write {wanted}"))
            })
        };
        let at = |span: naga::Span, message: String| ShaderError::at(code, span, message);

        let resource = module.global_variables.iter().find(|(handle, variable)| {
            let start = module.global_variables.get_span(*handle).to_range().map(|r| r.start);
            variable.space != naga::AddressSpace::Private && start < Some(code.text.len())
        });
        if let Some((handle, _)) = resource {
            let message = "a plugin declares no buffers or textures: use `params` and `prepared`";
            return Err(at(module.global_variables.get_span(handle), message.into()));
        }
        if !module.entry_points.is_empty() || !module.overrides.is_empty() {
            let message = format!("a plugin has no entry points or overrides: write only {wanted}");
            return Err(ShaderError::whole(code, message));
        }

        let calls: &[(&str, &str)] = if sources.is_some() {
            let result = declared("fuse")?.1.result.as_ref().map(|r| &module.types[r.ty].inner);
            if matches!(result, Some(naga::TypeInner::Vector { .. })) {
                checked.output = Output::Colour;
                &[("fuse", "let r: vec4f = fuse(Sources(), Place());")]
            } else {
                &[("fuse", "let r: f32 = fuse(Sources(), Place());")]
            }
        } else {
            &[
                ("start", "let r: vec4f = start();"),
                ("accumulate", "let r: vec4f = accumulate(vec4f(), 0f, 0f);"),
                ("finish", "let r: f32 = finish(vec4f());"),
            ]
        };
        for (name, call) in calls {
            let span = module.functions.get_span(declared(name)?.0);
            // A compute stage admits nothing that the other stages lack.
            let caller = format!("@compute @workgroup_size(1) fn voxfuse_caller() {{ {call} }}");
            checked.validate(code, &caller).map_err(|_| {
                let rule = "and use no derivatives, barriers or `discard`";
                at(span, format!("`{name}` cannot be called: write {wanted}, {rule}"))
            })?;
        }

        // A text may be valid only with storage, as when it reads beyond the numbers.
        let indexing = checked.body.clone();
        checked.keeping = checked.arguments.quickest_keeping();
        if checked.keeping == Keeping::Uniform {
            checked.body = tokens::call_prepared(&indexing);
        }
        if checked.validate(code, "").is_err() {
            checked.keeping = Keeping::Storage;
            checked.body = indexing;
        }
        Ok(Self(Arc::new(checked)))
    }

    /// What `fuse` returns; a projection is scalar.
    pub fn output(&self) -> Output {
        self.0.output
    }

    /// How many sources a fusion takes; none for a projection.
    pub fn sources(&self) -> Option<usize> {
        self.0.sources
    }

    /// Whether it may read its `Place`, and so draw patterns that no source holds.
    #[doc(hidden)]
    pub fn reads_place(&self) -> bool {
        let text = self.wgsl("", 0, 0);
        let tokens = crate::tokens::tokens(&text);
        tokens.windows(2).any(|pair| matches!(pair, [(_, "."), (_, "mm" | "voxel")]))
    }

    /// The text to splice, with every name under `prefix`. It reads [`Self::uniform_bytes`] from a
    /// uniform buffer at `binding` of `group`, and [`Self::storage_bytes`], if there are any, from
    /// a read-only storage buffer at the next binding.
    ///
    /// The text changes with the parameters' names and types but not with their values, so it can
    /// key a cache of pipelines.
    pub fn wgsl(&self, prefix: &str, group: u32, binding: u32) -> String {
        tokens::prefix_declarations(&self.0.text(group, binding), prefix)
    }

    /// The contents of the uniform buffer.
    pub fn uniform_bytes(&self) -> Vec<u8> {
        self.0.arguments.uniform_bytes(self.0.sources.unwrap_or(1), self.0.keeping)
    }

    /// The contents of the storage buffer, where the text has one.
    pub fn storage_bytes(&self) -> Option<Vec<u8>> {
        (self.0.keeping == Keeping::Storage).then(|| self.0.arguments.storage_bytes())
    }
}

impl Checked {
    /// The author's text comes first, so that positions in it need no mapping.
    fn text(&self, group: u32, binding: u32) -> String {
        let sources = self.sources.map_or(String::new(), |count| {
            format!("const SOURCES = {count};\nalias Sources = array<Source, SOURCES>;\n")
        });
        let arguments =
            self.arguments.wgsl(self.sources.unwrap_or(1), self.keeping, group, binding);
        format!("{}\n{sources}{arguments}", self.body)
    }

    fn validate(&self, code: &Code, caller: &str) -> Result<naga::Module, ShaderError> {
        let text = format!("{}{CONTRACT}{caller}", self.text(0, 0));
        let module = naga::front::wgsl::parse_str(&text)
            .map_err(|error| ShaderError::parsing(code, &error, &self.arguments.names()))?;
        match validator().validate(&module) {
            Err(error) if !is_valid_without_aliases(&text) => {
                Err(ShaderError::validating(code, &error))
            }
            _ => Ok(module),
        }
    }
}

fn validator() -> Validator {
    Validator::new(ValidationFlags::all(), Capabilities::default())
}

/// Naga refuses a pointer to an alias where one to its type is wanted. WGSL allows that, and no
/// alias is left when the text is compiled.
fn is_valid_without_aliases(text: &str) -> bool {
    let module = naga::front::wgsl::parse_str(&inline_aliases(text));
    module.is_ok_and(|module| validator().validate(&module).is_ok())
}

#[cfg(test)]
mod tests;
