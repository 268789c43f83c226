//! Offers a host's services across the boundary.

use std::sync::OnceLock;

use abi_stable::std_types::{ROption, RSlice, RSliceMut, RStr, RVec};
use voxfuse_plugin::Region;
use voxfuse_plugin::abi::{Services, Task, guard};
use voxfuse_plugin::host::{Channel, Host};

/// A host, for the length of one call.
pub(super) struct HostServices<'a> {
    host: &'a dyn Host,
    /// The first service to fail. It cannot unwind through the plugin, so the call fails afterwards.
    pub failure: OnceLock<String>,
}

impl<'a> HostServices<'a> {
    pub fn new(host: &'a dyn Host) -> Self {
        Self { host, failure: OnceLock::new() }
    }

    /// The functions that a plugin calls. They are valid while this stays where it is.
    pub fn table(&self) -> Services {
        Services { context: std::ptr::from_ref(self).cast(), read, ask, log, progress, parallel }
    }
}

/// # Safety
/// `context` must come from the table of a [`HostServices`] that is still alive.
unsafe fn serve<T: Default>(
    context: *const (),
    service: impl FnOnce(&dyn Host) -> voxfuse_plugin::Result<T>,
) -> T {
    // SAFETY: the caller's promise.
    let services = unsafe { &*context.cast::<HostServices>() };
    guard(|| service(services.host)).unwrap_or_else(|why| {
        let _ = services.failure.set(why);
        T::default()
    })
}

unsafe extern "C" fn read(
    context: *const (),
    source: usize,
    channel: u32,
    region: Region,
    values: RSlice<'_, f32>,
    out: RSliceMut<'_, f32>,
) {
    let service = |host: &dyn Host| {
        let channel = Channel::from_code(channel)
            .ok_or("it reads a form of source that only a newer voxfuse has")?;
        host.read(source, channel, region, &values, out.into_mut_slice());
        Ok(())
    };
    // SAFETY: plugins pass the context back unchanged, during the call.
    unsafe { serve(context, service) }
}

unsafe extern "C" fn ask(
    context: *const (),
    source: usize,
    question: RStr<'_>,
    arguments: RSlice<'_, f64>,
) -> RVec<f64> {
    // SAFETY: as in `read`.
    unsafe { serve(context, |host| Ok(host.ask(source, &question, &arguments).into())) }
}

unsafe extern "C" fn log(context: *const (), warning: bool, message: RStr<'_>) {
    let service = |host: &dyn Host| {
        host.log(warning, &message);
        Ok(())
    };
    // SAFETY: as in `read`.
    unsafe { serve(context, service) }
}

unsafe extern "C" fn progress(context: *const (), done: ROption<f32>) -> bool {
    // SAFETY: as in `read`.
    unsafe { serve(context, |host| Ok(host.progress(done.into()))) }
}

struct SharedTask(Task);

// SAFETY: the interface requires a task to be callable from several threads at once.
unsafe impl Sync for SharedTask {}

impl SharedTask {
    fn run(&self, index: usize) {
        // SAFETY: the plugin keeps the task alive until `parallel` returns.
        unsafe { (self.0.run)(self.0.context, index) }
    }
}

unsafe extern "C" fn parallel(context: *const (), count: usize, task: Task) {
    let task = SharedTask(task);
    let service = |host: &dyn Host| {
        host.parallel(count, &|index| task.run(index));
        Ok(())
    };
    // SAFETY: as in `read`.
    unsafe { serve(context, service) }
}
