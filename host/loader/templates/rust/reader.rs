use voxfuse_plugin::prelude::*;

struct Plugin;

impl Reader for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("my-plugin", "My plugin")
            .summary(
                "Reads text: the voxels along i, j and k, their size in mm, and then the values.",
            )
            .extension("lab")
    }

    // Arrays are [k, j, i]. The affine leads from (i, j, k, 1) to RAS millimetres.
    fn read(&self, file: &Reading) -> Result<Image> {
        const DAMAGED: &str = "the file is damaged or incomplete";
        let text = std::fs::read_to_string(file.path())?;
        let words: Vec<&str> = text.split_whitespace().collect();
        let [columns, rows, slices, size, values @ ..] = &words[..] else {
            return Err(DAMAGED.into());
        };
        let shape: [usize; 3] = [slices.parse()?, rows.parse()?, columns.parse()?];
        let values = values.iter().map(|word| word.parse()).collect::<Result<Vec<f32>, _>>()?;
        let volume = Array3::from_shape_vec(shape, values).map_err(|_| DAMAGED)?;
        let size = size.parse()?;
        let affine = [[size, 0.0, 0.0, 0.0], [0.0, size, 0.0, 0.0], [0.0, 0.0, size, 0.0]];
        Ok(Image::values(volume).affine(affine))
    }
}

export!(reader: Plugin);

#[test]
fn the_sample_has_two_slices() -> Result<()> {
    let image = voxfuse_plugin::testing::Test::new().read(&Plugin, "sample.lab", 0)?;
    assert_eq!(image.shape, Some([2, 2, 3]));
    Ok(())
}
