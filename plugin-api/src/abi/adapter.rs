//! Serves the frozen tables from the authors' safe traits. This code is compiled into the plugin.

use std::cell::RefCell;
use std::rc::Rc;

use abi_stable::std_types::{ROption, RSlice, RSliceMut, RStr, RString};
use serde::Serialize;

use super::guard::{guard, silence_panics};
use super::services::LiveServices;
use super::{
    Answer, Call, Entry, Filter1, Fusion1, Interface, Metric1, Opened, Projection1, Reader1, Reply,
    Table, ToneMap1, Transfer1,
};
use crate::host::{Setup, broken_rule};
use crate::{
    Block, Filtering, Image, Job, Library, Output, OutputKind, Plugin, Rays, Reading, Region,
    Result, Scoring,
};

/// Builds a library and gives its root. The plugins are never dropped.
pub fn open(library: impl FnOnce() -> Library) -> Opened {
    let entry = |plugin: Plugin| {
        let plugin: &'static Plugin = Box::leak(Box::new(plugin));
        let declaration = serde_json::to_string(&plugin.declare())?.into();
        Ok(Entry { declaration, instance: std::ptr::from_ref(plugin).cast(), interface })
    };
    guard(|| library().into_plugins().into_iter().map(entry).collect())
        .map_err(RString::from)
        .into()
}

/// [`open`], for a library that is a file of its own.
pub fn open_exported(library: impl FnOnce() -> Library) -> Opened {
    silence_panics();
    open(library)
}

extern "C" fn interface(name: RStr<'_>) -> ROption<Table> {
    fn table<I: Interface>(functions: &'static I) -> Option<Table> {
        Some(Table { layout: I::LAYOUT, functions: std::ptr::from_ref(functions).cast() })
    }
    match name.as_str() {
        Fusion1::NAME => table(&Fusion1 { prepare, fuse }),
        Transfer1::NAME => table(&Transfer1 { design }),
        ToneMap1::NAME => table(&ToneMap1 { curve }),
        Projection1::NAME => table(&Projection1 { project }),
        Metric1::NAME => table(&Metric1 { score }),
        Filter1::NAME => table(&Filter1 { filter }),
        Reader1::NAME => table(&Reader1 { read }),
        _ => None,
    }
    .into()
}

/// Parses a setup, unless it is the one that this thread saw last: blocks come by the thousand.
fn setup(json: &str) -> Result<Rc<Setup>> {
    thread_local! {
        static LATEST: RefCell<Option<(String, Rc<Setup>)>> = const { RefCell::new(None) };
    }
    LATEST.with_borrow_mut(|latest| match latest {
        Some((text, setup)) if text == json => Ok(setup.clone()),
        _ => {
            let setup: Rc<Setup> = Rc::new(serde_json::from_str(json)?);
            *latest = Some((json.to_owned(), setup.clone()));
            Ok(setup)
        }
    })
}

/// # Safety
/// `call` must be in progress, with the instance of one of this library's entries.
unsafe fn answer(call: &Call, work: impl FnOnce(&Plugin, Job) -> Result<Reply>) -> Answer {
    // SAFETY: `open` leaked the instance.
    let plugin = unsafe { &*call.instance.cast::<Plugin>() };
    // SAFETY: the caller vouches that the call is in progress.
    let host = unsafe { LiveServices::new(&call.services) };
    let outcome = guard(|| {
        let setup = setup(&call.setup)?;
        work(plugin, Job::new(&setup, &host))
    });
    outcome.map_err(RString::from).into()
}

fn reply(small: &impl Serialize, numbers: impl IntoIterator<Item = f32>) -> Result<Reply> {
    Ok(Reply { json: serde_json::to_string(small)?.into(), numbers: numbers.into_iter().collect() })
}

fn wrong_kind() -> Result<Reply> {
    Err("it was called as another kind of plugin".into())
}

