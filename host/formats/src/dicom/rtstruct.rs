//! Radiotherapy structure sets, drawn as label volumes.

use dicom_dictionary_std::tags;
use voxfuse_volume::{Bounds, DAffine3, DMat3, DVec3, Grid, Label, Volume};

use super::contours::{self, Contour};
use super::dataset::DataSet;
use super::file::with_header;
use super::painter::{Painter, Region};
use crate::NoticeKind::{Inconsistent, Placement, Selection};
use crate::error::{Parsed, damaged, unsupported};
use crate::job::Job;
use crate::layout::FLIP_LPS;
use crate::limits::check_count;
use crate::source::Source;

const MAX_REGIONS: usize = 4096;

pub(super) fn read(source: &Source, job: &mut Job) -> Parsed<Volume> {
    let mut regions =
        with_header(source, |header| header.intact.and_then(|()| regions(header.set)))?;
    let open: Vec<_> = regions
        .extract_if(.., |region| region.shape.is_empty())
        .map(|region| region.label.name)
        .collect();
    if regions.is_empty() {
        return Err(unsupported!(
            "the structure set has no closed contours, so there is nothing to fill"
        ));
    }
    if !open.is_empty() {
        job.notice(Selection, format!("left out what has no closed contours: {}", open.join(", ")));
    }
    let all: Vec<&Contour> = regions.iter().flat_map(|region| &region.shape).collect();
    let grid = match job.options.reference {
        Some(grid) => grid,
        None => {
            job.notice(Placement, "contours have no grid, so one of 1 mm was laid around them; for a scan's own use `convert --like` or `info --mask`");
            grid_around(&all, job.options.spacing)?
        }
    };
    let mut painter = Painter::new(grid, &regions, job)?;
    let done = job.progress.counter("Filling contours", regions.len());
    let mut filled = Vec::new();
    for region in regions.iter().filter(|region| painter.wants(region.id)) {
        filled.push((region, contours::fill(&region.shape, &all, &grid)));
        done()?;
    }
    // The largest go first, so that a tumour stays visible inside the body's outline.
    filled.sort_by_cached_key(|(_, runs)| {
        std::cmp::Reverse(runs.iter().map(|run| run.length).sum::<usize>())
    });
    for (region, runs) in filled {
        if runs.is_empty() {
            job.notice(
                Inconsistent,
                format!(
                    "`{}` holds no voxel's centre; check that the contours belong to this scan",
                    region.label.name
                ),
            );
        }
        painter.paint(region.id, runs.iter().flat_map(contours::Run::positions));
    }
    painter.finish(job)
}

fn regions(set: DataSet) -> Parsed<Vec<Region<Vec<Contour>>>> {
    let (names, shapes) =
        (set.items(tags::STRUCTURE_SET_ROI_SEQUENCE), set.items(tags::ROI_CONTOUR_SEQUENCE));
    check_count(names.len().max(shapes.len()), MAX_REGIONS, "regions")?;
    let mut regions = Vec::new();
    for roi in &shapes {
        let number = roi.hint(tags::REFERENCED_ROI_NUMBER);
        let name = names
            .iter()
            .find(|named| named.hint(tags::ROI_NUMBER) == number)
            .map(|named| named.text(tags::ROI_NAME));
        let mut shape = Vec::new();
        for contour in roi.items(tags::CONTOUR_SEQUENCE) {
            let numbers = contour.decimals(tags::CONTOUR_DATA)?;
            let ((points, []), true) =
                (numbers.as_chunks::<3>(), numbers.iter().all(|number| number.abs() < 1e6))
            else {
                return Err(damaged!("a contour is not a list of points in a patient"));
            };
            if points.len() >= 3 && contour.code(tags::CONTOUR_GEOMETRIC_TYPE).starts_with("CLOSED")
            {
                shape.push(
                    points.iter().map(|&point| FLIP_LPS.transform_point3(point.into())).collect(),
                );
            }
        }
        let [red, green, blue] = roi
            .array(tags::ROI_DISPLAY_COLOR)
            .ok()
            .flatten()
            .unwrap_or([255.0; 3])
            .map(|level| (level / 255.0).clamp(0.0, 1.0) as f32);
        let id = number.unwrap_or(0.0) as u16;
        regions.push(Region {
            id,
            label: Label {
                name: name.unwrap_or_else(|| format!("ROI {id}")),
                colour: [red, green, blue, 1.0],
            },
            shape,
        });
    }
    // Zero is the background, so such numbers cannot be kept.
    let ids: std::collections::BTreeSet<u16> = regions.iter().map(|region| region.id).collect();
    if ids.contains(&0) || ids.len() < regions.len() {
        regions.iter_mut().zip(1..).for_each(|(region, id)| region.id = id);
    }
    Ok(regions)
}

/// A grid with a slice in each plane of contours, and a voxel of margin.
fn grid_around(all: &[&Contour], spacing: Option<[f64; 3]>) -> Parsed<Grid> {
    let normal = contours::normal_of(all.iter().copied())
        .ok_or_else(|| damaged!("no contour encloses an area"))?;
    let normal = normal * normal[normal.abs().max_position()].signum();
    let heights: Vec<f64> =
        contours::by_plane(all.iter().copied(), normal).iter().map(|plane| plane.0).collect();
    let across = if normal.x.abs() < 0.9 { DVec3::NEG_X } else { DVec3::NEG_Y }
        .reject_from_normalized(normal)
        .normalize();
    let spacing = spacing.unwrap_or([1.0, 1.0, contours::slice_step(&heights).unwrap_or(1.0)]);
    let axes = DMat3::from_cols(across, normal.cross(across), normal)
        * DMat3::from_diagonal(spacing.into());
    let to_index = axes.inverse();
    let bounds = Bounds::around(all.iter().copied().flatten().map(|&point| to_index * point));
    let shape = (bounds.size().round() + 3.0).to_array().map(|side| side as usize);
    check_count(
        shape.iter().fold(1, |count, &side| side.saturating_mul(count)),
        1 << 30,
        "voxels around the contours",
    )?;
    Ok(Grid::new(
        shape,
        DAffine3::from_mat3_translation(axes, axes * (bounds.min - DVec3::new(0.5, 0.5, 1.0))),
    )?)
}
