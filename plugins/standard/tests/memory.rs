//! Holds each declared working memory to what the allocator sees. It is alone in its program, since
//! it counts every allocation there.

#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use voxfuse_plugin::ndarray::Array3;
use voxfuse_plugin::testing::Test;
use voxfuse_plugin::{Fusion, Neighbourhood, Plugin};

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The test's host keeps the output twice, which is not the plugin's to count.
const HOST_BYTES_PER_VOXEL: f64 = 8.0;

/// A picture, and a volume with as many slices as a scan, of which a sweep holds a fixed number.
const SHAPES: [[usize; 3]; 2] = [[1, 200, 200], [200, 24, 24]];

/// The most bytes a voxel that a fusion holds, for so many sources of a shape.
fn held_by(fusion: &dyn Fusion, sources: u32, shape: [usize; 3]) -> f64 {
    let source = Array3::from_shape_fn(shape, |(k, j, i)| ((k + 3 * j + 7 * i) % 11) as f32);
    let test = (0..sources).fold(Test::new(), |test, _| test.source(source.clone()));
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    // On a new thread, which has no spare buffers from the run before.
    let has_fused = std::thread::scope(|scope| scope.spawn(|| test.fuse(fusion).is_ok()).join());
    assert!(matches!(has_fused, Ok(true)));
    (PEAK.load(Relaxed) - before) as f64 / source.len() as f64 - HOST_BYTES_PER_VOXEL
}

/// One figure must serve pictures and volumes, so it is that of whichever needs more.
#[test]
fn a_fusion_of_whole_volumes_declares_what_it_holds_to_within_a_quarter() {
    let mut wrong = Vec::new();
    let mut measured = 0;
    for plugin in voxfuse_standard::library().into_plugins() {
        let Plugin::Fusion(fusion) = plugin else { continue };
        let declaration = fusion.declare();
        if declaration.neighbourhood != Neighbourhood::Whole {
            continue;
        }
        let memory = declaration.memory.expect("it declares its memory");
        for sources in [2, 4] {
            if declaration.check_source_count(sources as usize).is_err() {
                continue;
            }
            let held = SHAPES.map(|shape| held_by(&*fusion, sources, shape));
            let most = held.into_iter().fold(0.0, f64::max);
            let declared = f64::from(memory.per_voxel + sources * memory.per_source);
            if !(most..=1.25 * most).contains(&declared) {
                let id = &declaration.id;
                wrong.push(format!("{id} holds {held:?} for {sources} sources, not {declared}"));
            }
            measured += 1;
        }
    }
    assert!(measured > 0 && wrong.is_empty(), "{wrong:#?}");
}
