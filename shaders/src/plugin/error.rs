//! Faults in a plugin's WGSL, placed in the author's own text.

use super::Code;

/// A fault in a plugin's WGSL. It prints as `origin:line:column: message`, and the marked line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct ShaderError {
    /// The file or plugin.
    pub origin: String,
    /// The line and column, from 1, if the fault has a place.
    pub position: Option<(usize, usize)>,
    /// What is wrong.
    pub message: String,
    excerpt: String,
}

impl ShaderError {
    pub(super) fn whole(code: &Code, message: String) -> Self {
        Self { origin: code.origin.clone(), position: None, message, excerpt: String::new() }
    }

    /// A span beyond the author's text, as after an unclosed brace, is placed at its end.
    pub(super) fn at(code: &Code, span: naga::Span, message: String) -> Self {
        let Some(range) = span.to_range() else { return Self::whole(code, message) };
        let text = code.text.trim_end();
        let (before, after) = text.split_at_checked(range.start).unwrap_or((text, ""));
        let head = before.rsplit('\n').next().unwrap_or_default();
        let tail = after.lines().next().unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        let indent: String = head.chars().map(|c| if c == '\t' { c } else { ' ' }).collect();
        let marked = tail.get(..range.len()).unwrap_or(tail).chars().count();
        let marks = "^".repeat(marked.max(1));
        Self {
            position: Some((line, head.chars().count() + 1)),
            excerpt: format!("\n{line:>4} | {head}{tail}\n     | {indent}{marks}"),
            ..Self::whole(code, message)
        }
    }

    pub(super) fn parsing(
        code: &Code,
        error: &naga::front::wgsl::ParseError,
        params: &[String],
    ) -> Self {
        let spans: Vec<_> = error.labels().map(|(span, _)| span).collect();
        let own = spans.iter().copied().find(|&span| is_own(code, span));
        let mut message = error.message().to_owned();
        if own.is_none() && !spans.is_empty() {
            message = "the text ends too soon: close every bracket and comment".into();
        } else if message.starts_with("redefinition") && !spans.iter().all(|&s| is_own(code, s)) {
            message.push_str(", which voxfuse declares: choose another name");
        }
        for note in error.notes() {
            message = format!("{message}; {note}");
        }
        let before = own.and_then(|span| code.text.get(..span.to_range()?.start));
        if before.is_some_and(|before| before.ends_with("params.")) {
            message = match params {
                [] => format!("{message}; no parameters are declared"),
                _ => format!("{message}; the parameters are: {}", params.join(", ")),
            };
        }
        Self::at(code, own.or(spans.first().copied()).unwrap_or_default(), message)
    }

    pub(super) fn validating(
        code: &Code,
        error: &naga::WithSpan<naga::valid::ValidationError>,
    ) -> Self {
        // The last span and the last cause are the most particular.
        let span = error.spans().map(|(span, _)| *span).filter(|&span| is_own(code, span)).last();
        let outermost: &dyn std::error::Error = error.as_inner();
        let cause = std::iter::successors(Some(outermost), |cause| cause.source()).last();
        Self::at(code, span.unwrap_or_default(), cause.unwrap_or(outermost).to_string())
    }
}

fn is_own(code: &Code, span: naga::Span) -> bool {
    span.to_range().is_some_and(|range| range.start < code.text.len())
}

impl std::fmt::Display for ShaderError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let place =
            self.position.map_or(String::new(), |(line, column)| format!(":{line}:{column}"));
        write!(f, "{}{place}: {}{}", self.origin, self.message, self.excerpt)
    }
}