unsafe extern "C" fn prepare(call: Call<'_>) -> Answer {
    let work = |plugin: &Plugin, job: Job| {
        let Plugin::Fusion(plugin) = plugin else { return wrong_kind() };
        let prepared = plugin.prepare(&job)?;
        prepared.check(job.source_count()).map_err(broken_rule)?;
        reply(&prepared, prepared.numbers.iter().copied())
    };
    // SAFETY: the host passes a call in progress, with the entry's instance.
    unsafe { answer(&call, work) }
}

unsafe extern "C" fn fuse(
    call: Call<'_>,
    region: Region,
    prepared: RSlice<'_, f32>,
    colour: bool,
    out: RSliceMut<'_, f32>,
) -> Answer {
    let work = |plugin: &Plugin, job: Job| {
        let Plugin::Fusion(plugin) = plugin else { return wrong_kind() };
        let kind = if colour { OutputKind::Colour } else { OutputKind::Scalar };
        let mut out = Output::new(kind, region.shape, out.into_mut_slice());
        plugin.fuse(&Block::new(job, region, &prepared), &mut out).map(|()| Reply::default())
    };
    // SAFETY: as in `prepare`.
    unsafe { answer(&call, work) }
}

unsafe extern "C" fn design(call: Call<'_>) -> Answer {
    let work = |plugin: &Plugin, job: Job| {
        let Plugin::Transfer(plugin) = plugin else { return wrong_kind() };
        let layers = plugin.design(&job)?;
        layers.check().map_err(broken_rule)?;
        reply(&layers, layers.layers.iter().flat_map(|layer| layer.table.as_flattened()).copied())
    };
    // SAFETY: as in `prepare`.
    unsafe { answer(&call, work) }
}

unsafe extern "C" fn curve(call: Call<'_>) -> Answer {
    let work = |plugin: &Plugin, job: Job| {
        let Plugin::ToneMap(plugin) = plugin else { return wrong_kind() };
        let curve = plugin.curve(&job)?;
        curve.check().map_err(broken_rule)?;
        reply(&curve, curve.tones.iter().copied())
    };
    // SAFETY: as in `prepare`.
    unsafe { answer(&call, work) }
}

unsafe extern "C" fn project(
    call: Call<'_>,
    samples: RSlice<'_, f32>,
    steps: usize,
    step_mm: f32,
) -> Answer {
    let work = |plugin: &Plugin, job: Job| {
        let Plugin::Projection(plugin) = plugin else { return wrong_kind() };
        reply(&(), plugin.project(&Rays::new(job, &samples, steps, step_mm))?)
    };
    // SAFETY: as in `prepare`.
    unsafe { answer(&call, work) }
}

unsafe extern "C" fn score(call: Call<'_>) -> Answer {
    let work = |plugin: &Plugin, job: Job| {
        let Plugin::Metric(plugin) = plugin else { return wrong_kind() };
        reply(&plugin.score(&Scoring::new(job))?, [])
    };
    // SAFETY: as in `prepare`.
    unsafe { answer(&call, work) }
}

/// Hands the voxels over as they lie, since they are a whole volume.
fn reply_with(image: Image, input: Option<[usize; 3]>) -> Result<Reply> {
    image.check(input).map_err(broken_rule)?;
    Ok(Reply { json: serde_json::to_string(&image)?.into(), numbers: image.numbers.into() })
}

unsafe extern "C" fn filter(call: Call<'_>) -> Answer {
    let work = |plugin: &Plugin, job: Job| {
        let Plugin::Filter(plugin) = plugin else { return wrong_kind() };
        reply_with(plugin.filter(&Filtering::new(job))?, Some(job.grid().shape))
    };
    // SAFETY: as in `prepare`.
    unsafe { answer(&call, work) }
}

unsafe extern "C" fn read(call: Call<'_>) -> Answer {
    let work = |plugin: &Plugin, job: Job| {
        let Plugin::Reader(plugin) = plugin else { return wrong_kind() };
        reply_with(plugin.read(&Reading::new(job))?, None)
    };
    // SAFETY: as in `prepare`.
    unsafe { answer(&call, work) }
}
