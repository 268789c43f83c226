//! `fill-offset`: a CT whose soft tissue is filled with other scans, each moved to values of its own.

use voxfuse_plugin::prelude::*;

use crate::levels::{self, Levels, Scan};

pub struct FillOffset;

/// The share of its hottest value above which a PET counts as uptake.
const PET_THRESHOLD: f32 = 0.4;

/// A source that is left fewer distinct floats than this, once it is moved, earns a warning.
const FEWEST_LEVELS: f32 = 256.0;
/// The share of the base's range by which interpolation and 16-bit textures blur the blank value.
const BLANK_BLUR: f32 = 1.0 / 8192.0;

// The prepared numbers are rows of four: the base's, then one for each filling source.
const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> f32 {
    let base = s[0].value;
    var fused = select(missing(), clamp(base, prepared(0), prepared(1)), s[0].present);
    let is_blank = s[0].present && abs(base - params.blank) <= prepared(3);
    let is_bone = s[0].present && base >= params.bone && base <= prepared(2);
    let is_air = s[0].present && base < params.air;
    if select(!is_bone && !is_air, is_blank, params.rule == 1u) {
        for (var i = 1; i < SOURCES; i++) {
            if s[i].present && s[i].value > prepared(4 * i + 2) {
                fused = clamp(s[i].value + prepared(4 * i + 3), prepared(4 * i), prepared(4 * i + 1));
            }
        }
    }
    return fused;
}";

#[derive(Choice, PartialEq)]
enum Rule {
    NotBone,
    Blank,
}

#[derive(Params)]
struct Settings {
    /// Fill wherever the CT is not bone, or only where it was cleared to `blank`.
    rule: Rule,
    /// Where bone starts.
    #[param(default = 200.0, unit = "HU")]
    bone: f32,
    /// Leave the CT unfilled below this.
    #[param(unit = "HU")]
    air: Option<f32>,
    /// The cleared value, for `rule=blank`.
    #[param(default = 0.0)]
    blank: f32,
    /// For each filling source, the value up to which it is background; by default from its
    /// histogram.
    background: Vec<f32>,
}

impl Fusion for FillOffset {
    fn declare(&self) -> Declaration {
        crate::declaration("fill-offset", "Fill and offset")
            .summary("Keeps a CT's bone and fills its soft tissue from an MRI, and from a PET.")
            .description(
                "A voxel that may be filled takes the last source that is foreground there, plus \
                 the greatest value of all before it: MRI + max(CT). Each source keeps its own \
                 transfer function and layers, moved by the same offset.",
            )
            .citation(crate::HE)
            .source("ct", SourceKind::Scalar)
            .source("mri", SourceKind::Scalar)
            .more_sources("further", SourceKind::Scalar)
            .params::<Settings>()
            .wgsl(WGSL)
            .transparent_with_sources()
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let base = job.source(0);
        let Settings { rule, background: given, .. } = job.settings()?;
        if given.len() >= job.source_count() {
            return Err("`background` takes one value for each source after the first".into());
        }
        let by_blank = rule == Rule::Blank;
        if !by_blank && matches!(Scan::of(base), Scan::Mri | Scan::Pet) {
            job.warn(
                "the first source is not a CT, so `bone` means nothing in it: give the CT first",
            );
        }

        let [min, mut top] = levels::range(base);
        // A base that was filled before has bone only in its first segment.
        let bone_end = match base.segments() {
            [first, _, ..] => first.max,
            _ => f32::MAX,
        };
        let tolerance = ((top - min) * BLANK_BLUR).min(0.5);
        let mut prepared = Prepared::new().numbers([min, top, bone_end, tolerance]);
        prepared.segments = segments(base, [min, top], 0.0);

        for source in job.sources().skip(1) {
            let threshold = given.get(source.index() - 1).copied();
            let threshold = threshold.unwrap_or_else(|| background(source, by_blank));
            let [least, most] = levels::range(source);
            let offset = top - threshold.max(least).min(0.0);
            let start = (threshold.max(least) + offset).max(top.next_up());
            top = (most + offset).max(start);
            if !top.is_finite() {
                return Err(
                    "the sources' values add up to more than a float holds: scale them down".into(),
                );
            }
            if most > least && most - least < FEWEST_LEVELS * (top.next_up() - top) {
                let name = source.name();
                job.warn(format!("`{name}` loses precision when {offset} is added: scale it up"));
            }
            prepared.numbers.extend([start, top, threshold, offset]);
            prepared.segments.extend(segments(source, [start, top], offset));
        }
        Ok(prepared.range(min, top))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { rule, bone, air, blank, .. } = block.settings()?;
        let by_blank = rule == Rule::Blank;
        let air = air.unwrap_or(f32::MIN);
        let rows = block.prepared().as_chunks::<4>().0;
        let [min, max, bone_end, tolerance] = rows[0];
        let may_fill = |ct: f32| match by_blank {
            true => (ct - blank).abs() <= tolerance,
            false => !((bone..=bone_end).contains(&ct) | (ct < air)),
        };

        // Cubic interpolation overshoots, so every value is held inside its own segment.
        out.map([block.value(0)], |[ct]| ct.clamp(min, max))?;
        let out = out.scalar_slice()?;
        for (source, &[start, end, threshold, offset]) in rows.iter().enumerate().skip(1) {
            let inputs = block.value_slice(0).iter().zip(block.value_slice(source));
            for (out, (&ct, &value)) in out.iter_mut().zip(inputs) {
                let fills = (value > threshold) & may_fill(ct);
                *out = if fills { (value + offset).clamp(start, end) } else { *out };
            }
        }
        Ok(())
    }
}

