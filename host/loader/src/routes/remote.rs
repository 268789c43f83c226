//! The SDK's traits, implemented once for all code that lies beyond a boundary.

use serde::de::DeserializeOwned;
use voxfuse_plugin::{
    Block, Curve, Declaration, Filter, Filtering, Fusion, Image, Job, Kind, Layers, Metric, Output,
    Prepared, Projection, Rays, Reader, Reading, Result, Scoring, ToneMap, Transfer,
};

use crate::routes::opened::Code;

/// One call to a plugin.
pub(super) enum Request<'a, 'out> {
    Prepare(&'a Job<'a>),
    Fuse(&'a Block<'a>, &'a mut Output<'out>),
    Design(&'a Job<'a>),
    Curve(&'a Job<'a>),
    Project(&'a Rays<'a>),
    Score(&'a Scoring<'a>),
    Filter(&'a Filtering<'a>),
    Read(&'a Reading<'a>),
}

impl<'a> Request<'a, '_> {
    /// The name of the function that answers it.
    pub fn function(&self) -> &'static str {
        match self {
            Self::Prepare(_) => "prepare",
            Self::Fuse(..) => "fuse",
            Self::Design(_) => "design",
            Self::Curve(_) => "curve",
            Self::Project(_) => "project",
            Self::Score(_) => "score",
            Self::Filter(_) => "filter",
            Self::Read(_) => "read",
        }
    }

    pub fn job(&self) -> Job<'a> {
        match *self {
            Self::Prepare(job) | Self::Design(job) | Self::Curve(job) => *job,
            Self::Fuse(block, _) => **block,
            Self::Project(rays) => **rays,
            Self::Score(scoring) => ***scoring,
            Self::Filter(input) => ***input,
            Self::Read(file) => **file,
        }
    }

    /// The voxels that it is about: the block to fuse, or else the whole grid, kept in `whole`.
    pub fn block<'b>(&self, whole: &'b mut Option<Block<'a>>) -> &'b Block<'a> {
        match *self {
            Self::Fuse(block, _) => block,
            _ => whole.insert(self.job().whole()),
        }
    }
}

/// A result, in the form that [`voxfuse_plugin::abi::Reply`] documents.
#[derive(Default)]
pub(super) struct Reply {
    pub json: String,
    pub numbers: Vec<f32>,
}

impl Reply {
    fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        let unreadable =
            |error| format!("its result cannot be read ({error}): {}", self.json).into();
        serde_json::from_str(&self.json).map_err(unreadable)
    }

    fn into_image(self) -> Result<Image> {
        let mut image: Image = self.parse()?;
        image.numbers = self.numbers;
        Ok(image)
    }
}

/// A way to reach one plugin's code.
pub(super) trait Route: Send + Sync + 'static {
    fn call(&self, request: Request) -> Result<Reply>;
}

struct Remote {
    declaration: Declaration,
    route: Box<dyn Route>,
}

/// A plugin of the declared kind that is served by `route`.
pub(super) fn connect(declaration: Declaration, route: impl Route) -> Code {
    let remote = Box::new(Remote { declaration, route: Box::new(route) });
    match remote.declaration.kind {
        Kind::Transfer => Code::Transfer(remote),
        Kind::ToneMap => Code::ToneMap(remote),
        Kind::Projection => Code::Projection(remote),
        Kind::Metric => Code::Metric(remote),
        Kind::Filter => Code::Filter(remote),
        Kind::Reader => Code::Reader(remote),
        _ => Code::Fusion(remote),
    }
}

impl Fusion for Remote {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let reply = self.route.call(Request::Prepare(job))?;
        Ok(reply.parse::<Prepared>()?.numbers(reply.numbers))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        self.route.call(Request::Fuse(block, out)).map(drop)
    }
}

impl Transfer for Remote {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        let reply = self.route.call(Request::Design(job))?;
        let mut layers: Layers = reply.parse()?;
        let entries = layers.rows.saturating_mul(layers.columns).max(1);
        let tables = reply.numbers.as_chunks().0.chunks(entries);
        for (layer, table) in layers.layers.iter_mut().zip(tables) {
            layer.table = table.to_vec();
        }
        Ok(layers)
    }
}

impl ToneMap for Remote {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn curve(&self, job: &Job) -> Result<Curve> {
        let reply = self.route.call(Request::Curve(job))?;
        let mut curve: Curve = reply.parse()?;
        curve.tones = reply.numbers;
        Ok(curve)
    }
}

impl Projection for Remote {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn project(&self, rays: &Rays) -> Result<Vec<f32>> {
        Ok(self.route.call(Request::Project(rays))?.numbers)
    }
}

impl Metric for Remote {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn score(&self, scoring: &Scoring) -> Result<Option<f64>> {
        self.route.call(Request::Score(scoring))?.parse()
    }
}

impl Filter for Remote {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn filter(&self, input: &Filtering) -> Result<Image> {
        self.route.call(Request::Filter(input))?.into_image()
    }
}

impl Reader for Remote {
    fn declare(&self) -> Declaration {
        self.declaration.clone()
    }

    fn read(&self, file: &Reading) -> Result<Image> {
        self.route.call(Request::Read(file))?.into_image()
    }
}

/// Refuses an index that a plugin in another language has made up.
pub(super) fn check_source(job: &Job, source: usize) -> Result<()> {
    if source < job.parts().0.readable() {
        return Ok(());
    }
    let count = job.source_count();
    Err(format!("it reads source {source}, but there are {count}, counted from 0").into())
}
