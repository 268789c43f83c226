//! Scenes, and pictures of them.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use serde::Deserialize;
use voxfuse_api::{
    Fusion, HeadRecipe, ProjectOptions, ProjectedAs, RenderFiles, Scene, ViewOptions,
};

use crate::arrays;
use crate::failure::Failure;
use crate::given::{GivenScene, GivenSource, sources_of};
use crate::json::parse;
use crate::session::Session;
use crate::volume::Volume;

/// It reaches Python as an array of rows, columns and RGBA.
pub struct Picture(voxfuse_api::Picture);

impl<'py> IntoPyObject<'py> for Picture {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let [width, height] = self.0.size();
        let flat = arrays::share(py, &Arc::new(self.0), |it| it.pixels().as_flattened())?;
        flat.call_method1("reshape", (height, width, 4))
    }
}

fn picture_of(array: &PyReadonlyArray3<'_, u8>) -> PyResult<voxfuse_api::Picture> {
    let &[height, width, 4] = array.shape() else {
        return Err(Failure::usage("a picture has four channels").into());
    };
    Ok(voxfuse_api::Picture::from_pixels([width, height], array.as_slice()?.as_chunks().0.to_vec()))
}

#[pyfunction]
pub fn encode_png(session: Session<'_>, picture: PyReadonlyArray3<'_, u8>) -> PyResult<Vec<u8>> {
    let picture = picture_of(&picture)?;
    session.run(|_| Ok(voxfuse_formats::encode_png(picture.borrowed())?))
}

/// One picture as a still, or with `fps` several as an animation.
#[pyfunction]
pub fn write_pictures(
    session: Session<'_>,
    path: PathBuf,
    pictures: Vec<PyReadonlyArray3<'_, u8>>,
    fps: Option<f64>,
) -> PyResult<()> {
    let pictures = pictures.iter().map(picture_of).collect::<PyResult<Vec<_>>>()?;
    session.run(|_| match (&pictures[..], fps) {
        ([still], None) => {
            voxfuse_api::outputs::check_output(&path, &["png"])?;
            Ok(still.write(&path)?)
        }
        (_, fps) => {
            let frames: Vec<_> = pictures.iter().map(voxfuse_api::Picture::borrowed).collect();
            Ok(voxfuse_formats::write_animation(&path, &frames, fps.unwrap_or(1.0))?)
        }
    })
}

/// The scene that bare inputs make.
#[pyfunction]
pub fn scene_of(
    session: Session<'_>,
    sources: Vec<GivenSource>,
    strategy: &str,
    options: &str,
    view: &str,
) -> PyResult<GivenScene> {
    session.run(|library| {
        let sources = sources_of(sources)?;
        let strategy = parse(strategy)?;
        GivenScene::of(&library.scene_to_render(
            sources,
            strategy,
            &parse(options)?,
            &parse(view)?,
        )?)
    })
}

#[pyfunction]
pub fn with_view(scene: GivenScene, view: &str) -> PyResult<GivenScene> {
    let scene = parse::<ViewOptions>(view)?.applied_to(scene.into_scene()?);
    Ok(GivenScene::of(&scene.map_err(Failure::from)?)?)
}

#[pyfunction]
pub fn load_scene(session: Session<'_>, path: PathBuf) -> PyResult<GivenScene> {
    session.run(|_| GivenScene::of(&Scene::load(&path)?))
}

#[pyfunction]
pub fn save_scene(session: Session<'_>, scene: GivenScene, path: PathBuf) -> PyResult<()> {
    session.run(|_| {
        voxfuse_api::outputs::check_output(&path, &["toml"])?;
        Ok(scene.into_scene()?.save(&path)?)
    })
}

/// The source or fusion of this name, or else the first that is shown.
#[pyfunction]
pub fn scene_volume(
    session: Session<'_>,
    scene: GivenScene,
    name: Option<&str>,
) -> PyResult<Volume> {
    session.run(|library| {
        let scene = scene.into_scene()?;
        let name = name.or(scene.shown().first().copied()).unwrap_or_default();
        Volume::in_scene(&library.evaluate(&scene)?, name)
    })
}

#[pyfunction]
pub fn render(session: Session<'_>, scene: GivenScene) -> PyResult<Picture> {
    session.run(|library| Ok(Picture(library.render(&scene.into_scene()?)?)))
}

#[pyfunction]
pub fn animation(session: Session<'_>, scene: GivenScene) -> PyResult<Vec<Picture>> {
    session.run(|library| {
        let pictures = library.evaluate(&scene.into_scene()?)?.animation()?;
        Ok(pictures.into_iter().map(Picture).collect())
    })
}

/// A picture of each frame, and how many to play in a second.
#[pyfunction]
pub fn film(session: Session<'_>, scene: GivenScene) -> PyResult<(Vec<Picture>, f64)> {
    session.run(|library| {
        let (pictures, rate) = library.evaluate(&scene.into_scene()?)?.film()?;
        Ok((pictures.into_iter().map(Picture).collect(), rate))
    })
}

#[pyfunction]
pub fn depth(session: Session<'_>, scene: GivenScene) -> PyResult<Volume> {
    session.run(|library| Ok(library.evaluate(&scene.into_scene()?)?.depth()?.into()))
}

#[pyfunction]
pub fn render_to_file(session: Session<'_>, scene: GivenScene, path: PathBuf) -> PyResult<()> {
    session
        .run(|library| Ok(library.render_to_files(&scene.into_scene()?, &RenderFiles::new(path))?))
}

#[derive(IntoPyObject)]
#[expect(clippy::large_enum_variant, reason = "there is one at a time")]
pub enum Projected {
    Stack(Volume),
    Pictures(Vec<Picture>),
}

#[pyfunction]
pub fn project(
    session: Session<'_>,
    sources: Vec<GivenSource>,
    strategy: &str,
    options: &str,
    form: &str,
) -> PyResult<Projected> {
    let strategy: Option<Fusion> = parse(strategy)?;
    let options: ProjectOptions = parse(options)?;
    let form = parse(form)?;
    session.run(|library| {
        let scene = library.scene_to_project(sources_of(sources)?, strategy, form)?;
        let projections = library.project(&scene, &options, form)?;
        Ok(match form {
            ProjectedAs::Stack => Projected::Stack(projections.volume().clone().into()),
            ProjectedAs::Picture => Projected::Pictures(vec![Picture(projections.sheet())]),
            _ => Projected::Pictures(projections.pictures().into_iter().map(Picture).collect()),
        })
    })
}

#[pyfunction]
pub fn scatter(session: Session<'_>, source: GivenSource, options: &str) -> PyResult<Picture> {
    session.run(|library| Ok(Picture(library.scatter(source.into_source()?, &parse(options)?)?)))
}

#[derive(Deserialize)]
struct HeadArguments {
    layers: Vec<String>,
    window: Vec<String>,
    affine: bool,
    t2: bool,
}

/// The scene of the six-tissue head.
#[pyfunction]
pub fn head(
    session: Session<'_>,
    ct: GivenSource,
    mri: GivenSource,
    arguments: &str,
) -> PyResult<GivenScene> {
    let arguments: HeadArguments = parse(arguments)?;
    let mut recipe = HeadRecipe::default();
    recipe.layers = arguments.layers;
    recipe.window = arguments.window;
    recipe.affine = arguments.affine;
    recipe.t2 = arguments.t2;
    session.run(|library| {
        let ct = ct.into_source()?;
        let scene = recipe.scene(&ct, &mri.into_source()?)?;
        library.start_head(&scene, &ct.path.to_string_lossy())?;
        GivenScene::of(&scene)
    })
}
