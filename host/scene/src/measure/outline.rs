//! Where a slice cuts a region.

use voxfuse_figure::Outline;
use voxfuse_volume::{Bounds, DVec3, Interpolation, Resampler};

use super::RegionMask;
use crate::Slice;

/// The samples across a voxel, and the most across a region.
const SAMPLES_A_VOXEL: f64 = 3.0;
const MOST_SAMPLES: f64 = 512.0;

impl RegionMask {
    /// Closed lines around its section in the plane of `slice`, in RAS millimetres. They run halfway
    /// between the voxels inside and those outside, and do not depend on the slice's zoom or pan.
    pub fn outline(&self, slice: &Slice) -> Vec<Vec<DVec3>> {
        let Some(section) = self.section(slice) else { return Vec::new() };
        let Ok(grid) = section.grid() else { return Vec::new() };
        let mut coverage = vec![0.0; grid.voxel_count()];
        let resampler = Resampler::new(&self.volume, &grid, Interpolation::Linear);
        resampler.read_box([0; 3], grid.shape(), &mut coverage);
        let outline = Outline::around(&coverage, section.size, [0; 4]);
        let [width, height] = section.size.map(|side| side as f64);
        let in_world =
            |&[x, y]: &[f32; 2]| section.point_at([f64::from(x) * width, f64::from(y) * height]);
        outline.loops().iter().map(|points| points.iter().map(in_world).collect()).collect()
    }

    /// The part of the plane of `slice` that holds the mask; none if the plane passes it by.
    fn section(&self, slice: &Slice) -> Option<Slice> {
        let [right, up] = slice.axes();
        let normal = right.cross(up);
        let in_plane = |point: DVec3| {
            DVec3::from([right, up, normal].map(|axis| axis.dot(point - slice.centre)))
        };
        let grid = self.volume.grid();
        let reach = Bounds::around(grid.corners().map(in_plane));
        if reach.min.z > 0.0 || reach.max.z < 0.0 {
            return None;
        }
        let size = reach.size().truncate();
        let mut section = *slice;
        section.centre += right * reach.centre().x + up * reach.centre().y;
        section.pixel_mm =
            (grid.finest_spacing() / SAMPLES_A_VOXEL).max(size.max_element() / MOST_SAMPLES);
        section.size = size.to_array().map(|side| (side / section.pixel_mm).ceil() as usize);
        Some(section)
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_process::regions::{Selection, Shape};
    use voxfuse_volume::Grid;

    use super::*;
    use crate::document::Plane;

    #[test]
    fn a_sphere_is_cut_in_a_circle() {
        let grid = Grid::centred([60, 60, 40], [1.0, 0.8, 1.2]).unwrap();
        let centre = DVec3::new(3.0, -2.0, 1.0);
        let mut selection = Selection::empty(grid).unwrap();
        selection.fill(Shape::sphere(centre, 15.0), true);
        let mask = RegionMask { volume: selection.mask().unwrap(), threshold: None };
        for plane in Plane::ALL {
            let slice = Slice::fitting(plane, grid.bounds(), [50, 30]);
            let outline = mask.outline(&slice.at(9.0));
            assert_eq!(outline.len(), 1);
            for point in &outline[0] {
                assert!((point.distance(centre) - 15.0).abs() < 0.7, "{point}");
                assert!((point[plane.axis()] - 9.0).abs() < 1e-9);
            }
            assert!(mask.outline(&slice.at(25.0)).is_empty());
        }
    }
}
