//! Replaces WGSL's type aliases by the types that they stand for.
//!
//! In WGSL an alias and its type are one type. Naga makes them two, and writes two SPIR-V array
//! types for `Sources` and `array<Source, 2>`. A call, assignment or return from the one to the
//! other is then invalid SPIR-V, on which a driver may crash. Plugins use `Sources` and may declare
//! aliases of their own, so no alias is left in a shader when it is compiled.
//!
//! A local name can hide an alias, or a word of the type that replaces it. Such locals are renamed.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use crate::tokens::{Token, tokens};

const LOCAL_PREFIX: &str = "voxfuse_local_";
/// Aliases that name each other deeper than this are taken to form a circle.
const MAX_NESTING: usize = 64;

/// What a word refers to.
#[derive(Clone, Copy, PartialEq)]
enum Binding {
    /// A declaration of the module, or of WGSL itself.
    Global,
    /// A parameter, or a declaration within a function.
    Local,
    /// A member, a swizzle or an attribute, which nothing can hide.
    Member,
}

/// One `alias NAME = TYPE;`, as positions in the list of tokens.
struct Alias {
    declaration: Range<usize>,
    target: Range<usize>,
}

struct Inliner<'a> {
    text: &'a str,
    tokens: Vec<Token<'a>>,
    bindings: Vec<Binding>,
    aliases: HashMap<&'a str, Alias>,
    /// The words of the aliases' types, which no local may hide.
    protected: HashSet<&'a str>,
}

/// The same program without aliases. Text that is not WGSL stays so, for the compiler to refuse.
pub fn inline_aliases(text: &str) -> String {
    let tokens = tokens(text);
    let aliases = find_aliases(&tokens);
    if aliases.is_empty() {
        return text.to_owned();
    }
    let targets = aliases.values().flat_map(|alias| &tokens[alias.target.clone()]);
    let protected = targets.map(|&(_, word)| word).collect();
    let inliner = Inliner { text, bindings: resolve(&tokens), tokens, aliases, protected };
    inliner.rewrite(0..inliner.tokens.len(), 0).unwrap_or_else(|| text.to_owned())
}

impl Inliner<'_> {
    /// The text of some tokens with their aliases replaced. None if the aliases form a circle.
    fn rewrite(&self, range: Range<usize>, nesting: usize) -> Option<String> {
        if nesting > MAX_NESTING {
            return None;
        }
        let mut result = String::new();
        let mut index = range.start;
        while index < range.end {
            let (at, word) = self.tokens[index];
            if index > range.start {
                let (previous_at, previous) = self.tokens[index - 1];
                result += &self.text[previous_at + previous.len()..at];
            }
            if let Some(alias) = self.declared_at(index) {
                index = alias.declaration.end;
                continue;
            }
            match (self.bindings[index], self.aliases.get(word)) {
                (Binding::Global, Some(alias)) => {
                    result += &self.rewrite(alias.target.clone(), nesting + 1)?;
                    // Keeps a closing `>` from joining an `=` after it.
                    result.push(' ');
                }
                (Binding::Local, _) if self.protected.contains(word) => {
                    result += LOCAL_PREFIX;
                    result += word;
                }
                _ => result += word,
            }
            index += 1;
        }
        Some(result)
    }

    fn declared_at(&self, index: usize) -> Option<&Alias> {
        let (_, name) = self.tokens.get(index + 1)?;
        self.aliases.get(name).filter(|alias| alias.declaration.start == index)
    }
}

fn find_aliases<'a>(tokens: &[Token<'a>]) -> HashMap<&'a str, Alias> {
    let mut aliases = HashMap::new();
    for start in 0..tokens.len() {
        if let [(_, "alias"), (_, name), (_, "="), ref rest @ ..] = tokens[start..]
            && let Some(length) = rest.iter().position(|&(_, word)| word == ";")
        {
            let target = start + 3..start + 3 + length;
            aliases.insert(name, Alias { declaration: start..target.end + 1, target });
        }
    }
    aliases
}

/// The local names of one block.
#[derive(Default)]
struct Scope<'a> {
    names: Vec<&'a str>,
    /// That of a `for` header, which ends with the loop's body.
    is_header: bool,
}

