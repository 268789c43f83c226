//! What every command needs from the global options.

use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, OnceLock};

use voxfuse_api::Library;
use voxfuse_gpu::MemoryBudget;
use voxfuse_loader::Registry;
use voxfuse_scene::Pipeline;
use voxfuse_volume::Progress;

use crate::terminal::Terminal;

pub struct Context {
    pub terminal: Terminal,
    pub progress: Progress,
    /// The folders given with `--plugins`.
    pub plugin_folders: Vec<PathBuf>,
    pub verbose: bool,
    gpu_memory: Option<MemoryBudget>,
    registry: OnceLock<Arc<Registry>>,
}

impl Context {
    pub fn new(
        plugin_folders: Vec<PathBuf>,
        quiet: bool,
        verbose: bool,
        gpu_memory: Option<MemoryBudget>,
    ) -> Self {
        gpu_memory.into_iter().for_each(voxfuse_gpu::set_memory_budget);
        let terminal = Terminal::new(quiet);
        Self {
            progress: terminal.progress(),
            terminal,
            plugin_folders,
            verbose,
            gpu_memory,
            registry: OnceLock::new(),
        }
    }

    /// The plugins, loaded on first use, with a warning for each file that fails.
    pub fn registry(&self) -> Arc<Registry> {
        let load = || {
            let registry = voxfuse_scene::load_plugins(&self.plugin_folders);
            for problem in registry.problems() {
                match problem.detail.as_ref().filter(|_| self.verbose) {
                    Some(detail) => self.terminal.warn(format_args!("{problem}\n{detail}")),
                    None => self.terminal.warn(problem),
                }
            }
            let terminal = self.terminal.clone();
            registry.on_message(move |message| terminal.tell(message.warning, message));
            Arc::new(registry)
        };
        self.registry.get_or_init(load).clone()
    }

    /// What starts this program again, with the same plugins and budget.
    pub fn this_program(&self) -> std::io::Result<impl Fn() -> Command + Send + Sync + use<>> {
        let program = std::env::current_exe()?;
        let folders = self.plugin_folders.clone();
        let gpu_memory = self.gpu_memory;
        Ok(move || {
            let mut command = Command::new(&program);
            for folder in &folders {
                command.arg("--plugins").arg(folder);
            }
            command
                .envs(gpu_memory.map(|budget| (voxfuse_gpu::MEMORY_VARIABLE, budget.to_string())));
            command
        })
    }

    /// A new library whose notices and progress go to the terminal.
    pub fn library(&self) -> Library {
        Library::from(self.pipeline()).reporting_to(&self.progress)
    }

    /// A new pipeline whose notices go to the terminal.
    pub fn pipeline(&self) -> Pipeline {
        let terminal = self.terminal.clone();
        Pipeline::new(self.registry())
            .on_notice(move |notice| terminal.tell(notice.is_warning, &notice.message))
    }
}
