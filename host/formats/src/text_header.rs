//! What NRRD and MetaImage share: a header of text lines, with the voxels after it or in other files.

use std::io::{self, BufRead, Cursor, Read};

use voxfuse_volume::{Voxel, VoxelType, Voxels, with_voxels};

use crate::error::{Parsed, damaged};
use crate::input::Input;
use crate::limits::{MAX_ENTRIES, MAX_TEXT, check_count};
use crate::source::Source;
use crate::text;

/// The header's lines, leaving `input` just after the last one that was asked for.
pub(crate) struct Lines {
    pub input: Input,
    read: usize,
}

impl Lines {
    pub fn open(source: &Source) -> Parsed<Self> {
        let mut input = source.open()?;
        let head = input.fill_buf()?;
        // Such a header has been through an editor, so no binary data follows it.
        if text::is_wide(head) || (!head.contains(&b'\n') && head.contains(&b'\r')) {
            input = Input::in_memory(text::decode_lossy(&source.bytes()?)?.into_bytes());
        }
        Ok(Self { input, read: 0 })
    }

    /// The next line, without the spaces around it.
    pub fn next(&mut self) -> Parsed<Option<String>> {
        let mut line = Vec::new();
        self.read += (&mut self.input).take(MAX_TEXT as u64).read_until(b'\n', &mut line)?;
        check_count(self.read, MAX_TEXT - 1, "bytes in a header")?;
        let text = String::from_utf8_lossy(&line);
        Ok((!line.is_empty()).then(|| {
            text.trim_matches(|c: char| c.is_whitespace() || "\u{FEFF}\u{1A}".contains(c))
                .to_owned()
        }))
    }

    /// The files that a header's last field names: one, a numbered run, or a `LIST` on the next lines.
    pub fn data_files(&mut self, field: &str) -> Parsed<Vec<String>> {
        let words: Vec<&str> = field.split_whitespace().collect();
        if words.first() == Some(&"LIST") {
            let names: Vec<String> = std::iter::from_fn(|| self.next().transpose())
                .take(MAX_ENTRIES)
                .collect::<Parsed<_>>()?;
            return Ok(names.into_iter().filter(|name| !name.is_empty()).collect());
        }
        numbered(&words).unwrap_or_else(|| Ok(vec![field.to_owned()]))
    }
}

/// The names that `slice%03d.raw FIRST LAST STEP` stands for, if `words` have that form.
fn numbered(words: &[&str]) -> Option<Parsed<Vec<String>>> {
    let (before, rest) = words.first()?.split_once('%')?;
    let (width, after) = rest.split_once('d')?;
    let number = |n: usize| words.get(n)?.parse::<i32>().ok().map(i64::from);
    let first = number(1)?;
    let last = number(2)?;
    let step = number(3).unwrap_or(1);
    let count = usize::try_from((last - first).checked_div(step)? + 1).ok()?;
    let width = usize::from(width.parse::<u8>().unwrap_or(0));
    let name = |n: usize| format!("{before}{:0width$}{after}", first + n as i64 * step);
    Some(
        check_count(
            count.saturating_mul(rest.len() + before.len()),
            MAX_ENTRIES * 16,
            "bytes of file names",
        )
        .map(|()| (0..count).map(name).collect()),
    )
}

/// Joins the data files of a detached header, each of which holds an equal share of `total` bytes.
/// `unwrap` gets past whatever comes before a file's share.
pub(crate) fn join_files(
    header: &Source,
    names: &[String],
    total: u64,
    unwrap: impl Fn(Input, u64) -> Parsed<Input>,
) -> Parsed<Input> {
    if names.is_empty() || !total.is_multiple_of(names.len() as u64) {
        return Err(damaged!("the voxels cannot be shared among {} data files", names.len()));
    }
    let share = total / names.len() as u64;
    let open = |name: &String| {
        let file = header.beside(name)?;
        file.named(|| {
            let input = unwrap(file.open()?, share)?;
            input.require(share)?;
            Ok(input)
        })
    };
    if let [name] = names {
        return open(name);
    }
    let mut parts = std::collections::VecDeque::new();
    for name in names {
        let mut input = open(name)?;
        parts.push_back(Cursor::new(input.exactly(share as usize)?));
        input.finish()?;
    }
    Ok(Input::stream(Parts(parts), total))
}

