//! Block-sized arrays that each thread reuses, since fresh ones cost a page fault every 4 KiB.

use std::cell::RefCell;

/// Larger buffers are rare, and worth giving back to the system.
const LARGEST_KEPT: usize = 1 << 20;
const MOST_KEPT: usize = 16;

thread_local! {
    static SPARE: RefCell<Vec<Vec<f32>>> = const { RefCell::new(Vec::new()) };
}

/// Numbers left over from any earlier use, to be overwritten.
pub(super) struct Buffer(pub Vec<f32>);

/// Panics where `vec!` would abort, since a panic fails only the one call.
fn zeros(length: usize) -> Vec<f32> {
    if length > LARGEST_KEPT {
        let mut probe = Vec::<f32>::new();
        assert!(
            probe.try_reserve_exact(length).is_ok(),
            "a source does not fit in memory; crop the volumes, or use a coarser or smaller grid"
        );
        // An allocation that is never used would be optimised away.
        std::hint::black_box(&probe);
    }
    vec![0.0; length]
}

impl Buffer {
    pub fn new(length: usize) -> Self {
        let spare = SPARE.with_borrow_mut(|spare| {
            let fitting = spare.iter().rposition(|buffer| buffer.capacity() >= length)?;
            Some(spare.swap_remove(fitting))
        });
        let mut numbers = spare.unwrap_or_else(|| zeros(length));
        numbers.resize(length, 0.0);
        Self(numbers)
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if self.0.capacity() <= LARGEST_KEPT {
            SPARE.with_borrow_mut(|spare| {
                if spare.len() == MOST_KEPT {
                    spare.remove(0);
                }
                spare.push(std::mem::take(&mut self.0));
            });
        }
    }
}
