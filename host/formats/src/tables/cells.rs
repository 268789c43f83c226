//! Rows and columns of text, as editors and spreadsheets save them.

/// The cells of each line that is not blank or a comment, with the line's number.
///
/// Cells are apart by semicolons or commas if the last line has those, by tabs under a header with
/// tabs, and otherwise by any white space. Spreadsheets add quotes and empty cells.
pub(super) fn rows(text: &str) -> Vec<(usize, Vec<String>)> {
    rows_of_at_least(3, text)
}

/// As [`rows`], for a table that may have as few as `columns`.
pub(crate) fn rows_of_at_least(columns: usize, text: &str) -> Vec<(usize, Vec<String>)> {
    let is_blank = |line: &str| {
        line.trim_matches(|c: char| c.is_whitespace() || ",;\"".contains(c)).is_empty()
    };
    let lines = (1..).zip(text.lines()).filter(|(_, line)| {
        !is_blank(line) && !is_comment(line.trim_start_matches([' ', '\t', '"']))
    });
    let last = lines.clone().last().map_or("", |line| line.1);
    // A quote without a partner hides nothing.
    let is_paired = last.matches('"').count().is_multiple_of(2);
    let last: String = last.split('"').step_by(if is_paired { 2 } else { 1 }).collect();
    let is_header = |line: &str| {
        line.matches('\t').count() >= 2 && !line.contains(|c: char| c.is_ascii_digit())
    };
    let separator = match last.trim().contains('\t') {
        true => lines.clone().any(|(_, line)| is_header(line)).then_some('\t'),
        false => [';', ','].into_iter().find(|&separator| last.split(separator).count() >= columns),
    };
    lines.map(|(number, line)| (number, cells(line, separator))).collect()
}

fn cells(line: &str, separator: Option<char>) -> Vec<String> {
    let is_separator = |c: char| separator.map_or(c.is_whitespace(), |separator| c == separator);
    let mut cells = Vec::new();
    let mut cell = String::new();
    let mut quoted = false;
    let mut characters = line.char_indices().peekable();
    while let Some((at, c)) = characters.next() {
        match c {
            // Between quotes, a quote is written twice.
            '"' if quoted && characters.next_if(|(_, next)| *next == '"').is_some() => cell.push(c),
            // Within a cell that is not quoted, a quote is an inch or a second.
            '"' if quoted || cell.trim().is_empty() => quoted = !quoted,
            _ if quoted => cell.push(c),
            _ if separator.is_none() && cell.is_empty() && is_comment(&line[at..]) => break,
            _ if is_separator(c) => cells.push(std::mem::take(&mut cell)),
            _ => cell.push(c),
        }
    }
    cells.push(cell);
    let mut cells: Vec<String> = cells
        .iter()
        .map(|cell| cell.trim().to_owned())
        .filter(|cell| separator.is_some() || !cell.is_empty())
        .collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// A spreadsheet's error value starts as a comment does, but stands where a number was meant.
fn is_comment(text: &str) -> bool {
    let errors = ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!"];
    text.strip_prefix('#').is_some_and(|rest| !errors.iter().any(|error| rest.starts_with(error)))
}

/// A number in a cell, where a comma can only be a decimal one.
pub(crate) fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

/// The place of the column that goes by one of `names`.
pub(crate) fn column(header: &[String], names: &[&str]) -> Option<usize> {
    header.iter().position(|cell| names.iter().any(|name| cell.eq_ignore_ascii_case(name)))
}

pub(super) fn colour_columns(header: &[String]) -> Option<[usize; 3]> {
    let channel =
        |name: &str| column(header, &[name, &name[..1], &format!("color_{}", &name[..1])]);
    Some([channel("red")?, channel("green")?, channel("blue")?])
}
