//! `remove-table`: clears what lies outside the body.

use voxfuse_loader::{Filtered, Plugin};
use voxfuse_process::filters::{self, Table};

use super::call::{Call, declare, length, plugin};
use super::shared::{fill, fill_param, foreground_param, missing_param};
use crate::steps::StepError;

pub fn step() -> Plugin {
    let summary = "Clears the table, the head rest and all else outside the body.";
    let declaration = declare("remove-table", "Remove table", summary)
        .param(foreground_param())
        .param(length(
            "thickness_mm",
            Table::default().thickness_mm,
            "Equipment is thinner than this",
        ))
        .param(fill_param())
        .param(missing_param())
        .cached();
    plugin(declaration, run)
}

fn run(call: &Call) -> Result<Filtered, StepError> {
    let mut settings = Table::default();
    settings.min = call.optional("min");
    settings.fill = fill(call)?;
    settings.thickness_mm = call.number("thickness_mm");
    Ok(filters::remove_table(call.input, &settings, call.progress)?.into())
}
