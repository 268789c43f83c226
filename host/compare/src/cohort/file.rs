//! The cohort file: a row for each subject and a column for each file, as a spreadsheet saves it.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::error::in_file;
use crate::privacy::MASK;
use crate::{Result, escape};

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
/// What a spreadsheet calls a row that sums up the others, spelled as the headings are.
const SUMMARY_NAMES: [&str; 11] = [
    "total",
    "totals",
    "grandtotal",
    "subtotal",
    "sum",
    "count",
    "average",
    "mean",
    "median",
    "sd",
    "std",
];
const FUSED: &str = "fused:";

/// One subject of a cohort.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Member {
    /// Its name in the file.
    pub subject: String,
    /// Its folder under `subjects` in the output folder.
    pub folder: String,
    /// Its files, by column. An empty cell gives none.
    pub files: BTreeMap<String, PathBuf>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Cohort {
    /// Headings, as the file spells them.
    pub sources: Vec<String>,
    pub outside: Vec<String>,
    pub has_mask: bool,
    pub members: Vec<Member>,
}

/// A line's number, and its cells.
type Line = (u64, Vec<String>);

impl Cohort {
    /// Reads the file. The sources are the `wanted` columns, or with none, all that hold paths.
    pub fn read(path: &Path, wanted: &[String]) -> Result<Self> {
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::parse(&voxfuse_formats::read_text(path)?, folder, wanted)
            .map_err(|message| in_file(path, message))
    }

    fn parse(text: &str, folder: &Path, wanted: &[String]) -> Result<Self, String> {
        let tables = b",;\t|".iter().filter_map(|&delimiter| Table::read(text, delimiter));
        let Table { headings: spelled, subject, mut lines, open_quote } = tables.max_by_key(|table| table.headings.len()).ok_or(
            "no header was found; it needs a column `subject`, and a column of paths for each source, as in `subject,ct,mr`",
        )?;
        let headings: Vec<String> = spelled.iter().map(|heading| heading.to_lowercase()).collect();
        if let Some(line) = open_quote {
            return Err(format!(
                "a quote in line {line} is never closed, and hides the lines below; close it"
            ));
        }
        lines.retain(|(_, cells)| {
            let sums_up =
                cells.get(subject).is_some_and(|name| SUMMARY_NAMES.contains(&&*bare(name)));
            !sums_up
                || cells
                    .iter()
                    .enumerate()
                    .any(|(n, cell)| n != subject && !cell.is_empty() && is_path(cell, folder))
        });
        let named = |column: &usize| *column != subject && !headings[*column].is_empty();
        if let Some(twice) =
            (0..headings.len()).filter(named).find(|&n| headings[..n].contains(&headings[n]))
        {
            return Err(format!("two columns are called `{}`; rename one", spelled[twice]));
        }
        let cell = |line: &Line, column: usize| {
            line.1.get(column).filter(|cell| !cell.is_empty()).cloned()
        };
        let column_of =
            |name: &str| headings.iter().position(|heading| *heading == name.to_lowercase());
        let mask = column_of(MASK);
        let outside: Vec<usize> =
            (0..headings.len()).filter(|&n| headings[n].starts_with(FUSED)).collect();
        let holds_paths = |&column: &usize| {
            let cells: Vec<String> = lines.iter().filter_map(|line| cell(line, column)).collect();
            2 * cells.iter().filter(|cell| is_path(cell, folder)).count() >= cells.len().max(1)
        };
        let sources: Vec<usize> = if wanted.is_empty() {
            let others = (0..headings.len())
                .filter(named)
                .filter(|n| Some(*n) != mask && !outside.contains(n));
            others.filter(holds_paths).collect()
        } else {
            let unknown = |name| {
                format!("there is no column `{name}`; the header has {}", spelled.join(", "))
            };
            wanted
                .iter()
                .map(|name| column_of(name.trim()).ok_or_else(|| unknown(name)))
                .collect::<Result<_, _>>()?
        };
        if lines.is_empty() {
            return Err("there is a header but no subject".into());
        }
        if sources.is_empty() {
            return Err("no column holds paths; name the sources' columns with --columns".into());
        }
        let name_of = |&column: &usize| match spelled[column].split_once(':') {
            _ if Some(column) == mask => MASK.to_owned(),
            Some((_, name)) if outside.contains(&column) => name.trim().to_owned(),
            _ => spelled[column].clone(),
        };
        let mut members: Vec<Member> = Vec::new();
        let mut seen = HashMap::new();
        for line in &lines {
            let name =
                cell(line, subject).ok_or_else(|| format!("line {} names no subject", line.0))?;
            if line.1.iter().skip(headings.len()).any(|cell| !cell.is_empty()) {
                return Err(format!(
                    "line {} has more cells than the header; put quotes round a cell that holds the separator",
                    line.0
                ));
            }
            if let Some(first) = seen.insert(name.to_lowercase(), line.0) {
                return Err(format!(
                    "lines {first} and {} both name the subject `{name}`; each must come once",
                    line.0
                ));
            }
            let columns = sources.iter().chain(&outside).chain(&mask);
            let files = columns
                .filter_map(|&column| {
                    Some((name_of(&column), locate(&cell(line, column)?, folder)))
                })
                .collect();
            members.push(Member { folder: escape::file_name(&name), subject: name, files });
        }
        Ok(Self {
            sources: sources.iter().map(name_of).collect(),
            outside: outside.iter().map(name_of).collect(),
            has_mask: mask.is_some(),
            members,
        })
    }
}

