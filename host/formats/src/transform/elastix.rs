//! elastix's `TransformParameters.N.txt`.
//!
//! Each line is `(Name value ...)`. A file holds one ITK transform, and may name another file as the
//! *initial* transform, which is applied before it, or is added to it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, Transform};

use super::entry::{Entry, Mapping};
use super::itk;
use super::reading::{TransformReading, in_world, invertible, unknown_kind};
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

pub(super) fn read(path: &Path, reading: &mut TransformReading) -> Parsed<Transform> {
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
    let links: Vec<Link> =
        chain.iter().rev().map(|file| file.link(reading)).collect::<Parsed<_>>()?;
    let is_undirected = chain[0].word("UseDirectionCosines") == Some("false");
    let linear = links.iter().try_fold(DAffine3::IDENTITY, |initial, link| link.after(initial));
    match linear {
        Some(fixed_to_moving) if is_undirected => {
            let grids = reading.grids("a transform that ignores the volumes' directions")?;
            Ok(in_world(invertible(fixed_to_moving)?.inverse(), grids, undirected).into())
        }
        Some(fixed_to_moving) => Ok(itk::other_convention(fixed_to_moving)?.into()),
        None if is_undirected => Err(unsupported!(
            "this B-spline ignores the volumes' directions; register again with `UseDirectionCosines` true"
        )),
        None => reading.tabulate(|point| {
            links.iter().fold(point, |initial, link| link.moving_point(point, initial))
        }),
    }
}

/// One file's transform, from fixed to moving points in LPS.
struct Link {
    mapping: Mapping,
    /// Its displacements add to those of the initial transform, instead of following it.
    is_added: bool,
}

impl Link {
    /// Together with the `initial` transform; none if it deforms.
    fn after(&self, initial: DAffine3) -> Option<DAffine3> {
        let Mapping::Linear(own) = self.mapping else { return None };
        if !self.is_added {
            return Some(own * initial);
        }
        let matrix = own.matrix3 + initial.matrix3 - DMat3::IDENTITY;
        Some(DAffine3::from_mat3_translation(matrix, own.translation + initial.translation))
    }

    /// Where `point` leads, if the initial transform leads it to `initial`.
    fn moving_point(&self, point: DVec3, initial: DVec3) -> DVec3 {
        if self.is_added {
            initial + self.mapping.moving_point(point) - point
        } else {
            self.mapping.moving_point(initial)
        }
    }
}

/// The files of the initial transforms of `path`, as far as they can be followed.
pub(crate) fn initial_files(path: &Path) -> Vec<PathBuf> {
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

    fn link(&self, reading: &TransformReading) -> Parsed<Link> {
        let is_added = match self.word("HowToCombineTransforms").unwrap_or("Compose") {
            "Compose" => false,
            "Add" => true,
            other => {
                return Err(damaged!("`{}` is no way to combine transforms", printable(other)));
            }
        };
        let entry = match self.word("Transform") {
            Some(kind @ ("BSplineTransform" | "RecursiveBSplineTransform")) => {
                reading.allow_deformation(kind)?;
                self.spline()?
            }
            _ => self.linear()?,
        };
        Ok(Link { mapping: entry.mapping()?, is_added })
    }

    fn axes(&self) -> Parsed<usize> {
        match self.word("FixedImageDimension").unwrap_or("3") {
            "2" => Ok(2),
            "3" => Ok(3),
            other => Err(unsupported!(
                "this transform has {} dimensions; register one frame at a time",
                printable(other)
            )),
        }
    }

    fn spline(&self) -> Parsed<Entry> {
        let is_cubic = self.word("BSplineTransformSplineOrder").is_none_or(|order| order == "3");
        let is_cyclic = self.word("UseCyclicTransform") == Some("true");
        let is_offset =
            self.numbers("GridIndex").is_ok_and(|first| first.iter().any(|n| *n != 0.0));
        if !is_cubic || is_cyclic || is_offset {
            return Err(unsupported!(
                "only a plain cubic B-spline can be read; have transformix write its displacement field"
            ));
        }
        let axes = self.axes()?;
        let by_columns = self.numbers("GridDirection")?;
        let by_rows = (0..axes * axes).filter_map(|n| by_columns.get(n % axes * axes + n / axes));
        let mut fixed = Vec::new();
        for name in ["GridSize", "GridOrigin", "GridSpacing"] {
            fixed.extend(self.numbers(name)?);
        }
        fixed.extend(by_rows);
        self.entry("BSplineTransform", fixed)
    }

    fn entry(&self, kind: &str, fixed: Vec<f64>) -> Parsed<Entry> {
        let axes = self.axes()?;
        let parameters = self.numbers("TransformParameters")?;
        Ok(Entry { name: format!("{kind}_double_{axes}_{axes}"), parameters, fixed: Some(fixed) })
    }

    fn linear(&self) -> Parsed<Entry> {
        let kind = self.word("Transform").ok_or_else(|| damaged!("there is no `Transform`"))?;
        let axes = self.axes()?;
        let itk_kind = match kind {
            "TranslationTransform" => return self.entry(kind, Vec::new()),
            "AffineTransform" => kind.to_owned(),
            "EulerTransform" => format!("Euler{axes}DTransform"),
            "SimilarityTransform" => format!("Similarity{axes}DTransform"),
            _ => return Err(unknown_kind(kind)),
        };
        let mut fixed = self.numbers("CenterOfRotationPoint")?;
        if fixed.len() != axes {
            return Err(damaged!("`CenterOfRotationPoint` should hold {axes} numbers"));
        }
        if axes == 3 {
            fixed.push(f64::from(self.word("ComputeZYX") == Some("true")));
        }
        self.entry(&itk_kind, fixed)
    }
}
