//! Commands that write out the command line's own documentation.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Context as _;
use clap::CommandFactory;

use crate::context::Context;

const MANUAL_HEADING: &str =
    "# Commands\n\nThis page is the output of `voxfuse manual`: each command's `--help`.\n";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print completions for a shell
    #[command(
        display_order = 92,
        after_help = "Example:\n  voxfuse completions bash > ~/.local/share/bash-completion/completions/voxfuse"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the command reference as Markdown, or write man pages
    #[command(hide = true)]
    Manual {
        /// Write a man page for each command into this folder
        #[arg(long, value_name = "DIR")]
        man: Option<PathBuf>,
    },
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let mut root = crate::Cli::command();
        match self {
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut root, "voxfuse", &mut script);
                context.terminal.print(String::from_utf8_lossy(&script))
            }
            Self::Manual { man: Some(folder) } => clap_mangen::generate_to(root, &folder)
                .with_context(|| format!("cannot write man pages in {}", folder.display())),
            Self::Manual { man: None } => {
                let mut page = MANUAL_HEADING.to_owned();
                describe(root.term_width(100), "voxfuse", &mut page)?;
                context.terminal.print(page.trim_end())
            }
        }
    }
}

fn describe(command: clap::Command, name: &str, page: &mut String) -> std::fmt::Result {
    let help = command.clone().bin_name(name).term_width(100).render_help().to_string();
    let lines: Vec<&str> = help.trim_end().lines().map(str::trim_end).collect();
    write!(page, "\n## {name}\n\n```text\n{}\n```\n", lines.join("\n"))?;
    let mut visible = command.get_subcommands().filter(|inner| !inner.is_hide_set());
    visible.try_for_each(|inner| {
        describe(inner.clone(), &format!("{name} {}", inner.get_name()), page)
    })
}
