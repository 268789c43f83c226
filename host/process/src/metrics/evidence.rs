//! What a formula may draw on. Each thing is computed once, however many metrics want it.

use std::any::Any;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use voxfuse_volume::{Grid, Progress};

use super::block::Stack;
use super::error::Undefined;
use super::histogram::JointHistogram;
use super::pass::{Tally, Totals};
use super::raster::Rasters;
use super::sum::{Sum, mean};

/// What all metrics of one fusion have in common.
pub(super) struct Shared<'a> {
    stack: &'a Stack,
    totals: &'a Totals,
    progress: &'a Progress,
    /// By channel.
    rasters: OnceCell<Vec<Rasters>>,
    /// At most one of each type.
    kept: RefCell<Vec<Rc<dyn Any>>>,
}

impl<'a> Shared<'a> {
    pub fn new(stack: &'a Stack, totals: &'a Totals, progress: &'a Progress) -> Self {
        Self { stack, totals, progress, rasters: OnceCell::new(), kept: RefCell::default() }
    }
}

/// The images as one metric sees them.
pub(super) struct Evidence<'a> {
    shared: &'a Shared<'a>,
    arguments: &'a [(&'static str, f64)],
}

impl<'a> Evidence<'a> {
    pub fn new(shared: &'a Shared<'a>, arguments: &'a [(&'static str, f64)]) -> Self {
        Self { shared, arguments }
    }

    pub fn argument(&self, name: &str) -> Option<f64> {
        self.arguments.iter().find(|(given, _)| *given == name).map(|&(_, value)| value)
    }

    /// The grid of the rasters.
    pub fn grid(&self) -> &Grid {
        &self.shared.stack.grid
    }

    pub fn source_count(&self) -> usize {
        self.shared.stack.source_count()
    }

    /// How many channels the fusion has itself, before a grey one is repeated.
    pub fn fused_channel_count(&self) -> usize {
        self.shared.stack.fused_channel_count()
    }

    /// How many voxels count.
    pub fn voxels(&self) -> usize {
        self.shared.totals.voxels
    }

    pub fn is_masked(&self) -> bool {
        self.shared.stack.is_masked()
    }

    pub fn require_2d(&self) -> Result<(), Undefined> {
        if self.shared.stack.is_3d() { Err(Undefined::Only2d) } else { Ok(()) }
    }

    pub fn require_pair(&self) -> Result<(), Undefined> {
        if self.source_count() == 2 { Ok(()) } else { Err(Undefined::OnlyPairs) }
    }

    pub fn require_no_mask(&self) -> Result<(), Undefined> {
        if self.is_masked() { Err(Undefined::Masked) } else { Ok(()) }
    }

    /// Fails on a volume, and on a picture with missing pixels.
    pub fn require_whole_picture(&self) -> Result<(), Undefined> {
        self.require_2d()?;
        let has_gaps = self.rasters()[0].fused().values.iter().any(|value| value.is_nan());
        if has_gaps { Err(Undefined::Gaps) } else { Ok(()) }
    }

    /// The mean over the channels of a value from the sums of `tally`, which the formula must name
    /// among its needs.
    pub fn of_sums(
        &self,
        tally: &Tally,
        value: impl Fn(&[Sum]) -> Result<f64, Undefined>,
    ) -> Result<f64, Undefined> {
        mean(self.shared.totals.sums(tally).iter().map(|sums| value(sums)))
    }

    /// The mean over the channels of a value from each source's histogram with the fusion.
    pub fn of_histograms(
        &self,
        value: impl Fn(&[JointHistogram]) -> f64,
    ) -> Result<f64, Undefined> {
        let by_channel = self.shared.totals.histograms.chunks(self.source_count());
        mean(by_channel.map(|histograms| Ok(value(histograms))))
    }

    /// The mean over the channels of a value from the whole images.
    pub fn of_rasters(
        &self,
        value: impl Fn(&Rasters) -> Result<f64, Undefined>,
    ) -> Result<f64, Undefined> {
        mean(self.rasters().iter().map(value))
    }

    /// The whole images, by channel.
    pub fn rasters(&self) -> &[Rasters] {
        self.shared.rasters.get_or_init(|| Rasters::read(self.shared.stack, self.shared.progress))
    }

    /// The result of `compute`, which runs only for the first metric that asks for its type.
    pub fn once<T: Any>(&self, compute: impl FnOnce() -> T) -> Rc<T> {
        let known = self.shared.kept.borrow().iter().find_map(|kept| kept.clone().downcast().ok());
        known.unwrap_or_else(|| {
            let computed = Rc::new(compute());
            self.shared.kept.borrow_mut().push(computed.clone());
            computed
        })
    }
}
