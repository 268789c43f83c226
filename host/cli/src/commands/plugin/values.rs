//! Parsers that also list their words in `--help`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use voxfuse_api::plugins::{Kind, Language};

pub fn kind() -> impl TypedValueParser<Value = Kind> {
    let names = PossibleValuesParser::new(Kind::ALL.iter().map(|kind| kind.name()));
    names.try_map(|name| Kind::from_name(&name).ok_or("not a kind of plugin"))
}

pub fn language() -> impl TypedValueParser<Value = Language> {
    let named = |name: String| Language::ALL.iter().copied().find(|it| it.name() == name);
    let names = PossibleValuesParser::new(Language::ALL.iter().map(|language| language.name()));
    names.try_map(move |name| named(name).ok_or("not a language"))
}
