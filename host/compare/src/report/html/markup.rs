//! Small pieces of HTML that several sections have.

use crate::escape::html;

/// A paragraph in small type, of text that is HTML already.
pub(super) fn note(markup: &str) -> String {
    format!("<p class=note>{markup}</p>")
}

/// A list of plain texts, or nothing if there is none.
pub(super) fn list(class: &str, items: &[String]) -> String {
    if items.is_empty() {
        return String::new();
    }
    let items: String = items.iter().map(|item| format!("<li>{}</li>", html(item))).collect();
    format!("<ul class={class}>{items}</ul>")
}

/// `markup` under a title that opens and closes it.
pub(super) fn fold(title: &str, markup: &str, is_open: bool) -> String {
    let open = if is_open { " open" } else { "" };
    format!("<details{open}><summary>{}</summary>{markup}</details>", html(title))
}

/// Plain text, as a link if it has somewhere to go.
pub(super) fn link(text: &str, address: Option<&str>) -> String {
    match address {
        Some(address) => format!("<a href=\"{}\">{}</a>", html(address), html(text)),
        None => html(text),
    }
}
