//! One call of a C plugin's step, and the functions that the plugin calls back.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::ffi::{CStr, CString, c_char, c_int};
use std::path::Path;

use voxfuse_plugin::abi::guard;
use voxfuse_plugin::host::{Channel, broken_rule};
use voxfuse_plugin::{
    Block, Declaration, Filtering, Image, Param, ParamKind, Reading, Result, SourceKind, Value,
};
use voxfuse_volume::Voxels;

use super::image;
use super::parts::{self, Parts};
use crate::routes::remote::{Reply, Request, check_source};
use crate::shader;

/// A function of the plugin's.
pub(super) type Step = unsafe extern "C" fn(*const Call) -> c_int;

/// `vf_call`.
#[repr(C)]
pub(super) struct Call {
    size: usize,
    host: *const (),
    sources: usize,
    masked: usize,
    voxels: usize,
    shape: [usize; 3],
    offset: [usize; 3],
    grid_shape: [usize; 3],
    spacing: [f64; 3],
    affine: [[f64; 4]; 3],
    prepared: *const f32,
    prepared_count: usize,
    samples: *const f32,
    rays: usize,
    steps: usize,
    step_mm: f64,
    out: *mut f32,
    channels: usize,
    read: unsafe extern "C" fn(&Call, usize, u32) -> *const f32,
    numbers: unsafe extern "C" fn(&Call, *const c_char, Option<&mut usize>) -> *const f32,
    text: unsafe extern "C" fn(&Call, *const c_char) -> *const c_char,
    ask: unsafe extern "C" fn(
        &Call,
        usize,
        *const c_char,
        *const f64,
        usize,
        *mut f64,
        usize,
    ) -> usize,
    give: unsafe extern "C" fn(&Call, *const c_char, *const f64, usize),
    log: unsafe extern "C" fn(&Call, c_int, *const c_char),
    progress: unsafe extern "C" fn(&Call, f64) -> c_int,
    fail: unsafe extern "C" fn(&Call, *const c_char) -> c_int,
    allocate: unsafe extern "C" fn(&Call, Option<&[usize; 3]>, usize) -> *mut f32,
    folder: *const c_char,
    path: *const c_char,
    frame: usize,
}

/// A parameter in the forms that C reads it in. They are made when first asked for, and kept so
/// that the pointers to them hold for the call.
#[derive(Default)]
struct Forms {
    numbers: OnceCell<Vec<f32>>,
    text: OnceCell<CString>,
}

/// What a parameter without numbers points to, so that reading its first gives "unset".
static UNSET: f32 = f32::NAN;

/// What `Call::host` points to.
struct State<'a> {
    block: &'a Block<'a>,
    params: Vec<(&'a Param, Forms)>,
    parts: RefCell<Parts>,
    /// The voxels of a filter's or reader's result, once there is room for them.
    image: RefCell<Image>,
    failure: OnceCell<String>,
    /// What a wrong request is answered with, so that the plugin runs on to be told of it.
    zeros: OnceCell<Vec<f32>>,
}

