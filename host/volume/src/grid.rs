//! Where voxels lie in patient space.

use crate::{DAffine3, DMat3, DVec3, VolumeError};

/// A box along the world's axes, in RAS millimetres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The left, posterior, inferior corner.
    pub min: DVec3,
    /// The right, anterior, superior corner.
    pub max: DVec3,
}

impl Bounds {
    /// The smallest box around `points`. With none it is inside out, and adds nothing to a union.
    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        let nothing = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };
        points.into_iter().fold(nothing, |all, point| all.union(Self { min: point, max: point }))
    }

    /// The smallest box around both.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// The middle.
    pub fn centre(self) -> DVec3 {
        (self.min + self.max) / 2.0
    }

    /// The lengths of the sides.
    pub fn size(self) -> DVec3 {
        self.max - self.min
    }

    /// The eight corners.
    pub fn corners(self) -> [DVec3; 8] {
        std::array::from_fn(|n| {
            DVec3::select(glam::BVec3::new(n & 1 != 0, n & 2 != 0, n & 4 != 0), self.max, self.min)
        })
    }
}

/// A shape, and the affine from voxel indices (i, j, k) to RAS millimetres.
///
/// Whole indices are voxel centres, so the field of view runs from −0.5 to n − 0.5 along each axis.
/// Any invertible affine will do: oblique, sheared or mirrored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    shape: [usize; 3],
    affine: DAffine3,
}

impl Grid {
    /// A grid of `shape` voxels along i, j and k.
    pub fn new(shape: [usize; 3], affine: DAffine3) -> Result<Self, VolumeError> {
        let count = shape.iter().try_fold(1_usize, |count, side| count.checked_mul(*side));
        if count.is_none_or(|count| count == 0 || count > isize::MAX as usize / 32) {
            return Err(VolumeError::Shape(shape));
        }
        let grid = Self { shape, affine };
        let squareness = grid.voxel_volume() / grid.spacing().iter().product::<f64>();
        if affine.is_finite() && squareness > 1e-6 && affine.inverse().is_finite() {
            Ok(grid)
        } else {
            Err(VolumeError::Affine)
        }
    }

    /// A grid along the RAS axes whose first voxel lies at the origin.
    pub fn with_spacing(shape: [usize; 3], spacing: [f64; 3]) -> Result<Self, VolumeError> {
        Self::new(shape, DAffine3::from_scale(spacing.into()))
    }

    /// A grid along the RAS axes whose middle lies at the origin.
    pub fn centred(shape: [usize; 3], spacing: [f64; 3]) -> Result<Self, VolumeError> {
        let grid = Self::with_spacing(shape, spacing)?;
        Self::new(shape, DAffine3::from_translation(-grid.centre()) * grid.affine)
    }

    /// Voxels along i, j and k.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// From voxel indices to RAS millimetres.
    pub fn affine(&self) -> DAffine3 {
        self.affine
    }

    /// The affine as a 4×4 matrix, by rows.
    pub fn affine_rows(&self) -> [[f64; 4]; 4] {
        glam::DMat4::from(self.affine).transpose().to_cols_array_2d()
    }

    /// The number of voxels.
    pub fn voxel_count(&self) -> usize {
        self.shape.iter().product()
    }

    /// The flat position of a voxel; i runs fastest.
    #[inline]
    pub fn offset(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.shape[0] * (j + self.shape[1] * k)
    }

