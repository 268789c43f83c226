//! Smooth fields over a box of voxels, as sums of products of Legendre polynomials.

/// The highest total degree: 84 terms, which can follow about a wave and a half across the box.
pub(super) const HIGHEST_DEGREE: usize = 6;

/// The terms up to a total degree, lowest degrees first.
pub(super) struct Basis {
    /// Each term's degree along i, j and k.
    terms: Vec<[usize; 3]>,
    /// For each axis and voxel, the polynomials of each degree. They level off outside the box.
    polynomials: [Vec<[f32; HIGHEST_DEGREE + 1]>; 3],
}

impl Basis {
    /// The basis over the voxels `first..=last` of a grid of `shape`.
    pub fn new(degree: usize, shape: [usize; 3], first: [usize; 3], last: [usize; 3]) -> Self {
        let side = degree + 1;
        let all = (0..side.pow(3)).map(|n| crate::field::index_of(n, [side; 3]));
        let mut terms: Vec<_> = all.filter(|term| term.iter().sum::<usize>() <= degree).collect();
        terms.sort_by_key(|term| term.iter().sum::<usize>());
        let polynomials = [0, 1, 2].map(|axis| {
            let length = (last[axis] - first[axis]).max(1) as f32;
            let place = |n: usize| 2.0 * (n as f32 - first[axis] as f32) / length - 1.0;
            (0..shape[axis]).map(|n| legendre(place(n).clamp(-1.0, 1.0))).collect()
        });
        Self { terms, polynomials }
    }

    /// The number of terms up to a total `degree`.
    pub fn count(degree: usize) -> usize {
        (degree + 1) * (degree + 2) * (degree + 3) / 6
    }

    /// Each term's value at a voxel.
    pub fn at(&self, [i, j, k]: [usize; 3]) -> impl Iterator<Item = f32> {
        let [x, y, z] = [&self.polynomials[0][i], &self.polynomials[1][j], &self.polynomials[2][k]];
        self.terms.iter().map(|[a, b, c]| x[*a] * y[*b] * z[*c])
    }

    /// The sum of the terms times `weights`, along the row at (j, k).
    pub fn row(&self, weights: &[f32], j: usize, k: usize) -> impl Iterator<Item = f32> {
        let mut along_i = [0.0; HIGHEST_DEGREE + 1];
        for ([a, b, c], weight) in self.terms.iter().zip(weights) {
            along_i[*a] += weight * self.polynomials[1][j][*b] * self.polynomials[2][k][*c];
        }
        self.polynomials[0].iter().map(move |x| dot(x, &along_i))
    }
}

fn legendre(x: f32) -> [f32; HIGHEST_DEGREE + 1] {
    let mut p = [x; HIGHEST_DEGREE + 1];
    p[0] = 1.0;
    for n in 2..p.len() {
        p[n] = ((2 * n - 1) as f32 * x * p[n - 1] - (n - 1) as f32 * p[n - 2]) / n as f32;
    }
    p
}

pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A weighted least-squares fit, gathered one observation at a time.
pub(super) struct LeastSquares {
    /// The lower triangle of the normal matrix.
    normal: Vec<Vec<f64>>,
    right: Vec<f64>,
}

impl LeastSquares {
    pub fn new(unknowns: usize) -> Self {
        let normal = (1..=unknowns).map(|length| vec![0.0; length]).collect();
        Self { normal, right: vec![0.0; unknowns] }
    }

    /// Asks that the unknowns times the first `terms` come to `target`.
    pub fn observe(&mut self, terms: &[f32], target: f32, weight: f32) {
        for ((row, right), term) in self.normal.iter_mut().zip(&mut self.right).zip(terms) {
            let weighted = f64::from(weight * term);
            *right += weighted * f64::from(target);
            row.iter_mut().zip(terms).for_each(|(sum, other)| *sum += weighted * f64::from(*other));
        }
    }

    /// Solves by Cholesky's method. `ridge` pulls the unknowns to zero, as a share of the first
    /// one's total weight, which settles those that the observations leave open.
    pub fn solve(self, ridge: f64) -> Vec<f32> {
        // The factor takes the normal matrix's place, and the solution that of the right side.
        let mut lower = self.normal;
        let mut x = self.right;
        let ridge = ridge * lower[0][0] + f64::MIN_POSITIVE;
        for i in 0..x.len() {
            for j in 0..=i {
                let rest = lower[i][j] - (0..j).map(|k| lower[i][k] * lower[j][k]).sum::<f64>();
                lower[i][j] =
                    if i == j { (rest.max(0.0) + ridge).sqrt() } else { rest / lower[j][j] };
            }
            x[i] = (x[i] - (0..i).map(|k| lower[i][k] * x[k]).sum::<f64>()) / lower[i][i];
        }
        for i in (0..x.len()).rev() {
            x[i] = (x[i] - (i + 1..x.len()).map(|k| lower[k][i] * x[k]).sum::<f64>()) / lower[i][i];
        }
        x.into_iter().map(|x| x as f32).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::index_of;

    #[test]
    fn a_cubic_is_fitted_exactly() {
        let cubic = |[i, j, k]: [usize; 3]| (i * j * k + 3 * j * j) as f32 / 100.0 - i as f32;
        let basis = Basis::new(3, [9; 3], [0; 3], [8; 3]);
        let mut fit = LeastSquares::new(Basis::count(3));
        for index in (0..729).map(|n| index_of(n, [9; 3])) {
            fit.observe(&basis.at(index).collect::<Vec<_>>(), cubic(index), 1.0 + index[0] as f32);
        }
        for (i, value) in basis.row(&fit.solve(0.0), 2, 7).enumerate() {
            assert!((value - cubic([i, 2, 7])).abs() < 1e-3);
        }
    }
}
