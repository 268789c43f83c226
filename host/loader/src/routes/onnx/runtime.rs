//! The few calls of ONNX Runtime's C interface that running a network takes.
//!
//! The library and its one environment are never released: its threads may outlive any handle.

use std::ffi::{CStr, CString};
use std::path::Path;
use std::ptr::{null, null_mut};

use ort_sys::{
    ONNXTensorElementDataType, ORT_API_VERSION, OrtAllocatorType, OrtApi, OrtApiBase, OrtEnv,
    OrtLoggingLevel, OrtMemType, OrtSession, OrtStatusPtr, OrtValue, os_char,
};
use voxfuse_plugin::Result;

use crate::routes::library::system_load;

/// An object of the runtime's, which is released when this is dropped.
struct Handle<T> {
    pointer: *mut T,
    release: unsafe extern "system" fn(*mut T),
}

impl<T> Handle<T> {
    /// Room for a call to put its object in.
    fn empty(release: unsafe extern "system" fn(*mut T)) -> Self {
        Self { pointer: null_mut(), release }
    }
}

impl<T> Drop for Handle<T> {
    fn drop(&mut self) {
        if !self.pointer.is_null() {
            // SAFETY: the runtime made the object, and this is its only owner.
            unsafe { (self.release)(self.pointer) }
        }
    }
}

/// # Safety
/// `status` must just have been returned by a function of `api`.
unsafe fn check(api: &OrtApi, status: OrtStatusPtr) -> Result<()> {
    let status = Handle { pointer: status.0, release: api.ReleaseStatus };
    if status.pointer.is_null() {
        return Ok(());
    }
    // SAFETY: a status holds a C string, for as long as it lives.
    let message = unsafe { CStr::from_ptr((api.GetErrorMessage)(status.pointer)) };
    Err(message.to_string_lossy().trim().into())
}

/// A path as the runtime takes it, with a zero at its end.
fn native_path(path: &Path) -> Vec<os_char> {
    #[cfg(windows)]
    let units = std::os::windows::ffi::OsStrExt::encode_wide(path.as_os_str());
    #[cfg(not(windows))]
    let units = path.as_os_str().as_encoded_bytes().iter().map(|&byte| byte as os_char);
    units.chain([0]).collect()
}

pub(super) struct Runtime {
    api: &'static OrtApi,
    environment: *const OrtEnv,
    version: String,
}

// SAFETY: the interface lets any thread use the environment.
unsafe impl Send for Runtime {}
// SAFETY: as above.
unsafe impl Sync for Runtime {}

impl Runtime {
    pub fn load(path: &Path) -> Result<Self> {
        let library: &'static libloading::Library = Box::leak(Box::new(system_load(path)?));
        // SAFETY: the interface gives the symbol this type. What it leads to is static, and each
        // call gets what its documentation asks for.
        unsafe {
            let base =
                library.get::<extern "system" fn() -> &'static OrtApiBase>(b"OrtGetApiBase")?();
            let version = CStr::from_ptr((base.GetVersionString)()).to_string_lossy().into_owned();
            let too_old = format!("it is version {version}, and 1.{ORT_API_VERSION} is needed");
            let api = (base.GetApi)(ORT_API_VERSION).as_ref().ok_or(too_old)?;
            // It would print each error as well as returning it.
            let silent = OrtLoggingLevel::ORT_LOGGING_LEVEL_FATAL;
            let mut environment = null_mut();
            check(api, (api.CreateEnv)(silent, c"voxfuse".as_ptr(), &mut environment))?;
            check(api, (api.DisableTelemetryEvents)(environment))?;
            Ok(Self { api, environment, version })
        }
    }

    pub fn version(&self) -> &str {
        &self.version
    }

    /// Loads a model, to be run on so many threads.
    pub fn open(&self, model: &Path, threads: usize) -> Result<Session> {
        let api = self.api;
        let model = native_path(model);
        let mut options = Handle::empty(api.ReleaseSessionOptions);
        let mut session = Handle::empty(api.ReleaseSession);
        // SAFETY: each pointer is to something that is alive, and outlives its call.
        unsafe {
            check(api, (api.CreateSessionOptions)(&mut options.pointer))?;
            check(api, (api.SetIntraOpNumThreads)(options.pointer, threads.try_into()?))?;
            let made = &mut session.pointer;
            check(
                api,
                (api.CreateSession)(self.environment, model.as_ptr(), options.pointer, made),
            )?;
        }
        Ok(Session { api, session })
    }
}

