//! Libraries built against the C header.

use voxfuse_volume::Progress;

use crate::{
    Folder, assert_close, assert_says, fuse, messages, noise, oblique, prepare, row, with_positions,
};

#[test]
fn the_header_and_the_host_agree_on_every_member() {
    let folder = Folder::new();
    folder.compile(
        "members",
        r#"static int prepare(const vf_call *c) {
            double bins[3] = {2, 0, 100}, counts[2], segment[4] = {0, -1e6, 1e6, 0}, radius[3] = {0, 1, 0};
            size_t count = 9, asked = c->ask(c, 0, "histogram", bins, 3, counts, 2);
            const float *weights = c->numbers(c, "weights", &count);
            double numbers[] = {c->size == sizeof *c, c->sources, c->grid_shape[0], c->spacing[0], asked, counts[0] + counts[1],
                count, weights[1], vf_number(c, "mode"), vf_number(c, "unset"), c->progress(c, 0.5)};
            c->give(c, "numbers", numbers, 11);
            c->give(c, "segment", segment, 4);
            c->give(c, "radius", radius, 3);
            c->log(c, 0, c->text(c, "mode"));
            return 0;
        }
        static int run(const vf_call *c) {
            if (c->prepared_count != 11 || c->prepared[0] != 1 || c->channels != 1) return vf_fail(c, "not prepared");
            for (size_t n = 0; n < c->voxels; n++) {
                double at[4] = {c->offset[2] + n % c->shape[2], c->offset[1] + n / c->shape[2] % c->shape[1],
                    c->offset[0] + n / c->shape[2] / c->shape[1], 1}, sum = vf_value(c, 0)[n];
                for (int m = 0; m < 4; m++) sum += at[m] * (c->affine[0][m] + 10 * c->affine[1][m] + 100 * c->affine[2][m]);
                c->out[n] = sum;
            }
            return 0;
        }
        VOXFUSE_EXPORT("sources = ['a']\n params.weights = { default = [4, 5] }\n params.mode = { choices = ['x', 'y'] }\n"
            "params.unset = {}", prepare, run)"#,
    );
    let registry = folder.registry();
    let source = noise(oblique([60, 50, 24]), 1);
    let heard = messages(&registry);
    let expected = with_positions(&source);
    let fusion = prepare(&registry.find("members").unwrap(), &[("mode", "y")], &[source]).unwrap();
    assert_close(
        &fusion.prepared().numbers,
        &[1.0, 1.0, 24.0, 1.9, 2.0, 72_000.0, 2.0, 5.0, 1.0, f32::NAN, 1.0],
        1e-6,
    );
    assert_eq!(
        (fusion.meta().segments.len(), fusion.neighbourhood()),
        (1, voxfuse_loader::Neighbourhood::Radius([0, 1, 0]))
    );
    assert_close(&fusion.fuse(&Progress::default()).unwrap().to_f32(), &expected, 1e-3);
    assert_eq!(*heard.lock().unwrap(), ["members: y"]);
}

#[test]
fn a_wrong_request_fails_the_call_and_not_the_process() {
    let folder = Folder::new();
    folder.compile(
        "wrong",
        r#"static int run(const vf_call *c) {
            switch ((int)vf_number(c, "fault")) {
            case 0: c->out[0] = vf_colour(c, 9)[3]; return 0;
            case 1: c->out[0] = vf_number(c, "gain"); return 0;
            case 2: return vf_fail(c, "too dark");
            case 3: c->give(c, "range", NULL, 2); return 0;
            default: return -4;
            }
        }
        VOXFUSE_EXPORT("sources = ['a']\n params.fault = { default = 0 }", NULL, run)"#,
    );
    let plugin = folder.plugin();
    for (fault, words) in
        ["reads source 9", "`gain`", "too dark", "\"range\" with 0 numbers", "returned -4"]
            .iter()
            .enumerate()
    {
        assert_says(
            fuse(&plugin, &[("fault", &fault.to_string())], &[row(&[1.0])]).unwrap_err(),
            &["wrong.so", words],
        );
    }
}
