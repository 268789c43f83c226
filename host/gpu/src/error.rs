//! What can go wrong with an adapter, and what to do about it.

/// A fault of the graphics adapter.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GpuError {
    /// There is neither a GPU nor a software adapter.
    #[error("no graphics adapter was found{}. {}", backend_note(), install_advice())]
    NoAdapter,
    /// The adapter that the environment asks for is not there.
    #[error(
        "{} asks for an adapter named `{wanted}`, but there is only: {}. Change or unset it.",
        crate::ADAPTER_VARIABLE,
        found.join(", ")
    )]
    NoSuchAdapter {
        /// The name asked for.
        wanted: String,
        /// The names of those that exist.
        found: Vec<String>,
    },
    /// The adapter refused to open.
    #[error(
        "the graphics adapter `{adapter}` could not be opened: {reason}. Update its driver, or \
         name another in {}.",
        crate::ADAPTER_VARIABLE
    )]
    Open {
        /// Its name.
        adapter: String,
        /// What the driver said.
        reason: String,
    },
    /// An allocation failed.
    #[error(
        "the graphics adapter ran out of memory. Close other programs that use it, show fewer or \
         smaller volumes and meshes, set a lower budget as in {}=256M, or name a software adapter \
         in {}.",
        crate::MEMORY_VARIABLE,
        crate::ADAPTER_VARIABLE
    )]
    OutOfMemory,
    /// The device is gone, and must be opened again.
    #[error(
        "the graphics device was lost ({0}). Try again; if it recurs, draw a smaller picture, or \
         name a software adapter in {variable}.",
        variable = crate::ADAPTER_VARIABLE
    )]
    Lost(String),
    /// The adapter rejected a shader or a command.
    #[error("the graphics adapter rejected the work: {0}")]
    Rejected(String),
    /// The adapter reported work as done that it had not done, at every attempt.
    #[error(
        "the graphics adapter keeps dropping work, as it does when a shader runs for too long. \
         See that every loop of a WGSL plugin ends soon, or name a software adapter in {}.",
        crate::ADAPTER_VARIABLE
    )]
    Dropped,
    /// The text is not a [`MemoryBudget`](crate::MemoryBudget).
    #[error(
        "`{}` is not a budget of graphics memory ({}): write a size of at least 1M, such as 512M \
         or 2G.",
        .0.escape_debug(),
        crate::MEMORY_VARIABLE
    )]
    BadMemoryBudget(String),
}

impl GpuError {
    /// Why wgpu gave a device up. It does so for some failed allocations too, and tells those from
    /// other causes only in words.
    pub(crate) fn of_loss(reason: String) -> Self {
        if mentions_memory(&reason) { Self::OutOfMemory } else { Self::Lost(reason) }
    }

    pub(crate) fn of_opening(adapter: &wgpu::Adapter, error: &wgpu::RequestDeviceError) -> Self {
        let reason = error.to_string();
        if mentions_memory(&reason) {
            return Self::OutOfMemory;
        }
        Self::Open { adapter: adapter.get_info().name, reason }
    }
}

fn mentions_memory(reason: &str) -> bool {
    reason.to_lowercase().contains("memory")
}

impl From<wgpu::Error> for GpuError {
    fn from(error: wgpu::Error) -> Self {
        match error {
            wgpu::Error::OutOfMemory { .. } => Self::OutOfMemory,
            other => Self::Rejected(other.to_string().trim().to_owned()),
        }
    }
}

fn backend_note() -> &'static str {
    if wgpu::Backends::from_env().is_some() { " among those that WGPU_BACKEND allows" } else { "" }
}

/// What to install on this system to get an adapter.
fn install_advice() -> &'static str {
    if cfg!(target_os = "macos") {
        "voxfuse draws through Metal, which needs a Mac from 2012 or later; in a virtual machine, \
         turn on graphics acceleration."
    } else if cfg!(windows) {
        "Install your graphics card's driver, with Direct3D 12 or Vulkan. Windows 10 and later \
         also carry a software adapter (WARP)."
    } else {
        "Install your GPU's Vulkan or OpenGL (EGL) driver, or the software adapter lavapipe, which needs no GPU: \
         `sudo apt install mesa-vulkan-drivers libvulkan1` on Debian or Ubuntu, `sudo dnf install \
         mesa-vulkan-drivers vulkan-loader` on Fedora, `sudo pacman -S vulkan-swrast \
         vulkan-icd-loader` on Arch, or `conda install -c conda-forge mesa-lavapipe \
         libvulkan-loader` in conda. Without root, unpack those packages anywhere, and point \
         LD_LIBRARY_PATH at their libraries and VK_ICD_FILENAMES at lavapipe's `lvp_icd` file."
    }
}
