//! What every command needs from the global options.

use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, OnceLock};

use voxfuse_api::{Library, Progress};
use voxfuse_gpu::{MEMORY_VARIABLE, MemoryBudget};
use voxfuse_loader::Registry;
use voxfuse_scene::Pipeline;

use crate::program::Program;
use crate::terminal::Terminal;

const GLOBAL: &str = "Global options";

#[derive(clap::Args)]
pub struct GlobalArgs {
    /// Look for plugins in this folder first; may be repeated
    #[arg(long, global = true, value_name = "DIR", help_heading = GLOBAL)]
    pub plugins: Vec<PathBuf>,
    /// Show no progress bars or notices
    #[arg(short, long, global = true, help_heading = GLOBAL)]
    quiet: bool,
    /// Show technical detail with problems, and the time that each result takes
    #[arg(short, long, global = true, help_heading = GLOBAL)]
    verbose: bool,
    /// The most graphics memory to use, as in 512M or 2G; larger volumes are drawn in bricks
    #[arg(long, global = true, value_name = "SIZE", help_heading = GLOBAL)]
    gpu_memory: Option<MemoryBudget>,
}

pub struct Context {
    pub terminal: Terminal,
    pub progress: Progress,
    /// The folders given with `--plugins`.
    pub plugin_folders: Vec<PathBuf>,
    pub verbose: bool,
    gpu_memory: Option<MemoryBudget>,
    program: Program,
    registry: OnceLock<Arc<Registry>>,
}

impl Context {
    pub fn new(options: GlobalArgs, program: Program) -> Self {
        if let Some(budget) = options.gpu_memory {
            voxfuse_gpu::set_memory_budget(budget);
        }
        let terminal = Terminal::new(options.quiet);
        Self {
            progress: terminal.progress(),
            terminal,
            plugin_folders: options.plugins,
            verbose: options.verbose,
            gpu_memory: options.gpu_memory,
            program,
            registry: OnceLock::new(),
        }
    }

    /// The plugins, loaded on first use, with a warning for each file that fails.
    pub fn registry(&self) -> Arc<Registry> {
        self.registry.get_or_init(|| Arc::new(self.load_plugins())).clone()
    }

    fn load_plugins(&self) -> Registry {
        let registry = voxfuse_scene::load_plugins(&self.plugin_folders);
        for problem in registry.problems() {
            match problem.detail.as_ref().filter(|_| self.verbose) {
                Some(detail) => self.terminal.warn(format_args!("{problem}\n{detail}")),
                None => self.terminal.warn(problem),
            }
        }
        let terminal = self.terminal.clone();
        registry.on_message(move |message| terminal.tell(message.warning, message));
        registry
    }

    /// What starts this program again, with the same plugins and budget.
    pub fn this_program(&self) -> std::io::Result<impl Fn() -> Command + Send + Sync + use<>> {
        let start = self.program.starter()?;
        let folders = self.plugin_folders.clone();
        let gpu_memory = self.gpu_memory;
        Ok(move || {
            let mut command = start();
            for folder in &folders {
                command.arg("--plugins").arg(folder);
            }
            if let Some(budget) = gpu_memory {
                command.env(MEMORY_VARIABLE, budget.to_string());
            }
            command
        })
    }

    /// A new library whose notices and progress go to the terminal.
    pub fn library(&self) -> Library {
        let terminal = self.terminal.clone();
        let pipeline = Pipeline::new(self.registry())
            .on_notice(move |notice| terminal.tell(notice.is_warning, &notice.message));
        Library::from(pipeline).reporting_to(&self.progress)
    }
}