/// Gives up each part's memory once it is read.
struct Parts(std::collections::VecDeque<Cursor<Vec<u8>>>);

impl Read for Parts {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.pop_front_if(|part| part.position() == part.get_ref().len() as u64);
        self.0.front_mut().map_or(Ok(0), |part| part.read(buffer))
    }
}

/// Skips `bytes`, or with -1 all but the last `share`.
pub(crate) fn skip_to_voxels(input: &mut Input, bytes: i64, share: u64) -> Parsed<()> {
    match bytes {
        0.. => input.skip(bytes as u64),
        -1 => input.skip(input.left().saturating_sub(share)),
        _ => Err(damaged!("the header asks to skip {bytes} bytes, but only -1 may be negative")),
    }
}

/// Voxels that are written out as numbers, as little-endian bytes.
pub(crate) fn from_ascii(mut input: Input, voxel_type: VoxelType) -> Parsed<Input> {
    fn convert<T: Voxel + std::str::FromStr>(text: &str, out: &mut Vec<T>) -> Parsed<()> {
        *out = text::numbers(text, "the list of voxels")?;
        Ok(())
    }
    check_count(input.left() as usize, MAX_TEXT, "bytes of voxels written as text")?;
    let text = text::decode_lossy(&input.up_to(MAX_TEXT)?)?;
    let mut voxels = Voxels::zeroed(voxel_type, 0)?;
    with_voxels!(&mut voxels, values => convert(&text, values))?;
    Ok(Input::in_memory(voxels.as_bytes().to_vec()))
}

/// A header's fields, by their names in lower case and without spaces.
#[derive(Default)]
pub(crate) struct Entries(std::collections::BTreeMap<String, String>);

fn normalised(name: &str) -> String {
    name.split_whitespace().collect::<String>().to_lowercase()
}

impl Entries {
    pub fn insert(&mut self, name: &str, value: &str) -> Parsed<()> {
        self.0.insert(normalised(name), value.trim().to_owned());
        check_count(self.0.len(), MAX_ENTRIES, "fields in a header")
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(&normalised(name)).map(String::as_str)
    }

    pub fn required(&self, name: &str) -> Parsed<&str> {
        self.get(name).ok_or_else(|| damaged!("the header has no `{name}`"))
    }

    /// The `count` numbers of a field, if it is there.
    pub fn numbers<T: std::str::FromStr>(
        &self,
        name: &str,
        count: usize,
    ) -> Parsed<Option<Vec<T>>> {
        let Some(value) = self.get(name) else { return Ok(None) };
        let numbers = text::numbers(value, &format!("`{name}`"))?;
        if numbers.len() != count {
            return Err(damaged!("`{name}` should hold {count} numbers, not {}", numbers.len()));
        }
        Ok(Some(numbers))
    }

    pub fn number<T: std::str::FromStr>(&self, name: &str) -> Parsed<Option<T>> {
        Ok(self.numbers(name, 1)?.and_then(|mut numbers| numbers.pop()))
    }

    /// The sizes of the axes, from the two fields that give their number and their sizes.
    pub fn sizes(&self, count: &str, sizes: &str) -> Parsed<Vec<usize>> {
        let axes = self.number(count)?.filter(|axes| (1..=16).contains(axes));
        let axes = axes.ok_or_else(|| damaged!("the header has no valid `{count}`"))?;
        self.numbers(sizes, axes)?.ok_or_else(|| damaged!("the header has no `{sizes}`"))
    }
}
