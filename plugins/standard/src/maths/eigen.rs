//! Eigenvectors of a small symmetric matrix, by Jacobi's rotations.

/// The eigenvalues of `matrix`, largest first, each with its unit eigenvector.
///
/// A vector's sign is fixed by making its largest component positive.
pub fn symmetric(mut matrix: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    const SWEEPS: usize = 30;
    let size = matrix.len();
    let mut vectors: Vec<Vec<f64>> =
        (0..size).map(|row| (0..size).map(|column| f64::from(row == column)).collect()).collect();
    for _ in 0..SWEEPS {
        for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if matrix[p][q] == 0.0 {
                continue;
            }
            let angle = 0.5 * (2.0 * matrix[p][q] / (matrix[p][p] - matrix[q][q])).atan();
            let (sin, cos) = angle.sin_cos();
            let rotate = |a: f64, b: f64| [cos * a + sin * b, cos * b - sin * a];
            for k in 0..size {
                [matrix[p][k], matrix[q][k]] = rotate(matrix[p][k], matrix[q][k]);
                [vectors[p][k], vectors[q][k]] = rotate(vectors[p][k], vectors[q][k]);
            }
            for row in &mut matrix {
                [row[p], row[q]] = rotate(row[p], row[q]);
            }
        }
    }
    for vector in &mut vectors {
        let largest = vector.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let sign = largest.map_or(1.0, f64::signum);
        vector.iter_mut().for_each(|component| *component *= sign);
    }
    let mut pairs: Vec<_> = (0..size).map(|index| matrix[index][index]).zip(vectors).collect();
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eigenvectors_are_scaled_by_their_eigenvalues() {
        let mut random = fastrand::Rng::with_seed(1);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for size in 1..=8 {
            let factor: Vec<Vec<f64>> =
                (0..size).map(|_| (0..size).map(|_| random.f64() - 0.5).collect()).collect();
            let matrix: Vec<Vec<f64>> =
                factor.iter().map(|a| factor.iter().map(|b| dot(a, b)).collect()).collect();
            let pairs = symmetric(matrix.clone());
            assert!(pairs.is_sorted_by(|a, b| a.0 >= b.0));
            for (value, vector) in pairs {
                assert!((dot(&vector, &vector) - 1.0).abs() < 1e-12);
                for (row, component) in matrix.iter().zip(&vector) {
                    assert!((dot(row, &vector) - value * component).abs() < 1e-12);
                }
            }
        }
    }
}
