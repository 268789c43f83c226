//! Parameters and prepared numbers, as WGSL declarations and as the bytes behind them.

use std::fmt::Write;

/// Prepared numbers up to this many ride in the uniform buffer.
const INLINE_PREPARED: usize = 32;
/// Up to this many, as of a colour table, stay in it. OpenGL's may be as small as 16 KiB.
const UNIFORM_PREPARED: usize = 3584;

/// Where a shader finds the prepared numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Keeping {
    /// Copied from the uniform buffer once.
    Inline,
    /// Read from the uniform buffer. Software adapters read storage slowly, and llvmpipe's OpenGL
    /// in Mesa 22 gives 0 to a ray that has left a loop before its neighbours.
    Uniform,
    Storage,
}

/// The value of one parameter, which WGSL reads as `params.NAME`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An `f32`. NaN, for an optional number that was not given, becomes `missing()`.
    Float(f32),
    /// An `i32`.
    Int(i32),
    /// A `bool`.
    Bool(bool),
    /// The index of a choice, as a `u32`.
    Choice(u32),
    /// A `vec4f`.
    Colour([f32; 4]),
    /// An array of `f32`, padded with zeros to at least `SOURCES` entries. Its true length is the
    /// `i32` `params.NAME_count`.
    List(Vec<f32>),
}

/// What a function reads besides its sources.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Arguments {
    /// Parameters by name. In WGSL a hyphen becomes an underscore, and a reserved word such as
    /// `target` gains one at its end.
    pub params: Vec<(String, Value)>,
    /// What the plugin's *prepare* step returned, read as `prepared(i)`. NaN becomes `missing()`.
    pub prepared: Vec<f32>,
}

/// One member of `params`.
struct Member {
    name: String,
    /// The WGSL type, which is also its constructor.
    kind: String,
    /// The type that each word is read as.
    word_kind: &'static str,
    words: Vec<u32>,
}

impl Arguments {
    /// Parameters, and the numbers from *prepare*.
    pub fn new(params: Vec<(String, Value)>, prepared: Vec<f32>) -> Self {
        Self { params, prepared }
    }

    pub(super) fn quickest_keeping(&self) -> Keeping {
        match self.prepared.len() {
            ..=INLINE_PREPARED => Keeping::Inline,
            count if count <= UNIFORM_PREPARED => Keeping::Uniform,
            _ => Keeping::Storage,
        }
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.members(1).into_iter().map(|member| member.name).collect()
    }

    fn members(&self, sources: usize) -> Vec<Member> {
        let mut members: Vec<Member> = Vec::new();
        let mut add = |name: &str, kind: &str, word_kind, words| {
            let mut name = identifier(name);
            while members.iter().any(|member| member.name == name) {
                name.push('_');
            }
            members.push(Member { name, kind: kind.to_owned(), word_kind, words });
        };
        for (name, value) in &self.params {
            match value {
                Value::Float(number) => add(name, "f32", "f32", padded(&[*number], 1)),
                Value::Int(number) => add(name, "i32", "i32", vec![number.cast_unsigned()]),
                Value::Bool(flag) => add(name, "bool", "u32", vec![u32::from(*flag)]),
                Value::Choice(index) => add(name, "u32", "u32", vec![*index]),
                Value::Colour(colour) => add(name, "vec4f", "f32", padded(colour, 4)),
                Value::List(list) => {
                    let words = padded(list, sources);
                    add(name, &format!("array<f32, {}>", words.len()), "f32", words);
                    add(&format!("{name}_count"), "i32", "i32", vec![list.len() as u32]);
                }
            }
        }
        members
    }

    /// Declares `params`, `prepared` and the `setup` function that fills them.
    pub(super) fn wgsl(
        &self,
        sources: usize,
        keeping: Keeping,
        group: u32,
        binding: u32,
    ) -> String {
        let mut next = 0;
        let mut read = |kind: &str, word_kind: &str, count: usize| {
            let words = (next..next + count)
                .map(|at| format!("bitcast<{word_kind}>(voxfuse_words[{}][{}])", at / 4, at % 4));
            next += count;
            format!("{kind}({})", words.collect::<Vec<_>>().join(", "))
        };
        let mut fields = String::new();
        let mut setup = String::new();
        for Member { name, kind, word_kind, words } in self.members(sources) {
            let _ = write!(fields, "{name}: {kind}, ");
            let _ = writeln!(setup, "    params.{name} = {};", read(&kind, word_kind, words.len()));
        }
        let prepared = if keeping == Keeping::Inline {
            let count = self.prepared.len().max(1);
            let kind = format!("array<f32, {count}>");
            let _ = writeln!(setup, "    prepared = {};", read(&kind, "f32", count));
            format!("var<private> prepared: {kind};")
        } else if keeping == Keeping::Uniform {
            let first = next;
            let last = self.prepared.len() - 1;
            next += self.prepared.len();
            format!(
                "fn prepared(index: u32) -> f32 {{ let at = {first}u + min(index, {last}u); \
                 return bitcast<f32>(voxfuse_words[at / 4u][at % 4u]); }}"
            )
        } else {
            // Mentioned here so that a layout derived from the shader always has the binding.
            setup.push_str("    let voxfuse_first = prepared[0];\n");
            format!("@group({group}) @binding({}) var<storage> prepared: array<f32>;", binding + 1)
        };
        format!(
            "struct VoxfuseParams {{ {fields}voxfuse_spare: u32 }}\n\
             var<private> params: VoxfuseParams;\n{prepared}\n\
             @group({group}) @binding({binding}) var<uniform> voxfuse_words: array<vec4u, {}>;\n\
             fn setup() {{\n    params.voxfuse_spare = voxfuse_words[0][0];\n{setup}}}\n",
            next / 4 + 1
        )
    }

    pub(super) fn uniform_bytes(&self, sources: usize, keeping: Keeping) -> Vec<u8> {
        let mut words: Vec<u32> = self.members(sources).into_iter().flat_map(|m| m.words).collect();
        if keeping != Keeping::Storage {
            words.extend(padded(&self.prepared, 1));
        }
        words.resize((words.len() / 4 + 1) * 4, 0);
        words.into_iter().flat_map(u32::to_le_bytes).collect()
    }

    pub(super) fn storage_bytes(&self) -> Vec<u8> {
        padded(&self.prepared, 1).into_iter().flat_map(u32::to_le_bytes).collect()
    }
}

/// The bits of `numbers`, with zeros up to `least` and NaN as the contract's `missing()`.
fn padded(numbers: &[f32], least: usize) -> Vec<u32> {
    let bits = numbers.iter().map(|&n| if n.is_nan() { -3.0e38_f32 } else { n }.to_bits());
    bits.chain(std::iter::repeat(0)).take(numbers.len().max(least)).collect()
}

/// A parameter's name as a WGSL identifier, so that no name can be read as code.
fn identifier(name: &str) -> String {
    let mut word: String =
        name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if !word.starts_with(|c: char| c.is_ascii_alphabetic()) {
        word.insert(0, 'p');
    }
    if naga::keywords::wgsl::RESERVED.contains(&word.as_str()) {
        word.push('_');
    }
    word
}
