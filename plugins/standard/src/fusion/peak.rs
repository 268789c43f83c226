//! `peak`: the greatest physical value over sources or frames, such as a dynamic PET's peak SUV.

use voxfuse_plugin::prelude::*;

use super::shared;

pub struct Peak;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> f32 {
    var peak = missing();
    var position = missing();
    for (var i = 0; i < SOURCES; i++) {
        if s[i].present && s[i].value > peak {
            peak = s[i].value;
            position = f32(i);
        }
    }
    return select(peak, position, params.report == 1u);
}";

#[derive(Choice, PartialEq)]
enum Report {
    Value,
    Position,
}

#[derive(Params)]
struct Settings {
    /// The peak itself, or the first source that reaches it, counted from 0.
    report: Report,
}

impl Fusion for Peak {
    fn declare(&self) -> Declaration {
        crate::declaration("peak", "Peak value")
            .summary("Takes the greatest physical value over any number of sources or frames.")
            .citation(crate::BAUM)
            .source("frame", SourceKind::Scalar)
            .more_sources("further", SourceKind::Scalar)
            .params::<Settings>()
            .transparent_with_sources()
            .wgsl(WGSL)
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        Ok(match job.settings::<Settings>()?.report {
            Report::Value => shared::physical(job),
            Report::Position => Prepared::new().range(0.0, (job.source_count() - 1) as f32),
        })
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let frames = shared::values(block);
        let out = out.scalar_slice()?;
        shared::greatest(&frames, out);
        if block.settings::<Settings>()?.report == Report::Position {
            for (voxel, peak) in out.iter_mut().enumerate() {
                let position = frames.iter().position(|frame| frame[voxel] == *peak);
                *peak = position.map_or(f32::NAN, |position| position as f32);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::{Test, TestSource};

    use super::*;
    use crate::reference::{NAN, assert_close};

    #[test]
    fn the_peak_of_many_frames_keeps_their_unit() {
        let frames = || {
            (0..40_u8).map(f32::from).fold(Test::new(), |test, time| {
                let frame = TestSource::new([9.0 - (time - 12.0).abs(), -time - 1.0, NAN]);
                test.source(frame.unit("SUV").modality("PT"))
            })
        };
        let fused = frames().fuse(&Peak).unwrap();
        assert_close(&fused.values(), &[9.0, -1.0, NAN], 0.0);
        assert_eq!(fused.prepared.unit.as_deref(), Some("SUV"));
        let positions = frames().param("report", "position").fuse(&Peak).unwrap();
        assert_close(&positions.values(), &[12.0, 0.0, NAN], 0.0);
    }

    #[test]
    fn mixed_units_are_warned_of() {
        let source = |unit| TestSource::new([1.0]).unit(unit);
        let test = Test::new().source(source("SUV")).source(source("Bq/ml"));
        assert_eq!(test.fuse(&Peak).unwrap().prepared.unit, None);
        assert!(test.messages()[0].contains("SUV, Bq/ml"));
    }
}
