//! elastix's `TransformParameters.N.txt`.
//!
//! Each line is `(Name value ...)`. A file holds one ITK transform, and may name another file as the
//! *initial* transform, which is applied before it, or is added to it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use voxfuse_volume::{DAffine3, DMat3, Grid};

use super::itk::{self, Entry};
use super::{TransformReading, in_world, invertible, not_linear};
use crate::NoticeKind::Selection;
use crate::error::{Parsed, damaged, unsupported};
use crate::layout::FLIP_LPS;
use crate::source::Source;
use crate::text::{self, printable};

/// Longer chains of initial transforms run in a circle.
const MAX_CHAIN: usize = 64;

pub(super) fn recognise(text: &str) -> bool {
    fields(text).any(|(name, _)| name == "Transform")
}

pub(super) fn read(path: &Path, reading: &mut TransformReading) -> Parsed<DAffine3> {
    let mut chain = vec![Parameters::read(path)?];
    while let Some(initial) = chain[chain.len() - 1].initial_file() {
        if chain.len() == MAX_CHAIN {
            return Err(damaged!("the initial transforms name one another in a circle"));
        }
        let source = Source::File(initial.path.clone());
        if initial.is_guessed {
            reading.notice(
                Selection,
                format!(
                    "the initial transform is not where the file says; `{}` beside it was used",
                    source.name()
                ),
            );
        }
        if !initial.path.exists() {
            return Err(unsupported!(
                "the initial transform `{}` is missing; put it beside this file",
                printable(&source.name())
            ));
        }
        chain.push(source.named(|| Parameters::read(&initial.path))?);
    }
    let mut fixed_to_moving = DAffine3::IDENTITY;
    for link in chain.iter().rev() {
        fixed_to_moving = link.combined_with(fixed_to_moving)?;
    }
    if chain[0].word("UseDirectionCosines") == Some("false") {
        let grids = reading.grids("a transform that ignores the volumes' directions")?;
        return Ok(in_world(invertible(fixed_to_moving)?.inverse(), grids, undirected));
    }
    itk::other_convention(fixed_to_moving)
}

/// The files of the initial transforms of `path`, as far as they can be followed.
pub(super) fn initial_files(path: &Path) -> Vec<PathBuf> {
    const HEAD: usize = 1 << 16;
    let head = Source::File(path.to_owned()).head(HEAD).unwrap_or_default();
    if !recognise(&text::decode_lossy(&head).unwrap_or_default()) {
        return Vec::new();
    }
    let initial = |path: &PathBuf| Some(Parameters::read(path).ok()?.initial_file()?.path);
    std::iter::successors(Some(path.to_owned()), initial).skip(1).take(MAX_CHAIN).collect()
}

/// From voxels to the LPS of a volume whose axes are taken to be the world's.
fn undirected(grid: &Grid) -> DAffine3 {
    let origin = FLIP_LPS.transform_point3(grid.affine().translation);
    DAffine3::from_mat3_translation(DMat3::from_diagonal(grid.spacing().into()), origin)
}

fn fields(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.lines().filter_map(|line| {
        let (name, rest) = line.trim().strip_prefix('(')?.split_once(char::is_whitespace)?;
        // A quoted path may hold brackets, and a comment may follow.
        let quoted = rest.trim_start().strip_prefix('"');
        let (value, _) = quoted.map_or(rest.split_once(')'), |quoted| quoted.split_once('"'))?;
        Some((name, value.trim()))
    })
}

struct Parameters {
    path: PathBuf,
    fields: HashMap<String, String>,
}

struct InitialFile {
    path: PathBuf,
    /// The stated path leads nowhere, and this is a file of the same name.
    is_guessed: bool,
}

impl Parameters {
    fn read(path: &Path) -> Parsed<Self> {
        let text = text::decode_lossy(&Source::File(path.to_owned()).bytes()?)?;
        let fields = fields(&text).map(|(name, value)| (name.to_owned(), value.to_owned()));
        Ok(Self { path: path.to_owned(), fields: fields.collect() })
    }

    fn word(&self, name: &str) -> Option<&str> {
        self.fields.get(name).map(String::as_str)
    }

    fn numbers(&self, name: &str) -> Parsed<Vec<f64>> {
        let value = self.word(name).ok_or_else(|| damaged!("there is no `{name}`"))?;
        text::numbers(value, &format!("`{name}`"))
    }

    /// elastix writes the path as it was given, so it may be relative to wherever elastix was run,
    /// and results are often moved since.
    fn initial_file(&self) -> Option<InitialFile> {
        let names = ["InitialTransformParameterFileName", "InitialTransformParametersFileName"];
        let stated = names.into_iter().find_map(|name| self.word(name))?;
        if stated == "NoInitialTransform" {
            return None;
        }
        let stated = PathBuf::from(stated.replace('\\', "/"));
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let places = [folder.join(&stated), folder.join("..").join(&stated), stated.clone()];
        let is_other = |place: &PathBuf| place.canonicalize().ok() != self.path.canonicalize().ok();
        if let Some(path) = places.into_iter().find(|place| place.is_file()) {
            return Some(InitialFile { path, is_guessed: false });
        }
        let beside = Some(folder.join(stated.file_name().unwrap_or_default())).filter(is_other);
        Some(InitialFile { path: beside.unwrap_or(stated), is_guessed: true })
    }

    /// The map from fixed to moving points in LPS, given that of the initial transform.
    fn combined_with(&self, initial: DAffine3) -> Parsed<DAffine3> {
        let own = self.entry()?.affine()?;
        match self.word("HowToCombineTransforms").unwrap_or("Compose") {
            "Compose" => Ok(own * initial),
            // The displacements add up.
            "Add" => Ok(DAffine3::from_mat3_translation(
                own.matrix3 + initial.matrix3 - DMat3::IDENTITY,
                own.translation + initial.translation,
            )),
            other => Err(damaged!("`{}` is no way to combine transforms", printable(other))),
        }
    }

    fn entry(&self) -> Parsed<Entry> {
        let kind = self.word("Transform").ok_or_else(|| damaged!("there is no `Transform`"))?;
        let itk_kind = match kind {
            "TranslationTransform" | "AffineTransform" => kind,
            "EulerTransform" => "Euler3DTransform",
            "SimilarityTransform" => "Similarity3DTransform",
            _ => return Err(not_linear(kind)),
        };
        if self.word("FixedImageDimension").is_some_and(|dimension| dimension != "3") {
            return Err(not_linear(kind));
        }
        let mut fixed = match kind {
            "TranslationTransform" => vec![0.0; 3],
            _ => self.numbers("CenterOfRotationPoint")?,
        };
        if fixed.len() != 3 {
            return Err(damaged!("`CenterOfRotationPoint` should hold 3 numbers"));
        }
        fixed.push(f64::from(self.word("ComputeZYX") == Some("true")));
        let parameters = self.numbers("TransformParameters")?;
        Ok(Entry { name: format!("{itk_kind}_double_3_3"), parameters, fixed: Some(fixed) })
    }
}
