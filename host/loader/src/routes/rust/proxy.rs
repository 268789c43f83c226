//! The SDK's traits, implemented by calling a library's tables.

use serde::de::DeserializeOwned;
use voxfuse_plugin::abi::{
    Answer, Call, Fusion1, Metric1, Projection1, Reply, ToneMap1, Transfer1,
};
use voxfuse_plugin::{
    Block, Curve, Declaration, Fusion, Job, Layers, Metric, Output, OutputKind, Prepared,
    Projection, Rays, Result, Scoring, ToneMap, Transfer,
};

use super::services::Offer;

/// One plugin behind the table `I`.
pub(super) struct Proxy<I: 'static> {
    table: &'static I,
    instance: *const (),
    declaration: Declaration,
}

// SAFETY: the instance is a plugin, which is `Send + Sync`, and it is never freed.
unsafe impl<I: Sync> Send for Proxy<I> {}
// SAFETY: as above.
unsafe impl<I: Sync> Sync for Proxy<I> {}

impl<I> Proxy<I> {
    /// # Safety
    /// `table` and `instance` must come from one entry of a library whose layouts were checked.
    pub unsafe fn new(table: &'static I, instance: *const (), declaration: Declaration) -> Self {
        Self { table, instance, declaration }
    }

    /// Hands `function` a call that is valid, for this table, until it returns.
    fn call(&self, job: &Job, function: impl FnOnce(Call) -> Answer) -> Result<Reply> {
        let (setup, host) = job.parts();
        let offer = Offer::new(host);
        let answer = function(Call {
            instance: self.instance,
            setup: setup.json().into(),
            services: offer.services(),
        });
        match offer.failure.into_inner() {
            Some(failure) => Err(failure.into()),
            None => answer.into_result().map_err(|message| message.as_str().into()),
        }
    }
}

fn parse<T: DeserializeOwned>(reply: &Reply) -> Result<T> {
    serde_json::from_str(&reply.json)
        .map_err(|error| format!("its result needs a newer voxfuse ({error})").into())
}

impl Fusion for Proxy<Fusion1> {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        // SAFETY: `call` makes a valid call for this table.
        let reply = self.call(job, |call| unsafe { (self.table.prepare)(call) })?;
        Ok(parse::<Prepared>(&reply)?.numbers(reply.numbers.iter().copied()))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let (prepared, colour) = (block.prepared().into(), out.kind() == OutputKind::Colour);
        // SAFETY: as above.
        self.call(block, |call| unsafe {
            (self.table.fuse)(call, block.region(), prepared, colour, out.numbers().into())
        })?;
        Ok(())
    }
}

impl Transfer for Proxy<Transfer1> {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        // SAFETY: `call` makes a valid call for this table.
        let reply = self.call(job, |call| unsafe { (self.table.design)(call) })?;
        let mut layers: Layers = parse(&reply)?;
        let tables = reply.numbers.as_chunks().0.chunks((layers.rows * layers.columns).max(1));
        layers
            .layers
            .iter_mut()
            .zip(tables)
            .for_each(|(layer, table)| layer.table = table.to_vec());
        Ok(layers)
    }
}

impl ToneMap for Proxy<ToneMap1> {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn curve(&self, job: &Job) -> Result<Curve> {
        // SAFETY: `call` makes a valid call for this table.
        let reply = self.call(job, |call| unsafe { (self.table.curve)(call) })?;
        let mut curve: Curve = parse(&reply)?;
        curve.tones = reply.numbers.into();
        Ok(curve)
    }
}

impl Projection for Proxy<Projection1> {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn project(&self, rays: &Rays) -> Result<Vec<f32>> {
        let samples = rays.sample_slice().into();
        // SAFETY: `call` makes a valid call for this table.
        let reply = self.call(rays, |call| unsafe {
            (self.table.project)(call, samples, rays.steps(), rays.step_mm())
        })?;
        Ok(reply.numbers.into())
    }
}

impl Metric for Proxy<Metric1> {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn score(&self, scoring: &Scoring) -> Result<Option<f64>> {
        // SAFETY: `call` makes a valid call for this table.
        parse(&self.call(scoring, |call| unsafe { (self.table.score)(call) })?)
    }
}