    /// Millimetres between neighbouring voxels along i, j and k.
    pub fn spacing(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.affine.matrix3.col(axis).length())
    }

    /// The smallest spacing.
    pub fn finest_spacing(&self) -> f64 {
        DVec3::from(self.spacing()).min_element()
    }

    /// Cubic millimetres in a voxel.
    pub fn voxel_volume(&self) -> f64 {
        self.affine.matrix3.determinant().abs()
    }

    /// The world position of a continuous index.
    #[inline]
    pub fn to_world(&self, index: DVec3) -> DVec3 {
        self.affine.transform_point3(index)
    }

    /// The continuous index of a world position. For many points, invert [`Grid::affine`] once.
    pub fn to_index(&self, world: DVec3) -> DVec3 {
        self.affine.inverse().transform_point3(world)
    }

    /// Whether a continuous index lies in the field of view.
    #[inline]
    pub fn holds_index(&self, index: DVec3) -> bool {
        index.cmpge(DVec3::splat(-0.5)).all() && index.cmplt(to_vector(self.shape) - 0.5).all()
    }

    /// The world position of a voxel.
    #[inline]
    pub fn voxel_centre(&self, index: [usize; 3]) -> DVec3 {
        self.to_world(to_vector(index))
    }

    /// The middle of the field of view.
    pub fn centre(&self) -> DVec3 {
        self.to_world((to_vector(self.shape) - 1.0) / 2.0)
    }

    /// The eight corners of the field of view.
    pub fn corners(&self) -> [DVec3; 8] {
        let indices = Bounds { min: DVec3::splat(-0.5), max: to_vector(self.shape) - 0.5 };
        indices.corners().map(|corner| self.to_world(corner))
    }

    /// The box around the field of view.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.corners())
    }

    /// Whether any two axes are further from a right angle than rounding in a file explains.
    pub fn is_sheared(&self) -> bool {
        let [i, j, k] = self.directions();
        [i.dot(j), j.dot(k), k.dot(i)].iter().any(|cosine| cosine.abs() > 1e-4)
    }

    /// Unit vectors along i, j and k.
    pub fn directions(&self) -> [DVec3; 3] {
        [0, 1, 2].map(|axis| self.affine.matrix3.col(axis).normalize())
    }

    /// The side of the patient that each of i, j and k runs towards, such as `LPS`.
    ///
    /// The letters are chosen together, so an oblique grid never names a world axis twice.
    pub fn axis_codes(&self) -> String {
        const ORDERS: [[usize; 3]; 6] =
            [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        let directions = self.directions();
        let fit = |order: &[usize; 3]| (0..3).map(|n| directions[n][order[n]].abs()).sum::<f64>();
        let order = ORDERS.iter().max_by(|a, b| fit(a).total_cmp(&fit(b))).unwrap_or(&ORDERS[0]);
        let letters = [['L', 'R'], ['P', 'A'], ['I', 'S']];
        (0..3).map(|n| letters[order[n]][usize::from(directions[n][order[n]] > 0.0)]).collect()
    }

    /// Whether both have the same voxels in the same places, to a thousandth of a voxel.
    pub fn coincides_with(&self, other: &Self) -> bool {
        let tolerance = 1e-3 * self.finest_spacing();
        self.shape == other.shape
            && self.corners().iter().zip(other.corners()).all(|(a, b)| a.distance(b) <= tolerance)
    }

    /// Whether the two fields of view share any space.
    pub fn overlaps(&self, other: &Self) -> bool {
        // Two parallelepipeds are apart only if they are apart along the cross product of two edges.
        let edges: Vec<DVec3> = self.directions().into_iter().chain(other.directions()).collect();
        let normals = (0..6).flat_map(|a| (0..a).map(move |b| (a, b)));
        let corners = [self.corners(), other.corners()];
        !normals
            .filter_map(|(a, b)| {
                let normal = edges[a].cross(edges[b]);
                (normal.length() > 1e-9).then(|| normal.normalize())
            })
            .any(|normal| {
                let [a, b] =
                    corners.map(|c| Bounds::around(c.map(|p| DVec3::splat(p.dot(normal)))));
                a.max.x <= b.min.x + 1e-9 || b.max.x <= a.min.x + 1e-9
            })
    }

    /// The `shape` voxels from `start` on, in the same places.
    pub fn region(&self, start: [usize; 3], shape: [usize; 3]) -> Result<Self, VolumeError> {
        Self::new(shape, self.affine * DAffine3::from_translation(to_vector(start)))
    }

    /// A grid with this one's directions and the given spacing that covers all of `grids`.
    pub fn covering(&self, grids: &[Self], spacing: [f64; 3]) -> Result<Self, VolumeError> {
        let [i, j, k] = self.directions();
        let axes = DMat3::from_cols(i * spacing[0], j * spacing[1], k * spacing[2]);
        let lattice =
            Self::new([1; 3], DAffine3::from_mat3_translation(axes, self.affine.translation))?;
        let reach =
            Bounds::around(grids.iter().flat_map(Self::corners).map(|p| lattice.to_index(p)));
        // From edges to centres, and a little more, so that rounding adds no layer of voxels.
        const EDGE_TO_CENTRE: f64 = 0.501;
        let first = (reach.min + EDGE_TO_CENTRE).floor();
        let last = (reach.max - EDGE_TO_CENTRE).ceil();
        let shape = (last - first + 1.0).max(DVec3::ONE).to_array().map(|side| side as usize);
        Self::new(shape, lattice.affine * DAffine3::from_translation(first))
    }

    /// The grid with the smallest voxels; the first of equals.
    pub fn finest(grids: &[Self]) -> Option<Self> {
        grids.iter().copied().reduce(|best, grid| {
            if grid.voxel_volume() < best.voxel_volume() * (1.0 - 1e-6) { grid } else { best }
        })
    }

    /// The finest of `grids`, extended to cover them all.
    pub fn union(grids: &[Self]) -> Result<Self, VolumeError> {
        let finest = Self::finest(grids).ok_or(VolumeError::Shape([0; 3]))?;
        finest.covering(grids, finest.spacing())
    }
}

#[inline]
pub(crate) fn to_vector(index: [usize; 3]) -> DVec3 {
    DVec3::from(index.map(|n| n as f64))
}