/// What each token refers to, by WGSL's rules of scope.
fn resolve(tokens: &[Token]) -> Vec<Binding> {
    let word_at = |index: usize| tokens.get(index).map_or("", |&(_, word)| word);
    let mut bindings = Vec::with_capacity(tokens.len());
    let mut scopes: Vec<Scope> = Vec::new();
    // Declared, but not in scope until the statement ends or the function's body begins.
    let mut pending = Vec::new();
    let mut module_keyword = "";
    let mut declared_name_at = None;
    for (index, &(_, word)) in tokens.iter().enumerate() {
        match word {
            "fn" | "struct" | "const" | "var" | "override" if scopes.is_empty() => {
                module_keyword = word;
            }
            "let" | "const" | "var" => {
                // `var<function> name`
                let address_space = if word_at(index + 1) == "<" { 3 } else { 0 };
                declared_name_at = Some(index + 1 + address_space);
            }
            "for" => scopes.push(Scope { names: Vec::new(), is_header: true }),
            "{" => scopes.push(Scope { names: std::mem::take(&mut pending), is_header: false }),
            "}" => {
                scopes.pop();
                scopes.pop_if(|scope| scope.is_header);
            }
            ";" => {
                if let Some(scope) = scopes.last_mut() {
                    scope.names.append(&mut pending);
                }
            }
            _ => {}
        }
        let has_type = word_at(index + 1) == ":";
        let is_field = has_type && module_keyword == "struct";
        let is_parameter = has_type && module_keyword == "fn" && scopes.is_empty();
        let binding = if is_field || matches!(word_at(index.wrapping_sub(1)), "." | "@") {
            Binding::Member
        } else if is_parameter || declared_name_at == Some(index) {
            pending.push(word);
            Binding::Local
        } else if scopes.iter().any(|scope| scope.names.contains(&word)) {
            Binding::Local
        } else {
            Binding::Global
        };
        bindings.push(binding);
    }
    bindings
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> Vec<&str> {
        tokens(text).into_iter().map(|(_, word)| word).collect()
    }

    #[track_caller]
    fn assert_inlined(text: &str, expected: &str) {
        let inlined = inline_aliases(text);
        assert_eq!(words(&inlined), words(expected));
        for text in [text, &inlined] {
            naga::front::wgsl::parse_str(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        }
    }

    #[test]
    fn aliases_of_aliases_are_replaced_wherever_they_are_declared() {
        assert_inlined(
            "fn f(p: ptr<function, Rows>) -> Row { var r: Row= Row(1, 2); return r; }
             alias Rows = array<Row, 3>; /* alias No = f32; */ alias Row = array<f32, // two
             2>;",
            "fn f(p: ptr<function, array<array<f32, 2>, 3>>) -> array<f32, 2> {
                 var r: array<f32, 2> = array<f32, 2>(1, 2); return r; }",
        );
    }

    #[test]
    fn a_member_or_a_local_with_an_aliass_name_is_left_alone() {
        assert_inlined(
            "alias T = f32; struct S { T: T }
             fn f(T: T) -> T { return S(T).T; }
             fn g() -> T { { let T = T(1); _ = T; } for (var T = T(); T < 1; T += 1) { _ = T; }
                           return T(2); }",
            "struct S { T: f32 }
             fn f(T: f32) -> f32 { return S(T).T; }
             fn g() -> f32 { { let T = f32(1); _ = T; } for (var T = f32(); T < 1; T += 1) { _ = T; }
                             return f32(2); }",
        );
    }

    #[test]
    fn a_local_does_not_capture_a_word_of_the_type() {
        assert_inlined(
            "const N = 2; alias Pair = array<i32, N>;
             fn f() -> Pair { var<function> N = 5; return Pair(N, N); }",
            "const N = 2;
             fn f() -> array<i32, N> { var<function> voxfuse_local_N = 5;
                 return array<i32, N>(voxfuse_local_N, voxfuse_local_N); }",
        );
    }

    #[test]
    fn a_circle_of_aliases_is_left_for_the_compiler() {
        let text = "alias A = B; alias B = array<A, 2>; var<private> a: A;";
        assert_eq!(inline_aliases(text), text);
    }
}