/// The value up to which a filling source is background.
fn background(source: Source, by_blank: bool) -> f32 {
    match source.segments() {
        [first, ..] => first.min.next_down(),
        [] if Scan::of(source) == Scan::Pet => PET_THRESHOLD * Levels::of(source).hot(),
        // The blank says where to fill, and the MRI is expected to be stripped too.
        [] if by_blank => levels::range(source)[0].min(0.0),
        [] => Levels::of(source).threshold,
    }
}

/// The segments of the result that show `source`: its own, moved, or else one for all of it.
fn segments(source: Source, [start, end]: [f32; 2], offset: f32) -> Vec<Segment> {
    let segment = |min: f32, max: f32| {
        Segment::new(source.index(), min.max(start), max.min(end)).offset(offset)
    };
    if source.segments().is_empty() {
        return vec![segment(start, end)];
    }
    let moved = source.segments().iter();
    let moved = moved.map(|own| segment(own.min + offset, own.max + offset).name(&own.name));
    moved.filter(|segment| segment.min <= segment.max).collect()
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::{Test, TestSource};

    use super::*;
    use crate::reference::{NAN, assert_close};

    #[test]
    fn untouched_scans_keep_bone_and_air_and_take_soft_tissue() {
        let test = Test::new()
            .source([-1000.0, 30.0, 0.0, 900.0, 40.0, 35.0, NAN, NAN])
            .source([6.0, 300.0, 280.0, 310.0, 9.0, NAN, 250.0, 4.0]);
        let fused = test.fuse(&FillOffset).unwrap();
        assert_close(
            &fused.values(),
            &[-1000.0, 1200.0, 1180.0, 900.0, 40.0, 35.0, 1150.0, NAN],
            0.0,
        );
        let [ct, mri] = &fused.prepared.segments[..] else { panic!("two segments") };
        assert_eq!((ct.source, ct.min, ct.max, ct.offset), (0, -1000.0, 900.0, 0.0));
        assert_eq!((mri.source, mri.max, mri.offset), (1, 1210.0, 900.0));
    }

    #[test]
    fn the_papers_rule_fills_only_the_blank() {
        let test = Test::new()
            .source([0.0, 0.0, 0.0, 30.0, 3271.0])
            .source([1.0, 0.0, 2835.0, 500.0, 9.0]);
        let fused = test.param("rule", "blank").fuse(&FillOffset).unwrap();
        assert_eq!(fused.values(), [3272.0, 0.0, 6106.0, 30.0, 3271.0]);
    }

    #[test]
    fn negative_values_stay_out_of_the_cts_range() {
        let test = Test::new().source([0.0, 0.0, 0.0, 1000.0]).source([-900.0, -500.0, 20.0, 0.0]);
        let fused = test.param("background", -800).fuse(&FillOffset).unwrap();
        assert_eq!(fused.values(), [0.0, 1300.0, 1820.0, 1000.0]);
    }

    #[test]
    fn hot_pet_comes_on_top_of_three_tissue_intervals() {
        let tissues = TestSource::new([0.0, 500.0, 1500.0, 2500.0, 2950.0])
            .segment(Segment::new(0, 1.0, 1000.0).name("csf"))
            .segment(Segment::new(0, 1001.0, 2000.0).name("grey-matter"))
            .segment(Segment::new(0, 2001.0, 3000.0).name("white-matter"));
        let pet = TestSource::new([0.0, 1.0, 2.0, 10.0, 1.0]).modality("PT");
        let test = Test::new().source([1000.0, 5.0, 35.0, 25.0, 25.0]).source(tissues).source(pet);
        let fused = test.fuse(&FillOffset).unwrap();
        assert_eq!(fused.values(), [1000.0, 1500.0, 2500.0, 3960.0, 3950.0]);
        let segments = fused.prepared.segments.iter();
        let found: Vec<_> =
            segments.map(|part| (part.name.as_str(), part.source, part.offset)).collect();
        let tissue = |name| (name, 1, 1000.0);
        let tissues = ["csf", "grey-matter", "white-matter"].map(tissue);
        assert_eq!(found, [&[("", 0, 0.0)], &tissues[..], &[("", 2, 3950.0)]].concat());
    }

    #[test]
    fn every_value_lies_in_the_segment_of_the_source_that_gave_it() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let mut source = || {
                let scale = 10_f32.powi(random.i32(-4..6));
                let shift = random.f32() * 2.0 - 1.5;
                (0..32).map(|_| (random.f32() + shift) * scale).collect::<Vec<f32>>()
            };
            let sources = [source(), source(), source()];
            let test = sources.iter().fold(Test::new(), |test, source| test.source(source.clone()));
            let fused = test.fuse(&FillOffset).unwrap();
            for (voxel, value) in fused.values().into_iter().enumerate() {
                let mut segments = fused.prepared.segments.iter();
                let own = segments.find(|part| (part.min..=part.max).contains(&value)).unwrap();
                let error = sources[own.source][voxel] + own.offset - value;
                assert!(error.abs() <= 1e-6 * value.abs().max(own.offset.abs()));
            }
        }
    }

    #[test]
    fn a_sum_that_overflows_is_refused() {
        let error =
            Test::new().source([0.0, 3e38]).source([0.0, 3e38]).fuse(&FillOffset).unwrap_err();
        assert!(error.to_string().contains("scale them down"));
    }
}
