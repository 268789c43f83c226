//! The engine's side of the rendering benchmarks that a scene file cannot express.
//!
//! `time_render JOB VOXELS.raw SHAPE SPACING HEIGHT,STEP POINTS`, where the voxels are `f32`, and the
//! rest are lists of numbers. `POINTS` is a transfer function in rows of five.
//! `benches/case_render.py` runs it.

use std::error::Error;
use std::str::FromStr;
use std::time::Instant;

use voxfuse_gpu::Gpu;
use voxfuse_render::{
    Camera, Content, Frame, Lens, Object, Renderer, Shortcuts, Side, Source, Table,
};
use voxfuse_volume::{DVec3, Grid, Progress, Volume};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The function through `points`, at every whole value.
fn table(points: &[[f32; 5]]) -> Result<Table> {
    let first = points[0];
    let last = points[points.len() - 1];
    let pieces = points.array_windows().flat_map(|&[from, to]| {
        let count = (to[0] - from[0]) as usize;
        (0..count).map(move |n| {
            [1, 2, 3, 4].map(|c| from[c] + (to[c] - from[c]) * n as f32 / count as f32)
        })
    });
    let entries: Vec<_> = pieces.chain([[1, 2, 3, 4].map(|c| last[c])]).collect();
    Ok(Table::new([first[0].into(), last[0].into()], entries)?)
}

fn numbers<T: FromStr<Err: Error + 'static>>(list: &str) -> Result<Vec<T>> {
    Ok(list.split(',').map(str::parse).collect::<std::result::Result<_, _>>()?)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [job, path, shape, spacing, view, points] = &arguments[..] else {
        return Err("usage: time_render JOB VOXELS.raw SHAPE SPACING HEIGHT,STEP POINTS".into());
    };
    let table = table(numbers(points)?.as_chunks().0)?;
    let grid = Grid::centred(numbers(shape)?[..].try_into()?, numbers(spacing)?[..].try_into()?)?;
    let scan = Volume::new(grid, bytemuck::pod_collect_to_vec::<u8, f32>(&std::fs::read(path)?))?;
    let [height_mm, step_mm] = numbers::<f64>(view)?[..].try_into()?;
    let frame = |table: Table, azimuth_deg: f64| {
        let object = Object::new("scan", Content::Volume(Source::new(scan.clone(), table.into())));
        let camera = Camera::from_side(Side::Anterior, DVec3::ZERO, Lens::Parallel { height_mm });
        let mut frame = Frame::new(vec![object], camera.orbit(azimuth_deg, 0.0), [512, 512]);
        frame.step_mm = Some(step_mm);
        frame
    };
    let mut renderer = Renderer::new(Gpu::shared()?);
    let mut draw = |frame: &Frame| renderer.render(frame, &Progress::default());

    match job.as_str() {
        // The mean milliseconds from a new transfer function to its picture.
        "transfer" => {
            draw(&frame(table.clone(), 0.0))?;
            let start = Instant::now();
            for change in (1..=6).map(f64::from) {
                draw(&frame(table.shifted(change * 7.0), change * 60.0))?;
            }
            println!("{}", start.elapsed().as_secs_f64() * 1e3 / 6.0);
        }
        // Two usual pictures, and the plain one at a quarter of the step, as RGBA beside the voxels.
        "plain" => {
            let mut frame = frame(table, 145.0);
            frame.adaptive = true;
            std::fs::write(format!("{path}.adaptive"), draw(&frame)?.bytes())?;
            frame.adaptive = false;
            std::fs::write(format!("{path}.exact"), draw(&frame)?.bytes())?;
            frame.shortcuts = Shortcuts::NONE;
            frame.step_mm = Some(step_mm / 4.0);
            std::fs::write(format!("{path}.plain"), draw(&frame)?.bytes())?;
        }
        _ => return Err(format!("no job is called `{job}`").into()),
    }
    Ok(())
}
