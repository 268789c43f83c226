//! Disjoint sets, for finding the connected pieces of volumes, meshes and clouds.

/// Numbered items that are joined into groups.
pub(crate) struct Groups {
    /// Never greater than the item itself, so a group's root is its first item.
    parents: Vec<usize>,
}

impl Groups {
    pub fn new(items: usize) -> Self {
        Self { parents: (0..items).collect() }
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.parents[a.max(b)] = a.min(b);
    }

    /// Each item's group, numbered in order of first appearance, and the number of groups.
    pub fn numbered(self) -> (Vec<usize>, usize) {
        let mut numbers = self.parents;
        let mut count = 0;
        for item in 0..numbers.len() {
            if numbers[item] == item {
                numbers[item] = count;
                count += 1;
            } else {
                numbers[item] = numbers[numbers[item]];
            }
        }
        (numbers, count)
    }

    fn root(&mut self, mut item: usize) -> usize {
        while self.parents[item] != item {
            self.parents[item] = self.parents[self.parents[item]];
            item = self.parents[item];
        }
        item
    }
}

/// Marks the pieces that reach `least` in size and are among the `largest` so many.
pub(crate) fn choose(sizes: &[f64], least: f64, largest: Option<usize>) -> Vec<bool> {
    let mut order: Vec<usize> = (0..sizes.len()).filter(|&piece| sizes[piece] >= least).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    let mut keep = vec![false; sizes.len()];
    for &piece in order.iter().take(largest.unwrap_or(usize::MAX)) {
        keep[piece] = true;
    }
    keep
}
