//! Remembering the latest result for each name, with what it was made from.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Result;

/// A result, and a number that no other result has. Later stages put the number in their keys.
#[derive(Clone)]
pub(crate) struct Made<T> {
    pub id: u64,
    pub value: T,
}

type Slot<T> = Arc<Mutex<Option<(String, Made<T>)>>>;

pub(crate) struct Memo<T> {
    slots: Mutex<HashMap<String, Slot<T>>>,
}

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self { slots: Mutex::default() }
    }
}

/// A panic elsewhere leaves nothing here half-made, so a poisoned lock is as good as any.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T: Clone> Memo<T> {
    /// The result for `name` if it was made from `key`, or else a new one from `make`.
    ///
    /// A thread that wants a name which another is making waits for it; other names are not held up.
    pub fn get(
        &self,
        name: &str,
        key: impl std::fmt::Debug,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Made<T>> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let key = format!("{key:?}");
        let slot = lock(&self.slots).entry(name.to_owned()).or_default().clone();
        let mut slot = lock(&slot);
        // The old result goes before the new one is made, so that two volumes are never held.
        slot.take_if(|(made_from, _)| *made_from != key);
        if let Some((_, made)) = &*slot {
            return Ok(made.clone());
        }
        let made = Made { value: make()?, id: NEXT_ID.fetch_add(1, Ordering::Relaxed) };
        *slot = Some((key, made.clone()));
        Ok(made)
    }

    /// Whether the result for `name` is kept, and was made from `key`.
    pub fn holds(&self, name: &str, key: impl std::fmt::Debug) -> bool {
        let slot = lock(&self.slots).get(name).cloned();
        slot.is_some_and(|slot| {
            lock(&slot).as_ref().is_some_and(|kept| kept.0 == format!("{key:?}"))
        })
    }

    /// Forgets the names for which `keep` is false.
    pub fn retain(&self, keep: &dyn Fn(&str) -> bool) {
        lock(&self.slots).retain(|name, _| keep(name));
    }
}
