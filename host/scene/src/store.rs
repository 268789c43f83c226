//! The one place where results are kept in memory.
//!
//! A result is found by its [`Product`] and its [`Key`], so two sources that read one file share it.
//! It stays for as long as some [`Holder`] claims it, and each holder claims only its latest. So as a
//! slider moves, each result goes before the next is made, and two are never held at once.
//!
//! Beyond that the store has a budget. When asked to [trim](Store::trim) itself, it lets go of the
//! results that were used longest ago, but never of those that the caller still needs. Volumes share
//! their voxels, so it counts each [`Buffer`] once however many results hold it.

use std::any::Any;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use voxfuse_volume::Volume;

use crate::Result;
use crate::key::Key;

/// The kinds of result that are kept for a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Product {
    /// All frames of a file.
    Series,
    /// One frame, as it is in its file.
    Read,
    /// A scan after its steps.
    Processed,
    /// A scan in its place, or a fusion computed whole.
    Volume,
    Mesh,
    /// A volume with slices between its thick ones.
    FilledIn,
    /// A volume on a fusion's grid.
    Resampled,
    /// A fusion whose *prepare* step has run.
    Prepared,
    /// The same in the colours of slices, where those differ.
    PreparedForSlices,
    FusedForSlices,
    /// A fusion on a coarse grid.
    Preview,
    Appearance,
    /// An appearance chosen from a preview.
    PreviewAppearance,
    /// The key frames of a volume that changes with time as one, or those of its preview.
    Pooled,
    PooledPreview,
    /// The appearances that are chosen from those, for all frames.
    SharedAppearance,
    SharedPreviewAppearance,
    Structures,
    /// A scan as labels, if it looks like them.
    Recognised,
    Survey,
    /// The voxels of a region of interest, whose holder has the region's name.
    Region,
    /// A CT without its table.
    Body,
}

/// Who a result is for: a node at a time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Holder {
    pub name: String,
    pub frame: Option<usize>,
}

/// A large block of memory that results may share.
#[derive(Clone, Copy)]
pub(crate) struct Buffer {
    address: usize,
    bytes: usize,
}

impl Buffer {
    pub fn of<T>(values: &[T]) -> Self {
        Self { address: values.as_ptr().addr(), bytes: size_of_val(values) }
    }

    pub fn of_volume(volume: &Volume) -> Self {
        Self::of(volume.voxels().as_bytes())
    }
}

/// A result. Its clones are cheap.
pub(crate) trait Stored: Clone + Send + 'static {
    /// What it keeps in memory. Tables and summaries are too small to count.
    fn buffers(&self) -> Vec<Buffer> {
        Vec::new()
    }
}

impl Stored for Volume {
    fn buffers(&self) -> Vec<Buffer> {
        vec![Buffer::of_volume(self)]
    }
}

impl<T: Stored> Stored for Option<T> {
    fn buffers(&self) -> Vec<Buffer> {
        self.iter().flat_map(Stored::buffers).collect()
    }
}

/// Locked while its result is being made, so that others who want it wait instead of making it too.
type Cell = Arc<Mutex<Option<Box<dyn Any + Send>>>>;

#[derive(Default)]
struct Kept {
    cell: Cell,
    claims: usize,
    /// None until it is made.
    buffers: Option<Vec<Buffer>>,
    last_use: u64,
}

#[derive(Default)]
struct Ledger {
    results: HashMap<(Product, Key), Kept>,
    claims: HashMap<(Product, Holder), Key>,
    /// How many results hold the buffer at each address.
    sharers: HashMap<usize, usize>,
    bytes: usize,
    clock: u64,
}

pub(crate) struct Store {
    ledger: Mutex<Ledger>,
    budget_bytes: usize,
}

