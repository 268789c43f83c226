//! The derive macros of `voxfuse-plugin`, which exports and documents them.

use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Error, Expr, ExprLit, Field, Fields, Lit, Meta, Result};

/// This file as a string, for the copy of the SDK in a new project. The SDK cannot include it by its
/// path, since a published crate does not hold another's files.
#[doc(hidden)]
#[proc_macro]
pub fn own_source(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
    proc_macro::TokenTree::from(proc_macro::Literal::string(include_str!("lib.rs"))).into()
}

/// Implements `ParamSet` for a struct, each of whose fields is one parameter.
#[proc_macro_derive(Params, attributes(param))]
pub fn derive_params(input: TokenStream) -> TokenStream {
    let input = syn::parse_macro_input!(input as DeriveInput);
    params(&input).unwrap_or_else(Error::into_compile_error).into()
}

/// Implements `Choice` for an enum, each of whose variants is one word.
#[proc_macro_derive(Choice)]
pub fn derive_choice(input: TokenStream) -> TokenStream {
    let input = syn::parse_macro_input!(input as DeriveInput);
    choice(&input).unwrap_or_else(Error::into_compile_error).into()
}

fn params(input: &DeriveInput) -> Result<Tokens> {
    let name = &input.ident;
    let misplaced = || Error::new_spanned(name, "`Params` is for a struct with named fields");
    let Data::Struct(data) = &input.data else { return Err(misplaced()) };
    let mut declarations = Vec::new();
    let mut readings = Vec::new();
    let mut writings = Vec::new();
    let support = quote!(::voxfuse_plugin::field);
    for field in &data.fields {
        let ident = field.ident.as_ref().ok_or_else(misplaced)?;
        let key = ident.unraw().to_string();
        declarations.push(declaration(field, &key)?);
        readings.push(quote!(#ident: #support::read(params, #key)?));
        writings.push(quote!((#key, #support::Field::to_value(&self.#ident))));
    }
    Ok(quote! {
        impl ::voxfuse_plugin::ParamSet for #name {
            fn declare() -> ::std::vec::Vec<::voxfuse_plugin::Param> {
                ::std::vec![#(#declarations),*]
            }

            fn read(params: &::voxfuse_plugin::Params) -> ::voxfuse_plugin::Result<Self> {
                ::std::result::Result::Ok(Self { #(#readings),* })
            }
        }

        impl #support::Entry for #name {
            fn declare_list(name: &str) -> ::voxfuse_plugin::Param {
                ::voxfuse_plugin::Param::records(name, <Self as ::voxfuse_plugin::ParamSet>::declare())
            }

            fn read_entry(value: &::voxfuse_plugin::Value) -> ::std::option::Option<Self> {
                #support::read_record(value)
            }

            fn entry_value(&self) -> ::voxfuse_plugin::Value {
                #support::record(::std::vec![#(#writings),*])
            }
        }
    })
}

/// The expression that declares one field. Its own type checks its default.
fn declaration(field: &Field, key: &str) -> Result<Tokens> {
    let support = quote!(::voxfuse_plugin::field);
    let ty = &field.ty;
    let mut param = quote!(<#ty as #support::Field>::declare(#key));
    let mut is_table = false;
    for attribute in field.attrs.iter().filter(|attribute| attribute.path().is_ident("param")) {
        attribute.parse_nested_meta(|option| {
            let value = || option.value()?.parse::<Expr>();
            let word = option.path.get_ident().map(ToString::to_string).unwrap_or_default();
            param = match word.as_str() {
                "default" => match value()? {
                    text @ Expr::Lit(ExprLit { lit: Lit::Str(_), .. }) => {
                        quote!(#support::with_default::<#ty>(#param, ::std::string::String::from(#text)))
                    }
                    other => quote!(#support::with_default::<#ty>(#param, #other)),
                },
                "min" => value().map(|min| quote!(#param.at_least(f64::from(#min))))?,
                "max" => value().map(|max| quote!(#param.at_most(f64::from(#max))))?,
                "unit" => value().map(|unit| quote!(#param.unit(#unit)))?,
                "editor" => value().map(|editor| quote!(#param.editor(#editor)))?,
                "colour" => quote!(#support::as_colour::<#ty>(#param)),
                "required" => quote!(#param.required()),
                "table" => {
                    is_table = true;
                    return Ok(());
                }
                _ => {
                    let known =
                        "`default`, `min`, `max`, `unit`, `editor`, `required`, `colour` or `table`";
                    return Err(option.error(format!("expected {known}")));
                }
            };
            Ok(())
        })?;
    }
    // Last, since it turns the records of a default into rows.
    if is_table {
        param = quote!(#support::as_table::<#ty>(#param));
    }
    let help = help(field);
    Ok(quote!(#param.help(#help)))
}

/// A field's doc comment as one line, without the last full stop.
fn help(field: &Field) -> String {
    let mut lines = Vec::new();
    for attribute in field.attrs.iter().filter(|attribute| attribute.path().is_ident("doc")) {
        if let Meta::NameValue(doc) = &attribute.meta
            && let Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) = &doc.value
        {
            lines.push(line.value().trim().to_owned());
        }
    }
    lines.join(" ").trim_end_matches('.').to_owned()
}

fn choice(input: &DeriveInput) -> Result<Tokens> {
    let name = &input.ident;
    let misplaced = || Error::new_spanned(name, "`Choice` is for an enum of plain variants");
    let Data::Enum(data) = &input.data else { return Err(misplaced()) };
    let is_plain = data.variants.iter().all(|variant| matches!(variant.fields, Fields::Unit));
    if !is_plain || data.variants.is_empty() {
        return Err(misplaced());
    }
    let variants: Vec<_> = data.variants.iter().map(|variant| &variant.ident).collect();
    let words: Vec<_> = variants.iter().map(|variant| word(&variant.unraw().to_string())).collect();
    Ok(quote! {
        impl ::voxfuse_plugin::Choice for #name {
            const WORDS: &'static [&'static str] = &[#(#words),*];

            fn from_word(word: &str) -> ::std::option::Option<Self> {
                match word {
                    #(#words => ::std::option::Option::Some(Self::#variants),)*
                    _ => ::std::option::Option::None,
                }
            }

            fn word(&self) -> &'static str {
                match self {
                    #(Self::#variants => #words,)*
                }
            }
        }
    })
}

/// `NotBone` as `not-bone`.
fn word(variant: &str) -> String {
    let mut word = String::new();
    for letter in variant.chars() {
        if letter.is_uppercase() && !word.is_empty() {
            word.push('-');
        }
        word.extend(letter.to_lowercase());
    }
    word
}