/// # Safety
/// `step` must be a step of a plugin built for this version of the header.
pub(super) unsafe fn make(
    step: Step,
    declaration: &Declaration,
    request: Request,
) -> Result<Reply> {
    let mut whole = None;
    let state = State {
        block: request.block(&mut whole),
        params: declaration.params.iter().map(|param| (param, Forms::default())).collect(),
        parts: RefCell::default(),
        image: RefCell::default(),
        failure: OnceCell::new(),
        zeros: OnceCell::new(),
    };
    let block = state.block;
    let function = request.function();
    let gives_image = matches!(request, Request::Filter(_) | Request::Read(_));
    let reading = Reading::new(**block);
    let folder = c_path(block.plugin_folder().unwrap_or(Path::new("")))?;
    let path = c_path(reading.path())?;
    let mut call = Call {
        size: size_of::<Call>(),
        host: (&raw const state).cast(),
        sources: block.source_count(),
        masked: usize::from(block.parts().0.readable() > block.source_count() + 1),
        voxels: block.region().voxels(),
        shape: block.shape(),
        offset: block.offset(),
        grid_shape: block.grid().shape,
        spacing: block.spacing(),
        affine: block.grid().affine,
        prepared: block.prepared().as_ptr(),
        prepared_count: block.prepared().len(),
        samples: std::ptr::null(),
        rays: 0,
        steps: 0,
        step_mm: 0.0,
        out: std::ptr::null_mut(),
        channels: 1,
        read,
        numbers,
        text,
        ask,
        give,
        log,
        progress,
        fail,
        allocate,
        folder: folder.as_ptr(),
        path: path.as_ptr(),
        frame: reading.frame(),
    };
    let mut projected = Vec::new();
    match request {
        Request::Fuse(_, out) => {
            call.channels = out.kind().channels();
            call.out = out.numbers().as_mut_ptr();
        }
        Request::Project(rays) => {
            projected.resize(rays.count(), f32::NAN);
            call.samples = rays.sample_slice().as_ptr();
            call.out = projected.as_mut_ptr();
            call.rays = rays.count();
            call.steps = rays.steps();
            call.step_mm = rays.step_mm().into();
        }
        _ => {}
    }
    // SAFETY: the caller vouches for the step, and all that the call points to outlives it.
    let code = unsafe { step(&call) };
    match (state.failure.into_inner(), code) {
        (Some(failure), _) => Err(failure.into()),
        (None, 0) if gives_image => {
            image::assemble(state.image.into_inner(), state.parts.into_inner()).map_err(broken_rule)
        }
        (None, 0) => {
            let mut reply =
                parts::assemble(function, state.parts.into_inner()).map_err(broken_rule)?;
            reply.numbers.append(&mut projected);
            Ok(reply)
        }
        (None, code) => {
            Err(format!("its step returned {code}, not 0; `vf_fail` can say why").into())
        }
    }
}

fn c_path(path: &Path) -> Result<CString> {
    Ok(CString::new(path.as_os_str().as_encoded_bytes())?)
}

impl Call {
    /// Runs a service. Its error or panic fails the call, and the plugin gets `None`'s stand-in.
    fn serve<T>(&self, service: impl FnOnce(&State) -> Result<T>) -> Option<T> {
        guard(|| service(self.state())).map_err(|why| self.state().failure.set(why)).ok()
    }

    fn state(&self) -> &State<'_> {
        // SAFETY: only `make` builds a call, around a state that outlives it, and the header keeps
        // the call on that thread.
        unsafe { &*self.host.cast() }
    }

    fn zeros(&self) -> *const f32 {
        self.state().zeros.get_or_init(|| vec![0.0; 4 * self.voxels]).as_ptr()
    }
}

impl State<'_> {
    fn param(&self, name: &str) -> Result<&(&Param, Forms)> {
        let found = self.params.iter().find(|(param, _)| param.name == name);
        found
            .ok_or_else(|| format!("it reads a parameter `{name}` that it does not declare").into())
    }

    fn check_source(&self, source: usize) -> Result<()> {
        check_source(self.block, source)
    }
}

/// # Safety
/// `text` must be NULL or a C string.
unsafe fn string<'a>(text: *const c_char) -> Cow<'a, str> {
    // SAFETY: the caller's promise.
    if text.is_null() { "".into() } else { unsafe { CStr::from_ptr(text) }.to_string_lossy() }
}

/// # Safety
/// `numbers` must be NULL or point to `count` numbers.
unsafe fn slice<'a>(numbers: *const f64, count: usize) -> &'a [f64] {
    // SAFETY: the caller's promise.
    if numbers.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(numbers, count) } }
}

extern "C" fn read(call: &Call, source: usize, form: u32) -> *const f32 {
    let read = call.serve(|state| {
        state.check_source(source)?;
        let channel = Channel::from_code(form)
            .ok_or("it reads a form of source that this voxfuse does not have")?;
        Ok(state.block.channel(source, channel).as_ptr())
    });
    read.unwrap_or_else(|| call.zeros())
}

