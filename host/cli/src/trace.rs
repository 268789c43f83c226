//! What `--verbose` shows of the work: each result that is made, and how long it took.

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::fmt::time::uptime;
use tracing_subscriber::prelude::*;

/// Sends voxfuse's own spans to standard error. Other crates' are left out, since a DICOM parser's
/// may quote a patient's fields.
pub fn to_stderr() {
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_timer(uptime())
        .with_target(false)
        .with_span_events(FmtSpan::CLOSE);
    let ours = Targets::new().with_target("voxfuse", Level::DEBUG);
    // It fails only if there is a subscriber already.
    let _ = tracing_subscriber::registry().with(lines).with(ours).try_init();
}
