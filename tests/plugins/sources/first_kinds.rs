// One plugin of each kind that the first SDK has, using every service of the host.
use voxfuse_plugin::prelude::*;

struct Old;

impl Fusion for Old {
    fn declare(&self) -> Declaration {
        Declaration::new("old", "Old")
            .source("a", SourceKind::Scalar)
            .param(Param::number("gain", 1.0))
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let peaks =
            job.map_slabs(|slab| slab.value(0).fold(f32::MIN, |max, &value| max.max(value)))?;
        let max = peaks.into_iter().fold(f32::MIN, f32::max);
        let stats = job.source(0).stats();
        assert!(stats.count == 0 || max == stats.max);
        job.log("prepared");
        Ok(Prepared::new().numbers([max]))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let gain = block.params().number("gain")?;
        let max = block.prepared()[0];
        out.map([block.value(0)], |[value]| gain * value + max)
    }
}

impl Transfer for Old {
    fn declare(&self) -> Declaration {
        Declaration::new("old", "Old")
    }

    fn design(&self, _: &Job) -> Result<Layers> {
        Ok(Layers::new(0.0, 1.0, 2).layer("grey", |value| [value; 4]))
    }
}

impl ToneMap for Old {
    fn declare(&self) -> Declaration {
        Declaration::new("old", "Old")
    }

    fn curve(&self, _: &Job) -> Result<Curve> {
        Ok(Curve::linear(0.0, 100.0))
    }
}

impl Projection for Old {
    fn declare(&self) -> Declaration {
        Declaration::new("old", "Old")
    }

    fn project(&self, rays: &Rays) -> Result<Vec<f32>> {
        Ok(rays.iter().map(|ray| ray[ray.len() / 2]).collect())
    }
}

export!(fusion: Old, transfer: Old, tone_map: Old, projection: Old);
