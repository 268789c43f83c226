//! Files that a reader plugin opens.

use std::fs::File;
use std::sync::Arc;
use std::time::SystemTime;

use voxfuse_api::{Library, Regions};
use voxfuse_loader::Registry;
use voxfuse_plugin::ndarray::Array3;
use voxfuse_plugin::{Declaration, Image, Reader, Reading};
use voxfuse_scene::Pipeline;

/// Opens a header whose one value is the first byte of the data file beside it.
struct HeaderAndData;

impl Reader for HeaderAndData {
    fn declare(&self) -> Declaration {
        Declaration::new("header-and-data", "Header and data").extension("lab")
    }

    fn read(&self, file: &Reading) -> voxfuse_plugin::Result<Image> {
        let data = std::fs::read(file.path().with_extension("bin"))?;
        Ok(Image::values(Array3::from_elem([2, 2, 2], f32::from(data[0]))))
    }
}

fn library() -> Library {
    let built_in = || voxfuse_plugin::Library::new().reader(HeaderAndData);
    let registry = Registry::load(Default::default(), built_in);
    let registry = registry.with(voxfuse_scene::load_plugins(&[]).plugins().into_iter().cloned());
    Library::from(Pipeline::new(Arc::new(registry)))
}

#[test]
fn a_readers_file_serves_as_a_mask() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let header = folder.path().join("mask.lab");
    std::fs::write(&header, "header").unwrap();
    std::fs::write(folder.path().join("mask.bin"), [5_u8]).unwrap();
    let regions = Regions::of(header.as_path());
    let described = library().describe(header.as_path(), Some(&regions)).unwrap();
    let measured = described.regions.unwrap();
    assert_eq!(measured.len(), 1);
    assert_eq!(measured[0].label, 5);
    assert_eq!(measured[0].voxels, 8);
}

#[test]
fn a_changed_data_file_behind_a_readers_header_is_read_again() {
    let library = library();
    let folder = voxfuse_testkit::tempdir().unwrap();
    let header = folder.path().join("scan.lab");
    let data = folder.path().join("scan.bin");
    std::fs::write(&header, "header").unwrap();
    for value in [3_u8, 7] {
        std::fs::write(&data, [value]).unwrap();
        // A file system's clock is coarser than this test is quick.
        File::options().write(true).open(&data).unwrap().set_modified(SystemTime::now()).unwrap();
        assert_eq!(library.open(header.as_path()).unwrap().value([0, 0, 0]), f64::from(value));
    }
}
