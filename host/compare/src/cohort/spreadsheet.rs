//! Finding the table in a text file that a spreadsheet saved, with whatever lies round it.

use std::cmp::Reverse;

const SEPARATORS: &[u8] = b",;\t|";
/// Headings of the column that names the subjects, by preference and without spaces or punctuation.
const SUBJECT_HEADINGS: [&str; 11] = [
    "subject",
    "subjectid",
    "participantid",
    "participant",
    "patientid",
    "patient",
    "caseid",
    "case",
    "id",
    "name",
    "subjects",
];
/// Put after the text. Unless a quote is left open, it is a record of its own.
const END_MARK: &str = "end";

/// The table of subjects, as one separator divides it.
pub(super) struct Spreadsheet {
    pub headings: Vec<String>,
    /// The column that names the subjects.
    pub subject_column: usize,
    /// Those below the header.
    pub lines: Vec<Line>,
    /// The line whose quote runs on to the end of the file.
    pub open_quote: Option<u64>,
}

pub(super) struct Line {
    pub number: u64,
    pub cells: Vec<String>,
}

impl Line {
    /// None if it is empty.
    pub fn cell(&self, column: usize) -> Option<&str> {
        self.cells.get(column).map(String::as_str).filter(|cell| !cell.is_empty())
    }

    fn filled_cells(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn is_comment(&self) -> bool {
        self.filled_cells() == 1 && self.cells[0].starts_with(['#', '`'])
    }

    fn in_lower_case(&self) -> Vec<String> {
        self.cells.iter().map(|cell| cell.to_lowercase()).collect()
    }

    /// Which column names the subjects, if this could be the header.
    fn subject_column(&self) -> Option<usize> {
        let column_of = |known: &&str| self.cells.iter().position(|cell| bare(cell) == *known);
        SUBJECT_HEADINGS.iter().find_map(column_of).filter(|_| self.filled_cells() > 1)
    }
}

impl Spreadsheet {
    /// By the separator that gives the widest header; none if no separator gives one.
    pub fn read(text: &str) -> Option<Self> {
        let readings = SEPARATORS.iter().filter_map(|&separator| Self::divided_by(text, separator));
        readings.max_by_key(|sheet| sheet.headings.len())
    }

    fn divided_by(text: &str, separator: u8) -> Option<Self> {
        let mut lines = lines_of(&format!("{text}\n{END_MARK}"), separator);
        let swallowed_end = lines.pop().filter(|last| last.cells != [END_MARK]);
        lines.retain(|line| line.filled_cells() > 0 && !line.is_comment());

        // A title such as `Name, Sarcoma study` looks like a header too, but a narrower one.
        let candidates = (0..lines.len()).filter(|&index| lines[index].subject_column().is_some());
        let header_index = candidates.min_by_key(|&index| Reverse(lines[index].filled_cells()))?;
        let mut below = lines.split_off(header_index + 1);
        let header = lines.pop()?;
        // Files that were joined end to end repeat the header.
        below.retain(|line| line.in_lower_case() != header.in_lower_case());
        Some(Self {
            subject_column: header.subject_column()?,
            headings: header.cells,
            lines: below,
            open_quote: swallowed_end.map(|line| line.number),
        })
    }
}

fn lines_of(text: &str, separator: u8) -> Vec<Line> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let line = |record: csv::Result<csv::StringRecord>| {
        let record = record.ok()?;
        // The reader counts a record from the end of the one before, empty lines and all.
        let start = record.position()?;
        let rest = text.bytes().skip(start.byte() as usize);
        let empty_lines = rest.take_while(|&byte| byte == b'\n').count();
        let number = start.line() + empty_lines as u64;
        Some(Line { number, cells: record.iter().map(clean).collect() })
    };
    reader.records().map_while(line).collect()
}

/// In lower case, without spaces or punctuation.
pub(super) fn bare(text: &str) -> String {
    text.to_lowercase().replace(|character: char| !character.is_alphanumeric(), "")
}

/// A cell without the spaces round it, or quotes that a space kept the reader from seeing.
fn clean(cell: &str) -> String {
    const ZERO_WIDTH: [char; 2] = ['\u{feff}', '\u{200b}'];
    let is_blank = |c: char| c.is_whitespace() || c.is_control() || ZERO_WIDTH.contains(&c);
    let cell = cell.trim_matches(is_blank);
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell).to_owned()
}
