//! A function for each of the library's verbs. Each parses its options, and runs in a session.

mod aligning;
mod comparing;
mod files;
mod measuring;
mod pictures;
mod plugins;
mod processing;
mod registering;
mod series;
mod surfaces;

use pyo3::prelude::*;

macro_rules! add_functions {
    ($module:ident, $($function:path),* $(,)?) => {
        $($module.add_function(wrap_pyfunction!($function, $module)?)?;)*
    };
}

pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(
        module,
        aligning::align,
        comparing::compare,
        comparing::score,
        files::convert,
        files::describe,
        files::list_series,
        files::phantom,
        files::read,
        files::write,
        measuring::add_region,
        measuring::add_ruler,
        measuring::measure,
        measuring::parse_threshold,
        measuring::region_labels,
        measuring::write_regions,
        pictures::animation,
        pictures::depth,
        pictures::encode_png,
        pictures::film,
        pictures::head,
        pictures::load_scene,
        pictures::project,
        pictures::render,
        pictures::render_to_file,
        pictures::save_scene,
        pictures::scatter,
        pictures::scene_of,
        pictures::scene_volume,
        pictures::with_view,
        pictures::write_pictures,
        plugins::check_plugin,
        plugins::describe_plugin,
        plugins::describe_plugins,
        plugins::install_plugin,
        plugins::installation,
        plugins::new_plugin,
        plugins::test_graphics,
        processing::filter,
        processing::fuse,
        processing::fuse_to_file,
        processing::resample,
        registering::read_transform,
        registering::register,
        registering::write_transform,
        series::fuse_series,
        series::join_frames,
        series::read_series,
        series::split_frames,
        surfaces::mesh,
        surfaces::move_mesh,
        surfaces::points,
        surfaces::write_meshes,
    );
    Ok(())
}
