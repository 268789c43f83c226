//! The cohort file: a row for each subject and a column for each file.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use voxfuse_volume::Setting;

use super::member::Member;
use super::spreadsheet::{Line, Spreadsheet, bare};
use crate::error::{Result, in_file};
use crate::privacy::MASK;

/// What a spreadsheet calls a row that sums up the others, without spaces or punctuation.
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
/// What the heading of a column of volumes that were fused elsewhere starts with.
pub(crate) const OUTSIDE_PREFIX: &str = "fused:";

/// What is wrong with a cohort file.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(
        "no header was found; it needs a column `subject`, and a column of paths for each source, as in `subject,ct,mr`"
    )]
    NoHeader,
    #[error("a quote in line {0} is never closed, and hides the lines below; close it")]
    OpenQuote(u64),
    #[error("two columns are called `{0}`; rename one")]
    RepeatedColumn(String),
    #[error("there is no column `{name}`; the header has {headings}")]
    UnknownColumn { name: String, headings: String },
    #[error("there is a header but no subject")]
    NoSubjects,
    #[error("no column holds paths; name the sources' columns with {}", Setting::new("columns"))]
    NoPaths,
    #[error("line {0} names no subject")]
    NamelessLine(u64),
    #[error(
        "line {0} has more cells than the header; put quotes round a cell that holds the separator"
    )]
    LongLine(u64),
    #[error("lines {first} and {second} both name the subject `{name}`; each must come once")]
    RepeatedSubject { first: u64, second: u64, name: String },
}

#[derive(Debug, PartialEq)]
pub(crate) struct CohortFile {
    /// Headings, as the file spells them.
    pub sources: Vec<String>,
    pub outside: Vec<String>,
    pub has_mask: bool,
    pub members: Vec<Member>,
}

/// A column of paths, and the name of the volume that it gives.
struct PathColumn {
    index: usize,
    name: String,
}

impl CohortFile {
    /// Reads the file. The sources are the `wanted` columns, or with none, all that hold paths.
    pub fn read(path: &Path, wanted: &[String]) -> Result<Self> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let text = voxfuse_formats::read_text(path)?;
        Self::parse(&text, folder, wanted).map_err(|fault| in_file(path, fault))
    }

    fn parse(text: &str, folder: &Path, wanted: &[String]) -> Result<Self, Fault> {
        let mut sheet = Spreadsheet::read(text).ok_or(Fault::NoHeader)?;
        if let Some(line) = sheet.open_quote {
            return Err(Fault::OpenQuote(line));
        }
        sheet.lines.retain(|line| !sums_up(line, sheet.subject_column, folder));

        let mut others = Vec::new();
        let mut outside = Vec::new();
        let mut mask = None;
        for PathColumn { index, name } in named_columns(&sheet)? {
            let heading = name.to_lowercase();
            if heading == MASK {
                mask = Some(PathColumn { index, name: heading });
            } else if heading.starts_with(OUTSIDE_PREFIX) {
                let name = name.split_once(':').map_or("", |(_, name)| name.trim());
                outside.push(PathColumn { index, name: name.to_owned() });
            } else {
                others.push(PathColumn { index, name });
            }
        }
        let sources: Vec<PathColumn> = if wanted.is_empty() {
            others.into_iter().filter(|column| holds_paths(&sheet, column.index, folder)).collect()
        } else {
            wanted.iter().map(|name| column_called(&sheet, name)).collect::<Result<_, _>>()?
        };
        if sheet.lines.is_empty() {
            return Err(Fault::NoSubjects);
        }
        if sources.is_empty() {
            return Err(Fault::NoPaths);
        }

        let columns: Vec<&PathColumn> = sources.iter().chain(&outside).chain(&mask).collect();
        let names = |columns: &[PathColumn]| columns.iter().map(|one| one.name.clone()).collect();
        Ok(Self {
            members: members(&sheet, &columns, folder)?,
            sources: names(&sources),
            outside: names(&outside),
            has_mask: mask.is_some(),
        })
    }
}

/// Whether `line` is a total or the like, and has no file.
fn sums_up(line: &Line, subject_column: usize, folder: &Path) -> bool {
    let name = bare(line.cell(subject_column).unwrap_or_default());
    let other_columns = (0..line.cells.len()).filter(|&column| column != subject_column);
    let mut other_cells = other_columns.filter_map(|column| line.cell(column));
    SUMMARY_NAMES.contains(&name.as_str()) && !other_cells.any(|cell| is_path(cell, folder))
}

/// Every column that has a heading, but for the subjects'.
fn named_columns(sheet: &Spreadsheet) -> Result<Vec<PathColumn>, Fault> {
    let mut columns = Vec::new();
    for (index, name) in sheet.headings.iter().enumerate() {
        if index == sheet.subject_column || name.is_empty() {
            continue;
        }
        if column_called(sheet, name)?.index != index {
            return Err(Fault::RepeatedColumn(name.clone()));
        }
        columns.push(PathColumn { index, name: name.clone() });
    }
    Ok(columns)
}

/// The first column with this heading, in any letter case.
fn column_called(sheet: &Spreadsheet, name: &str) -> Result<PathColumn, Fault> {
    let wanted = name.trim().to_lowercase();
    match sheet.headings.iter().position(|heading| heading.to_lowercase() == wanted) {
        Some(index) => Ok(PathColumn { index, name: sheet.headings[index].clone() }),
        None => {
            Err(Fault::UnknownColumn { name: name.into(), headings: sheet.headings.join(", ") })
        }
    }
}

/// Whether at least half of the column's filled cells are paths.
fn holds_paths(sheet: &Spreadsheet, column: usize, folder: &Path) -> bool {
    let cells: Vec<&str> = sheet.lines.iter().filter_map(|line| line.cell(column)).collect();
    let paths = cells.iter().filter(|cell| is_path(cell, folder)).count();
    paths > 0 && 2 * paths >= cells.len()
}

fn members(
    sheet: &Spreadsheet,
    columns: &[&PathColumn],
    folder: &Path,
) -> Result<Vec<Member>, Fault> {
    let mut members = Vec::new();
    let mut lines_by_name = HashMap::new();
    for line in &sheet.lines {
        let name = line.cell(sheet.subject_column).ok_or(Fault::NamelessLine(line.number))?;
        if line.cells.iter().skip(sheet.headings.len()).any(|cell| !cell.is_empty()) {
            return Err(Fault::LongLine(line.number));
        }
        if let Some(first) = lines_by_name.insert(name.to_lowercase(), line.number) {
            return Err(Fault::RepeatedSubject { first, second: line.number, name: name.into() });
        }
        let mut files = BTreeMap::new();
        for column in columns {
            if let Some(cell) = line.cell(column.index) {
                files.insert(column.name.clone(), locate(cell, folder));
            }
        }
        members.push(Member::new(name.to_owned(), files));
    }
    Ok(members)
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

    fn read(bytes: impl AsRef<[u8]>) -> Result<CohortFile> {
        let folder = voxfuse_testkit::tempdir().unwrap();
        std::fs::write(folder.path().join("cohort.csv"), bytes).unwrap();
        // A Windows path is respelled only when that finds a file.
        std::fs::create_dir_all(folder.path().join("a/ct")).unwrap();
        std::fs::write(folder.path().join("a/t1.nii"), "").unwrap();
        let mut cohort = CohortFile::read(&folder.path().join("cohort.csv"), &[])?;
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
