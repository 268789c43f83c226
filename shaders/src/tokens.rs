//! The little of WGSL's grammar that splicing needs.

use std::collections::HashSet;

/// A word or a single mark, after its byte position.
pub(crate) type Token<'a> = (usize, &'a str);

/// The text without comments or white space.
pub(crate) fn tokens(text: &str) -> Vec<Token<'_>> {
    let is_word = |c: char| c == '_' || c.is_alphanumeric() || !(c.is_ascii() || c.is_whitespace());
    let mut found = Vec::new();
    let mut at = 0;
    let mut comment_depth = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let until = |end: &dyn Fn(char) -> bool| rest.find(end).unwrap_or(rest.len());
        at += if rest.starts_with("/*") {
            comment_depth += 1;
            2
        } else if comment_depth > 0 && rest.starts_with("*/") {
            comment_depth -= 1;
            2
        } else if comment_depth > 0 || first.is_whitespace() {
            first.len_utf8()
        } else if rest.starts_with("//") {
            until(&|c| matches!(c, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}'))
        } else {
            let length = if is_word(first) { until(&|c| !is_word(c)) } else { first.len_utf8() };
            found.push((at, &rest[..length]));
            length
        };
    }
    found
}

/// Turns `prepared(i)` into `prepared[i]`, which takes either kind of integer. No byte moves.
pub(crate) fn index_prepared(text: &str) -> String {
    let mut result = text.to_owned();
    let mut open = Vec::new();
    let mut previous = "";
    for (at, token) in tokens(text) {
        if token == "(" {
            open.push((previous == "prepared").then_some(at));
        } else if token == ")"
            && let Some(Some(start)) = open.pop()
        {
            result.replace_range(start..=start, "[");
            result.replace_range(at..=at, "]");
        }
        previous = token;
    }
    result
}

/// Turns `prepared[i]` into a call of a function that takes a `u32`.
pub(crate) fn call_prepared(text: &str) -> String {
    let mut result = String::new();
    let mut copied = 0;
    let mut open = Vec::new();
    let mut previous = "";
    for (at, token) in tokens(text) {
        if token == "[" {
            open.push(previous == "prepared");
        }
        let replacement = match token {
            "[" if previous == "prepared" => Some("(u32("),
            "]" if open.pop() == Some(true) => Some("))"),
            _ => None,
        };
        if let Some(replacement) = replacement {
            result += &text[copied..at];
            result += replacement;
            copied = at + 1;
        }
        previous = token;
    }
    result + &text[copied..]
}

/// Puts `prefix` before every use of a name that valid `text` declares at module scope.
pub(crate) fn prefix_declarations(text: &str, prefix: &str) -> String {
    let tokens = tokens(text);
    let word = |index: usize| tokens.get(index).map_or("", |token| token.1);
    let mut names = HashSet::new();
    let mut members = HashSet::new();
    let mut depth = 0;
    let mut in_struct = false;
    for index in 0..tokens.len() {
        match word(index) {
            "{" => depth += 1,
            "}" => depth -= 1,
            keyword @ ("fn" | "const" | "alias" | "struct" | "var") if depth == 0 => {
                in_struct = keyword == "struct";
                let mut name = index + 1;
                if word(name) == "<" {
                    name = (name..tokens.len()).find(|&i| word(i) == ">").map_or(name, |i| i + 1);
                }
                names.insert(word(name));
            }
            _ if in_struct && depth == 1 && word(index + 1) == ":" => drop(members.insert(index)),
            _ => {}
        }
    }
    let mut result = String::new();
    let mut copied = 0;
    for (index, &(at, token)) in tokens.iter().enumerate() {
        let is_member =
            members.contains(&index) || matches!(word(index.wrapping_sub(1)), "." | "@");
        if names.contains(token) && !is_member {
            result.push_str(&text[copied..at]);
            result.push_str(prefix);
            copied = at;
        }
    }
    result + &text[copied..]
}
