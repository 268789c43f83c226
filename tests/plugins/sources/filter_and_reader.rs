use voxfuse_plugin::prelude::*;

#[derive(Params)]
struct Settings {
    gain: f32,
}

struct Old;

impl Filter for Old {
    fn declare(&self) -> Declaration {
        Declaration::new("old", "Old").params::<Settings>()
    }

    fn filter(&self, input: &Filtering) -> Result<Image> {
        let Settings { gain } = input.settings()?;
        Ok(Image::values(input.own_value(0).mapv(|value| gain * value)))
    }
}

impl Reader for Old {
    fn declare(&self) -> Declaration {
        Declaration::new("old", "Old").extension("bytes")
    }

    fn read(&self, file: &Reading) -> Result<Image> {
        let bytes = std::fs::read(file.path())?;
        Ok(Image::values(Array3::from_shape_fn([1, 1, bytes.len()], |(.., i)| bytes[i].into())))
    }
}

export!(filter: Old, reader: Old);
