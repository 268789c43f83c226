//! Writing a header and then voxels as they come, in one file or two.

use std::io::Write;
use std::path::Path;

use voxfuse_volume::Progress;

use crate::error::Parsed;
use crate::format::{Gzipped, Streamed};
use crate::gzip::Gzip;
use crate::output::{Staged, Staging, write_counted};

/// The open files of a [`Streamed`] format. Dropped, it leaves nothing.
pub(crate) struct Stream {
    voxels: Staging,
    gzip: Option<Gzip>,
    detached_header: Option<Staged>,
}

impl Stream {
    /// Writes the `header`, which is told the name of the data file if there is one.
    pub fn start(
        path: &Path,
        format: &Streamed,
        header: impl FnOnce(Option<&str>) -> Parsed<Vec<u8>>,
    ) -> Parsed<Self> {
        let data_file = format.data_file(path);
        let name = data_file.as_deref().and_then(Path::file_name);
        let header = header(name.map(|name| name.to_string_lossy()).as_deref())?;
        let voxels = Staging::new(data_file.as_deref().unwrap_or(path))?;
        let mut stream = Self { voxels, gzip: None, detached_header: None };
        if format.gzip == Gzipped::Everything {
            stream.gzip = Some(Gzip::start(stream.voxels.out())?);
        }
        if data_file.is_some() {
            stream.detached_header = Some(Staged::new(path, |out| Ok(out.write_all(&header)?))?);
        } else {
            stream.append(&header, &Progress::default())?;
        }
        if format.gzip == Gzipped::Voxels {
            stream.gzip = Some(Gzip::start(stream.voxels.out())?);
        }
        Ok(stream)
    }

    pub fn append(&mut self, bytes: &[u8], progress: &Progress) -> Parsed<()> {
        match &mut self.gzip {
            Some(gzip) => gzip.append(self.voxels.out(), bytes, progress),
            None => write_counted(self.voxels.out(), bytes, progress),
        }
    }

    pub fn finish(mut self) -> Parsed<Vec<Staged>> {
        if let Some(gzip) = self.gzip {
            gzip.finish(self.voxels.out())?;
        }
        Ok([self.voxels.finish()?].into_iter().chain(self.detached_header).collect())
    }
}