/// The file as one separator divides it.
struct Table {
    headings: Vec<String>,
    /// The column that names the subjects.
    subject: usize,
    /// Those below the header.
    lines: Vec<Line>,
    /// The line whose quote runs on to the end of the file.
    open_quote: Option<u64>,
}

impl Table {
    /// None unless `delimiter` gives a header.
    fn read(text: &str, delimiter: u8) -> Option<Self> {
        // Unless a quote is left open, this last line is a record of its own.
        let text = format!("{text}\nend");
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        let lines = reader.records().map_while(|record| {
            let record = record.ok()?;
            // The reader counts a record from the end of the one before, empty lines and all.
            let start = record.position()?;
            let skipped =
                text.bytes().skip(start.byte() as usize).take_while(|&byte| byte == b'\n').count();
            Some((start.line() + skipped as u64, record.iter().map(clean).collect::<Vec<_>>()))
        });
        let mut lines: Vec<Line> = lines.collect();
        let open_quote =
            lines.pop().filter(|(_, cells)| cells[..] != ["end"]).map(|(line, _)| line);
        let filled = |cells: &[String]| cells.iter().filter(|cell| !cell.is_empty()).count();
        let is_comment = |cells: &[String]| cells[0].starts_with(['#', '`']) && filled(cells) == 1;
        lines.retain(|(_, cells)| filled(cells) > 0 && !is_comment(cells));
        let candidates = lines.iter().enumerate().filter_map(|(at, (_, cells))| {
            let headings = cells.clone();
            let subject = SUBJECT_HEADINGS
                .iter()
                .find_map(|known| headings.iter().position(|heading| bare(heading) == *known));
            subject.filter(|_| filled(cells) > 1).map(|subject| (at, headings, subject))
        });
        // A title such as `Name, Sarcoma study` looks like a header too, but a narrower one.
        let (at, headings, subject) =
            candidates.min_by_key(|(_, headings, _)| std::cmp::Reverse(filled(headings)))?;
        // Files that were joined end to end repeat the header.
        let lower = |cells: &[String]| cells.iter().map(|cell| cell.to_lowercase()).collect();
        let header: Vec<String> = lower(&headings);
        let is_header = |cells: &[String]| lower(cells) == header;
        let lines = lines.into_iter().skip(at).filter(|(_, cells)| !is_header(cells)).collect();
        Some(Self { headings, subject, lines, open_quote })
    }
}

/// In lower case, without spaces or punctuation.
fn bare(text: &str) -> String {
    text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// A cell without the spaces round it, or quotes that a space kept the reader from seeing.
fn clean(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| {
        c.is_whitespace() || c.is_control() || matches!(c, '\u{feff}' | '\u{200b}')
    });
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell).to_owned()
}