/// What a network returned.
pub(super) struct Tensor {
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
}

/// A model that is ready to run.
pub(super) struct Session {
    api: &'static OrtApi,
    session: Handle<OrtSession>,
}

// SAFETY: the interface lets several threads run one session at once.
unsafe impl Send for Session {}
// SAFETY: as above.
unsafe impl Sync for Session {}

impl Session {
    /// Runs it on named `inputs`, all of one `shape`, and returns the output of that name.
    pub fn run<'a>(
        &self,
        inputs: impl Iterator<Item = (&'a str, &'a mut [f32])>,
        shape: &[usize],
        output: &str,
    ) -> Result<Tensor> {
        let api = self.api;
        let mut names = Vec::new();
        let mut tensors = Vec::new();
        for (name, values) in inputs {
            names.push(CString::new(name)?);
            // SAFETY: the values are borrowed for longer than this call, in which the tensor ends.
            tensors.push(unsafe { self.tensor_over(values, shape)? });
        }
        let name_pointers: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
        let tensor_pointers: Vec<_> = tensors.iter().map(|it| it.pointer.cast_const()).collect();
        let output = CString::new(output)?;
        let mut result = Handle::empty(api.ReleaseValue);
        // SAFETY: there are as many names as tensors, and one place for the one output.
        unsafe {
            let status = (api.Run)(
                self.session.pointer,
                null(),
                name_pointers.as_ptr(),
                tensor_pointers.as_ptr(),
                tensors.len(),
                &output.as_ptr(),
                1,
                &mut result.pointer,
            );
            check(api, status)?;
        }
        self.copy_of(&result)
    }

    /// # Safety
    /// The tensor must be dropped while `values` are still there.
    unsafe fn tensor_over(&self, values: &mut [f32], shape: &[usize]) -> Result<Handle<OrtValue>> {
        let api = self.api;
        let shape: Vec<i64> = shape.iter().map(|&length| length as i64).collect();
        let mut memory = Handle::empty(api.ReleaseMemoryInfo);
        let mut tensor = Handle::empty(api.ReleaseValue);
        // SAFETY: the runtime is told the true size of the values, and checks the shape against it.
        unsafe {
            let allocator = OrtAllocatorType::OrtDeviceAllocator;
            let kind = OrtMemType::OrtMemTypeDefault;
            check(api, (api.CreateCpuMemoryInfo)(allocator, kind, &mut memory.pointer))?;
            let status = (api.CreateTensorWithDataAsOrtValue)(
                memory.pointer,
                values.as_mut_ptr().cast(),
                size_of_val(values),
                shape.as_ptr(),
                shape.len(),
                ONNXTensorElementDataType::ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT,
                &mut tensor.pointer,
            );
            check(api, status)?;
        }
        Ok(tensor)
    }

    fn copy_of(&self, tensor: &Handle<OrtValue>) -> Result<Tensor> {
        let api = self.api;
        let mut info = Handle::empty(api.ReleaseTensorTypeAndShapeInfo);
        let mut rank = 0;
        let mut data = null_mut();
        // SAFETY: the tensor is alive. It holds a float for each place of its shape: a model whose
        // output is declared otherwise is not loaded, and the runtime holds it to its declaration.
        unsafe {
            check(api, (api.GetTensorTypeAndShape)(tensor.pointer, &mut info.pointer))?;
            check(api, (api.GetDimensionsCount)(info.pointer, &mut rank))?;
            let mut lengths = vec![0; rank];
            check(api, (api.GetDimensions)(info.pointer, lengths.as_mut_ptr(), rank))?;
            let shape: Vec<usize> = lengths.into_iter().map(|length| length as usize).collect();
            check(api, (api.GetTensorMutableData)(tensor.pointer, &mut data))?;
            let values = match shape.iter().product() {
                0 => Vec::new(),
                count => std::slice::from_raw_parts(data.cast::<f32>(), count).to_vec(),
            };
            Ok(Tensor { shape, values })
        }
    }
}
