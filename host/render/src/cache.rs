//! What is kept from one frame to the next.

use std::any::Any;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Weak};

use crate::RenderError;

/// A key made of everything that a cached thing depends on.
pub fn key(parts: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    parts.hash(&mut hasher);
    hasher.finish()
}

/// The data that an entry was made from, and whose address is in its key. Holding it weakly keeps
/// that address from being used again, and lets the entry go when the data does.
pub type Owner = Weak<dyn Any + Send + Sync>;

pub fn owner<T: Any + Send + Sync>(data: &Arc<T>) -> Option<Owner> {
    Some(Arc::downgrade(data) as Owner)
}

struct Entry<T> {
    value: Arc<T>,
    cost: u64,
    used: u64,
    owner: Option<Owner>,
}

/// Keeps values up to a total cost, dropping the least recently used.
pub struct Cache<T> {
    entries: HashMap<u64, Entry<T>>,
    capacity: u64,
    clock: u64,
}

impl<T> Cache<T> {
    pub fn new(capacity: u64) -> Self {
        Self { entries: HashMap::new(), capacity, clock: 0 }
    }

    /// The value under `key`. If it has to be made, room is made first.
    pub fn get(
        &mut self,
        key: u64,
        cost: u64,
        owner: Option<Owner>,
        make: impl FnOnce() -> Result<T, RenderError>,
    ) -> Result<Arc<T>, RenderError> {
        self.clock += 1;
        self.entries.retain(|_, e| e.owner.as_ref().is_none_or(|owner| owner.strong_count() > 0));
        if let Some(entry) = self.entries.get_mut(&key) {
            entry.used = self.clock;
            return Ok(entry.value.clone());
        }
        while self.cost() + cost > self.capacity
            && let Some((&oldest, _)) = self.entries.iter().min_by_key(|(_, entry)| entry.used)
        {
            self.entries.remove(&oldest);
        }
        let value = Arc::new(make()?);
        self.entries.insert(key, Entry { value: value.clone(), cost, used: self.clock, owner });
        Ok(value)
    }

    /// The value under `key`, if there is one.
    pub fn peek(&self, key: u64) -> Option<&T> {
        self.entries.get(&key).map(|entry| &*entry.value)
    }

    /// The total cost of what is kept.
    pub fn cost(&self) -> u64 {
        self.entries.values().map(|entry| entry.cost).sum()
    }
}