unsafe extern "C" fn numbers(
    call: &Call,
    name: *const c_char,
    count: Option<&mut usize>,
) -> *const f32 {
    // SAFETY: the header asks for a C string.
    let name = unsafe { string(name) };
    let found = call.serve(|state| {
        let (param, forms) = state.param(&name)?;
        let numbers = forms.numbers.get_or_init(|| {
            if param.kind != ParamKind::Volume {
                return shader::numbers(param, state.block.params());
            }
            let source = Filtering::new(**state.block).volume(&param.name);
            Vec::from_iter(source.map(|source| source as f32))
        });
        let first = if numbers.is_empty() { &raw const UNSET } else { numbers.as_ptr() };
        Ok((numbers.len(), first))
    });
    let (length, numbers) = found.unwrap_or_else(|| (0, call.zeros()));
    if let Some(count) = count {
        *count = length;
    }
    numbers
}

unsafe extern "C" fn text(call: &Call, name: *const c_char) -> *const c_char {
    // SAFETY: the header asks for a C string.
    let name = unsafe { string(name) };
    let found = call.serve(|state| {
        let (_, forms) = state.param(&name)?;
        let value = state.block.params().get(&name).unwrap_or(&Value::Null);
        let text = CString::new(value.as_str().map_or_else(|| value.to_string(), str::to_owned))?;
        Ok(forms.text.get_or_init(|| text).as_ptr())
    });
    found.unwrap_or(c"".as_ptr())
}

unsafe extern "C" fn ask(
    call: &Call,
    source: usize,
    question: *const c_char,
    arguments: *const f64,
    count: usize,
    answer: *mut f64,
    room: usize,
) -> usize {
    // SAFETY: the header asks for a C string.
    let question = unsafe { string(question) };
    // SAFETY: the header asks for `count` arguments.
    let arguments = unsafe { slice(arguments, count) };
    let asked = call.serve(|state| {
        state.check_source(source)?;
        Ok(state.block.parts().1.ask(source, &question, arguments))
    });
    let numbers = asked.unwrap_or_default();
    if !answer.is_null() {
        // SAFETY: the plugin says that it has room for this many.
        unsafe { answer.copy_from_nonoverlapping(numbers.as_ptr(), numbers.len().min(room)) };
    }
    numbers.len()
}

unsafe extern "C" fn give(call: &Call, part: *const c_char, numbers: *const f64, count: usize) {
    // SAFETY: the header asks for a C string.
    let part = unsafe { string(part) };
    // SAFETY: the header asks for `count` numbers.
    let numbers = unsafe { slice(numbers, count) };
    call.state().parts.borrow_mut().push((part.into_owned(), numbers.to_vec()));
}

unsafe extern "C" fn log(call: &Call, warning: c_int, message: *const c_char) {
    // SAFETY: the header asks for a C string.
    let message = unsafe { string(message) };
    call.serve(|state| {
        state.block.parts().1.log(warning != 0, &message);
        Ok(())
    });
}

extern "C" fn progress(call: &Call, done: f64) -> c_int {
    call.serve(|state| Ok(state.block.progress(done as f32).is_ok())).unwrap_or(false).into()
}

unsafe extern "C" fn fail(call: &Call, message: *const c_char) -> c_int {
    // SAFETY: the header asks for a C string.
    let _ = call.state().failure.set(unsafe { string(message) }.into_owned());
    1
}

extern "C" fn allocate(call: &Call, shape: Option<&[usize; 3]>, channels: usize) -> *mut f32 {
    let room = call.serve(|state| {
        let mut image = state.image.borrow_mut();
        let shape = *shape.ok_or_else(|| broken_rule("it allocates without a shape"))?;
        if image.shape.is_some() || !matches!(channels, 1 | 4) {
            return Err(broken_rule("it must allocate once, with 1 or 4 channels"));
        }
        let count = shape.into_iter().try_fold(channels, usize::checked_mul);
        let count = count.filter(|count| *count > 0);
        let count = count.ok_or_else(|| format!("a shape of {shape:?} is empty or too large"))?;
        image.numbers = Voxels::zeroed_vec(count)?;
        image.shape = Some(shape);
        if channels == 1 {
            image.numbers.fill(f32::NAN);
        } else {
            image.kind = SourceKind::Colour;
        }
        Ok(image.numbers.as_mut_ptr())
    });
    room.unwrap_or(std::ptr::null_mut())
}
