//! Mistakes in regions and rulers.

use super::check::{ANY, LENGTH_MM, SceneTable, UNIT};
use super::{Region, Scene, Threshold};
use crate::Result;

pub(super) fn check(scene: &Scene, root: &SceneTable) -> Result<()> {
    for (name, region) in &scene.regions {
        let table = root.inside("regions").inside(name);
        table.names("on", std::slice::from_ref(&region.on))?;
        let is_on_mesh = scene.sources.get(&region.on).is_some_and(|source| source.is_mesh());
        table.require(!is_on_mesh, "on", "a mesh has no voxels; draw the region on a scan")?;
        check_region(&table, region)?;
    }
    for (name, ruler) in &scene.rulers {
        let table = root.inside("rulers").inside(name);
        table.within("from_mm", ruler.from_mm, ANY)?;
        table.within("to_mm", ruler.to_mm, ANY)?;
        let has_length = ruler.length_mm() >= *LENGTH_MM.start();
        table.require(has_length, "to_mm", "a ruler must end elsewhere than it starts")?;
    }
    Ok(())
}

fn check_region(table: &SceneTable, region: &Region) -> Result<()> {
    table.within("colour", region.colour.into_iter().flatten(), UNIT)?;
    let has_one_shape = region.sphere.is_none() || region.cuboid.is_none();
    table.require(has_one_shape, "box", "keep either `sphere` or `box`")?;
    if let Some(sphere) = region.sphere {
        let table = table.inside("sphere");
        table.within("centre_mm", sphere.centre_mm, ANY)?;
        table.within("radius_mm", [sphere.radius_mm], LENGTH_MM)?;
    }
    if let Some(cuboid) = region.cuboid {
        let table = table.inside("box");
        table.within("centre_mm", cuboid.centre_mm, ANY)?;
        table.within("size_mm", cuboid.size_mm, LENGTH_MM)?;
        let message = "`axes` takes two directions that are not parallel";
        table.require(cuboid.directions().is_some(), "axes", message)?;
    }
    if let Some(threshold) = &region.threshold {
        let has_shape = region.sphere.is_some() || region.cuboid.is_some();
        let message = "a threshold needs a point to grow from, or a sphere or a box to lie in";
        table.require(has_shape || threshold.seed_mm.is_some(), "threshold", message)?;
        let has_one_level = threshold.value.is_some() != threshold.share.is_some();
        table.require(has_one_level, "threshold", "give either `value` or `share`")?;
        check_threshold(&table.inside("threshold"), threshold)?;
    }
    for (n, stroke) in region.strokes.iter().enumerate() {
        let table = table.inside("strokes").inside(n);
        table.within("radius_mm", [stroke.radius_mm], LENGTH_MM)?;
        table.within("points_mm", stroke.points_mm.iter().flatten().copied(), ANY)?;
    }
    Ok(())
}

fn check_threshold(table: &SceneTable, threshold: &Threshold) -> Result<()> {
    table.within("seed_mm", threshold.seed_mm.into_iter().flatten(), ANY)?;
    table.within("share", threshold.share, UNIT)?;
    table.require(threshold.value.is_none_or(f64::is_finite), "value", "`value` must be a number")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistake_in_a_region_or_a_ruler_is_told_with_its_line() {
        let region = "[regions.r]\non = 'a'\n";
        let sphere = "sphere = { centre_mm = [0, 0, 0], radius_mm = 5 }";
        for (table, keys, words) in [
            ("[regions.r]\n\n", "on = 'b'", "no source or fusion is called `b`"),
            (region, &sphere.replace('5', "-5"), "`radius_mm` must lie between"),
            (region, "threshold = { share = 0.4 }", "a point to grow from"),
            (region, "threshold = { seed_mm = [0, 0, 0] }", "either `value` or `share`"),
            (region, "threshold = { seed_mm = [0, 0, 0], share = 40 }", "between 0 and 1"),
            (region, "threshold = { seed_mm = [0, 0, 0], value = nan }", "must be a number"),
            ("[rulers.r]\nfrom_mm = [1, 2, 3]\n", "to_mm = [1, 2, 3]", "must end elsewhere"),
        ] {
            let text = format!("format = 1\n[sources.a]\npath = 'a.nii'\n{table}{keys}");
            let error = Scene::parse(&text, "scene.toml".as_ref()).unwrap_err().to_string();
            assert!(error.contains(words) && error.contains("line 6"), "{error}");
        }
    }
}