/// A panic elsewhere leaves nothing here half-made, so a poisoned lock is as good as any.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Store {
    pub fn new(budget_bytes: usize) -> Self {
        Self { ledger: Mutex::default(), budget_bytes }
    }

    pub fn budget_bytes(&self) -> usize {
        self.budget_bytes
    }

    /// The result that `key` names, from `make` if it is not kept. Other results are not held up.
    pub fn get<T: Stored>(
        &self,
        product: Product,
        holder: Holder,
        key: Key,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let cell = lock(&self.ledger).claim(product, holder, key);
        let mut content = lock(&cell);
        if let Some(kept) = content.as_ref().and_then(|kept| kept.downcast_ref::<T>()) {
            return Ok(kept.clone());
        }
        let made = make()?;
        *content = Some(Box::new(made.clone()));
        lock(&self.ledger).record(product, key, &cell, made.buffers());
        Ok(made)
    }

    /// Whether the result that `key` names has been made, and is still kept.
    pub fn holds(&self, product: Product, key: Key) -> bool {
        lock(&self.ledger).results.get(&(product, key)).is_some_and(|kept| kept.buffers.is_some())
    }

    /// Lets go of the results of all holders for which `keep` is false.
    pub fn retain(&self, keep: impl Fn(&Holder) -> bool) {
        let mut ledger = lock(&self.ledger);
        let dropped: Vec<_> = ledger.claims.extract_if(|(_, holder), _| !keep(holder)).collect();
        for ((product, _), key) in dropped {
            ledger.release(product, key);
        }
    }

    /// Comes down to the budget, as far as it can without the results of holders that are needed.
    pub fn trim(&self, is_needed: impl Fn(&Holder) -> bool) {
        let mut ledger = lock(&self.ledger);
        if ledger.bytes <= self.budget_bytes {
            return;
        }
        let spare = ledger.claims.iter().filter(|((_, holder), _)| !is_needed(holder));
        let mut spare: Vec<_> = spare.map(|(claim, key)| (claim.clone(), *key)).collect();
        spare.sort_by_key(|((product, _), key)| ledger.results[&(*product, *key)].last_use);
        for (claim, key) in spare {
            if ledger.bytes <= self.budget_bytes {
                break;
            }
            ledger.claims.remove(&claim);
            ledger.release(claim.0, key);
        }
    }

    /// The memory that the results take.
    pub fn bytes(&self) -> usize {
        lock(&self.ledger).bytes
    }
}

impl Ledger {
    /// Moves a holder's claim to `key`, and returns the cell of that result.
    fn claim(&mut self, product: Product, holder: Holder, key: Key) -> Cell {
        self.clock += 1;
        let kept = self.results.entry((product, key)).or_default();
        kept.claims += 1;
        kept.last_use = self.clock;
        let cell = kept.cell.clone();
        if let Some(earlier) = self.claims.insert((product, holder), key) {
            self.release(product, earlier);
        }
        cell
    }

    /// Counts a result that has been made, unless its holder has moved on meanwhile.
    fn record(&mut self, product: Product, key: Key, cell: &Cell, buffers: Vec<Buffer>) {
        let kept = self.results.get_mut(&(product, key));
        let Some(kept) = kept.filter(|kept| Arc::ptr_eq(&kept.cell, cell)) else { return };
        for buffer in &buffers {
            let sharers = self.sharers.entry(buffer.address).or_default();
            if *sharers == 0 {
                self.bytes += buffer.bytes;
            }
            *sharers += 1;
        }
        kept.buffers = Some(buffers);
    }

    fn release(&mut self, product: Product, key: Key) {
        let Entry::Occupied(mut kept) = self.results.entry((product, key)) else { return };
        kept.get_mut().claims -= 1;
        if kept.get().claims > 0 {
            return;
        }
        for buffer in kept.remove().buffers.into_iter().flatten() {
            let Entry::Occupied(mut sharers) = self.sharers.entry(buffer.address) else { continue };
            *sharers.get_mut() -= 1;
            if *sharers.get() == 0 {
                sharers.remove();
                self.bytes -= buffer.bytes;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::Grid;

    use super::*;

    fn hundred_bytes() -> Volume {
        Volume::new(Grid::centred([100, 1, 1], [1.0; 3]).unwrap(), vec![0_u8; 100]).unwrap()
    }

    fn put(store: &Store, name: &str, key: u32, volume: Volume) {
        let holder = Holder { name: name.into(), frame: None };
        store.get(Product::Volume, holder, Key::of(&key), || Ok(volume)).unwrap();
    }

    fn held(store: &Store) -> Vec<u32> {
        (0..9).filter(|key| store.holds(Product::Volume, Key::of(key))).collect()
    }

    #[test]
    fn a_result_stays_while_anyone_claims_it_and_shared_voxels_count_once() {
        let store = Store::new(usize::MAX);
        let shared = hundred_bytes();
        put(&store, "a", 1, shared.clone());
        put(&store, "b", 1, hundred_bytes());
        put(&store, "a", 2, shared);
        assert_eq!((held(&store), store.bytes()), (vec![1, 2], 100));
        put(&store, "b", 3, hundred_bytes());
        assert_eq!((held(&store), store.bytes()), (vec![2, 3], 200));
        store.retain(|_| false);
        assert_eq!((held(&store), store.bytes()), (vec![], 0));
    }

    #[test]
    fn trimming_drops_what_was_used_longest_ago_but_nothing_that_is_needed() {
        let store = Store::new(300);
        for (name, key) in [("needed", 0), ("a", 1), ("b", 2), ("c", 3), ("d", 4), ("a", 1)] {
            put(&store, name, key, hundred_bytes());
        }
        store.trim(|holder| holder.name == "needed");
        assert_eq!(held(&store), [0, 1, 4]);
    }
}
