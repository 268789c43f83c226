//! What a plugin says, made fit to show.

use voxfuse_plugin::{Declaration, Param};
use voxfuse_volume::printable;

/// The most characters of one notice.
pub(crate) const NOTICE_LENGTH: usize = 1000;
/// The most characters of one error, which may hold a traceback.
pub(crate) const ERROR_LENGTH: usize = 8000;

/// `text` without raw control characters, and without its middle if it is longer than `most`.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    let length = text.chars().count();
    if length <= most {
        return printable(text).into_owned();
    }
    // The end stays too, since that is where a traceback gives its cause.
    let kept = most / 3;
    let start: String = text.chars().take(kept).collect();
    let end: String = text.chars().skip(length - kept).collect();
    let left_out = length - 2 * kept;
    format!("{} [{left_out} characters left out] {}", printable(&start), printable(&end))
}

fn make_printable<'a>(texts: impl IntoIterator<Item = &'a mut String>) {
    for text in texts {
        *text = shortened(text, ERROR_LENGTH);
    }
}

/// Makes every text of a declaration that is only ever shown fit for that.
pub(crate) fn make_declaration_printable(declaration: &mut Declaration) {
    let Declaration { title, summary, description, citation, version, .. } = declaration;
    make_printable([title, summary, description, citation, version]);
    make_printable(declaration.sources.iter_mut().map(|role| &mut role.name));
    make_params_printable(&mut declaration.params);
}

fn make_params_printable(params: &mut [Param]) {
    for param in params {
        make_printable([&mut param.help, &mut param.unit]);
        make_params_printable(&mut param.fields);
    }
}
