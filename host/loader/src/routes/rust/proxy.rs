//! Calls a library's tables.

use voxfuse_plugin::abi::{
    Call, Filter1, Fusion1, Metric1, Projection1, Reader1, ToneMap1, Transfer1,
};
use voxfuse_plugin::{OutputKind, Result};

use super::services::HostServices;
use crate::routes::remote::{Reply, Request, Route};

/// The table of a plugin's kind.
pub(super) enum Functions {
    Fusion(&'static Fusion1),
    Transfer(&'static Transfer1),
    ToneMap(&'static ToneMap1),
    Projection(&'static Projection1),
    Metric(&'static Metric1),
    Filter(&'static Filter1),
    Reader(&'static Reader1),
}

/// One plugin of a library.
pub(super) struct Proxy {
    functions: Functions,
    instance: *const (),
}

// SAFETY: the instance is a plugin, which is `Send + Sync`, and it is never freed.
unsafe impl Send for Proxy {}
// SAFETY: as above.
unsafe impl Sync for Proxy {}

impl Proxy {
    /// # Safety
    /// Both must come from one entry of a library whose layouts were checked.
    pub unsafe fn new(functions: Functions, instance: *const ()) -> Self {
        Self { functions, instance }
    }
}

impl Route for Proxy {
    fn call(&self, request: Request) -> Result<Reply> {
        let (setup, host) = request.job().parts();
        let services = HostServices::new(host);
        let call = Call {
            instance: self.instance,
            setup: setup.json().into(),
            services: services.table(),
        };
        // SAFETY: the instance belongs to the table, and all that is passed outlives the call.
        let answer = unsafe {
            match (&self.functions, request) {
                (Functions::Fusion(table), Request::Prepare(_)) => (table.prepare)(call),
                (Functions::Fusion(table), Request::Fuse(block, out)) => {
                    let colour = out.kind() == OutputKind::Colour;
                    (table.fuse)(
                        call,
                        block.region(),
                        block.prepared().into(),
                        colour,
                        out.numbers().into(),
                    )
                }
                (Functions::Transfer(table), Request::Design(_)) => (table.design)(call),
                (Functions::ToneMap(table), Request::Curve(_)) => (table.curve)(call),
                (Functions::Projection(table), Request::Project(rays)) => {
                    (table.project)(call, rays.sample_slice().into(), rays.steps(), rays.step_mm())
                }
                (Functions::Metric(table), Request::Score(_)) => (table.score)(call),
                (Functions::Filter(table), Request::Filter(_)) => (table.filter)(call),
                (Functions::Reader(table), Request::Read(_)) => (table.read)(call),
                (_, request) => return Err(format!("it has no `{}`", request.function()).into()),
            }
        };
        if let Some(failure) = services.failure.into_inner() {
            return Err(failure.into());
        }
        let reply = answer.into_result().map_err(String::from)?;
        Ok(Reply { json: reply.json.into(), numbers: reply.numbers.into() })
    }
}