/// Goes by looks first, so that a column stays a source on a machine that lacks some of its files.
fn is_path(cell: &str, folder: &Path) -> bool {
    let extension = cell.rsplit_once('.').map(|(_, extension)| extension);
    let has_extension = extension.is_some_and(|end| {
        (2..=4).contains(&end.len()) && end.bytes().all(|b| b.is_ascii_alphabetic())
    });
    let has_folder =
        cell.contains(['/', '\\']) && cell.len() > 3 && cell.contains(char::is_alphabetic);
    has_extension || has_folder || folder.join(cell).is_dir()
}

fn locate(cell: &str, folder: &Path) -> PathBuf {
    let mut scene = voxfuse_scene::Scene::default();
    scene.folder = folder.to_owned();
    scene.locate(Path::new(cell))
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "subject,CT,age,MR,mask,fused:Theirs\nA 1,a/ct,61,a/t1.nii,m.nii,a.nii\n=1+1,b/ct,n/a,\"b,c.nii\",,b.nii\n";

    fn read(bytes: impl AsRef<[u8]>) -> Result<Cohort> {
        let folder = voxfuse_testkit::tempdir().unwrap();
        std::fs::write(folder.path().join("cohort.csv"), bytes).unwrap();
        // A Windows path is respelled only when that finds a file.
        std::fs::create_dir_all(folder.path().join("a/ct")).unwrap();
        std::fs::write(folder.path().join("a/t1.nii"), "").unwrap();
        let mut cohort = Cohort::read(&folder.path().join("cohort.csv"), &[])?;
        for file in cohort.members.iter_mut().flat_map(|member| member.files.values_mut()) {
            *file = file.strip_prefix(folder.path()).unwrap().to_owned();
        }
        Ok(cohort)
    }

    #[test]
    fn a_file_as_a_spreadsheet_saves_it_reads_as_the_clean_one() {
        let clean = read(CLEAN).unwrap();
        assert_eq!(
            (clean.sources.join(" "), clean.outside.join(" "), clean.has_mask),
            ("CT MR".into(), "Theirs".into(), true)
        );
        assert_eq!(
            clean.members[1].files.values().collect::<Vec<_>>(),
            ["b/ct", "b,c.nii", "b.nii"].map(Path::new)
        );
        let saved = "Name;Sarcoma study, 2024;;;;\r\n\r\n Subject ID ;CT;Age;MR;Mask;Fused: Theirs;\r\n;;;;;;\r\n\
                     A 1;a\\ct;61,5;a\\t1.nii;m.nii;a.nii;\r\n\r\n\"=1+1\"; b/ct;01/02/1960;b,c.nii;;b.nii\r\n;;;;;\r\n";
        let utf16 =
            |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
        let forms = [
            format!("\u{feff}{saved}").into_bytes(),
            format!("sep=;\n{saved}").into_bytes(),
            utf16(format!("\u{feff}{}", saved.replace(';', "\t"))),
        ];
        for form in forms {
            assert_eq!(read(form).unwrap(), clean);
        }
    }

    #[test]
    fn a_row_that_sums_up_is_no_subject_unless_it_has_files() {
        let cohort = read(
            "subject,ct,age\na,1.nii,60\nMean,2.nii,\"7\n0\"\nb,,\nTotal:,2,130\nAverage,,65.5",
        )
        .unwrap();
        let names: Vec<_> = cohort.members.iter().map(|member| &member.subject).collect();
        assert_eq!(names, ["a", "Mean", "b"]);
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_its_line() {
        for (bytes, words) in [
            (&b"subject,ct\na,1.nii\n\nA,2.nii\n"[..], "lines 2 and 4 both name"),
            (b"subject,ct\na,1.nii\n,2.nii\n", "line 3 names no subject"),
            (b"subject,ct\na,1.nii,2.nii\n", "line 2 has more cells"),
            (b"subject,ct\nM\xfcller,1.nii\n", "line 2 is neither UTF-8"),
            (b"subject,ct,CT\na,1.nii,2.nii\n", "two columns"),
            (b"a,1.nii,2.nii\n", "no header"),
            (b"subject,ct\n", "no subject"),
            (b"subject,ct,note\na,1.nii,\"thin\nb,2.nii,\n", "line 2 is never closed"),
        ] {
            let error = read(bytes).unwrap_err().to_string();
            assert!(error.contains(words) && error.contains("cohort.csv"), "{error}");
        }
    }
}
