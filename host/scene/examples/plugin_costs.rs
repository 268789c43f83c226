//! Times plugins on two scans, for `benches/case_plugins.py`. Prints seconds, as JSON.
//!
//! `plugin_costs A B PLUGINS ROUNDS ID...` fuses with each id in turn; `direct` is the standard
//! weighted average, called with no library in between. `plugin_costs A B edit FILE` instead edits
//! a WGSL file called `edit.wgsl` under a running pipeline, at the sample and voxel stages.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use serde_json::{Value, json};
use voxfuse_loader::{FusionOptions, Kind, Library, Plugin, Registry, SearchPath, Source};
use voxfuse_plugin::Result;
use voxfuse_scene::document::{self, Scene};
use voxfuse_volume::Progress;

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

fn fusing(scans: [&str; 2], folder: &str, rounds: usize, ids: &[&str]) -> Result<Value> {
    let progress = Progress::default();
    let registry = Registry::load(SearchPath::only(&[folder.into()]), Library::new);
    let plugin = |id: &&str| -> Result<Plugin> {
        if *id != "direct" {
            return Ok(registry.get(Kind::Fusion, id)?);
        }
        let mut standard = voxfuse_standard::library().into_plugins().into_iter();
        Ok(Plugin::direct(
            standard.find(|code| code.declare().id == "weighted-average").ok_or("it is gone")?,
        )?)
    };
    let plugins = ids.iter().map(plugin).collect::<Result<Vec<_>>>()?;
    let read = |path| {
        voxfuse_formats::read(path, &Default::default(), &progress).map(|loaded| loaded.volume)
    };
    let volumes = [read(scans[0])?, read(scans[1])?];
    let (mut seconds, mut means) = (vec![Vec::new(); ids.len()], vec![0.0; ids.len()]);
    // The first round starts workers and is not counted. The order turns, so that none gains by it.
    for round in 0..=rounds {
        for index in (0..ids.len()).map(|index| (index + round) % ids.len()) {
            // Setting the scale drops the kept statistics, so that finding the range is timed too.
            let sources = volumes
                .each_ref()
                .map(|volume| Source::new("scan", volume.clone().with_scale(volume.scale())));
            let plugin = &plugins[index];
            let start = Instant::now();
            let params = plugin.params(&Default::default())?;
            let fusion = plugin.prepare(
                &params,
                &sources,
                volumes[0].grid(),
                FusionOptions::default(),
                &progress,
            )?;
            let fused = fusion.fuse(&progress)?;
            match round {
                0 => means[index] = fused.stats().mean,
                _ => seconds[index].push(start.elapsed().as_secs_f64()),
            }
        }
    }
    let input_bytes: usize = volumes.iter().map(|volume| volume.voxels().as_bytes().len()).sum();
    let data_mb = (input_bytes + 4 * volumes[0].grid().voxel_count()) as f64 / 1e6;
    Ok(
        json!({ "seconds": seconds.into_iter().map(median).collect::<Vec<_>>(), "means": means, "data_mb": data_mb }),
    )
}

fn editing(scans: [&str; 2], path: &Path) -> Result<Value> {
    let progress = Progress::default();
    let text = std::fs::read_to_string(path)?;
    let mut registry = voxfuse_scene::load_plugins(&[path.into()]);
    let pipeline = voxfuse_scene::Pipeline::new(Arc::new(registry.clone()));
    let mut fusion = document::Fusion::new("edit");
    fusion.stage = Some(document::Stage::Sample);
    let mut scene =
        Scene::of(scans.map(document::Source::new), Some(fusion)).for_display(&registry)?;
    scene.view.size = Some([512, 512]);
    let mut shown = pipeline.evaluate(&scene, &progress)?.picture()?;
    let mut pictures = Vec::new();
    let mut repeats = Vec::new();
    let mut slices = Vec::new();
    let read = |path| {
        voxfuse_formats::read(path, &Default::default(), &progress)
            .map(|loaded| Source::new(path, loaded.volume))
    };
    let sources = [read(scans[0])?, read(scans[1])?];
    let grid = sources[0].volume().grid();
    // A number that no earlier run has used, so that the driver's shader cache is of no help.
    let salt = f64::from(std::process::id()) * 1e-8;
    for share in [0.2, 0.8, 0.35, 0.65, 0.1] {
        let start = Instant::now();
        std::fs::write(path, text.replace("0.5", &(share + salt).to_string()))?;
        registry.reload();
        let reloaded = start.elapsed();
        pipeline.set_registry(Arc::new(registry.clone()));
        let picture = pipeline.evaluate(&scene, &progress)?.picture()?;
        pictures.push(start.elapsed().as_secs_f64());
        if std::mem::replace(&mut shown, picture) == shown {
            return Err("the edit did not change the picture".into());
        }
        let start = Instant::now();
        pipeline.evaluate(&scene, &progress)?.picture()?;
        repeats.push(start.elapsed().as_secs_f64());

        let plugin = registry.get(Kind::Fusion, "edit")?;
        let start = Instant::now();
        let [nx, ny, nz] = grid.shape();
        let fusion = plugin.prepare(
            &Default::default(),
            &sources,
            grid,
            FusionOptions::default(),
            &progress,
        )?;
        fusion.fuse_region([0, 0, nz / 2], [nx, ny, 1], &progress)?;
        slices.push((reloaded + start.elapsed()).as_secs_f64());
    }
    Ok(json!({ "picture": median(pictures), "unedited": median(repeats), "slice": median(slices) }))
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let figures = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [a, b, "edit", file] => editing([a, b], file.as_ref())?,
        [a, b, folder, rounds, ref ids @ ..] => {
            fusing([a, b], folder, rounds.parse::<usize>()?.max(1), ids)?
        }
        _ => return Err("give A B PLUGINS ROUNDS ID..., or A B edit FILE".into()),
    };
    println!("{figures}");
    Ok(())
}
