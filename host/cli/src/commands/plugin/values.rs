//! Parsers that also list their words in `--help`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use voxfuse_api::plugins::{Kind, Language};

pub fn kind() -> impl TypedValueParser<Value = Kind> {
    let names = PossibleValuesParser::new(Kind::ALL.iter().map(|kind| kind.name()));
    names.try_map(|name| Kind::from_name(&name).ok_or("not a kind of plugin"))
}

/// The languages in which a project can be started.
pub fn language() -> impl TypedValueParser<Value = Language> {
    const WRITTEN: [Language; 4] = [Language::Rust, Language::Wgsl, Language::Python, Language::C];
    let named = |name: String| WRITTEN.into_iter().find(|language| language.name() == name);
    let names = PossibleValuesParser::new(WRITTEN.map(Language::name));
    names.try_map(move |name| named(name).ok_or("not a language"))
}
