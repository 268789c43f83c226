//! The engine's side of the rendering benchmarks that a scene file cannot express.
//!
//! `time_render JOB CT.raw WIDTH HEIGHT DEPTH POINTS`, where the CT is 16-bit with 1 mm voxels and
//! `POINTS` is a transfer function as rows of five numbers. `benches/case_render.py` runs it.

use std::error::Error;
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

fn frame(ct: &Volume, table: Table, azimuth_deg: f64) -> Frame {
    let object = Object::new("ct", Content::Volume(Source::new(ct.clone(), table.into())));
    let camera =
        Camera::from_side(Side::Anterior, DVec3::ZERO, Lens::Parallel { height_mm: 280.0 });
    let mut frame = Frame::new(vec![object], camera.orbit(azimuth_deg, 0.0), [512, 512]);
    frame.step_mm = Some(0.5);
    frame
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [job, path, width, height, depth, points] = &arguments[..] else {
        return Err("usage: time_render JOB CT.raw WIDTH HEIGHT DEPTH POINTS".into());
    };
    let points = points.split(',').map(str::parse).collect::<std::result::Result<Vec<f32>, _>>()?;
    let table = table(points.as_chunks().0)?;
    let grid = Grid::centred([width.parse()?, height.parse()?, depth.parse()?], [1.0; 3])?;
    let ct = Volume::new(grid, bytemuck::pod_collect_to_vec::<u8, i16>(&std::fs::read(path)?))?;
    let mut renderer = Renderer::new(Gpu::shared()?);
    let mut draw = |frame: &Frame| renderer.render(frame, &Progress::default());

    match job.as_str() {
        // The mean milliseconds from a new transfer function to its picture.
        "transfer" => {
            draw(&frame(&ct, table.clone(), 0.0))?;
            let start = Instant::now();
            for change in 1..=6 {
                draw(&frame(
                    &ct,
                    table.shifted(f64::from(change) * 7.0),
                    f64::from(change) * 60.0,
                ))?;
            }
            println!("{}", start.elapsed().as_secs_f64() * 1e3 / 6.0);
        }
        // The usual picture and the plain one at a quarter of the step, as RGBA beside the CT.
        "plain" => {
            let mut frame = frame(&ct, table, 145.0);
            std::fs::write(format!("{path}.usual"), draw(&frame)?.bytes())?;
            frame.shortcuts = Shortcuts::NONE;
            frame.step_mm = Some(0.125);
            std::fs::write(format!("{path}.plain"), draw(&frame)?.bytes())?;
        }
        _ => return Err(format!("no job is called `{job}`").into()),
    }
    Ok(())
}
