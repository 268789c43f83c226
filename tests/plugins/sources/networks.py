"""Writes small networks, two scans, and what NumPy and SciPy say the networks make of those."""

import os
import sys

import nibabel
import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper
from scipy.ndimage import correlate

os.chdir(sys.argv[1])
random = np.random.default_rng(1)
node = helper.make_node


def save(name, nodes, inputs, output, weights=(), kind=TensorProto.FLOAT, **options):
    graph = helper.make_graph(
        nodes,
        name,
        [helper.make_tensor_value_info(key, kind, shape) for key, shape in inputs.items()],
        [helper.make_tensor_value_info("y", kind, output)],
        [numpy_helper.from_array(np.float32(value), key) for key, value in dict(weights).items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    onnx.save(model, f"{name}.onnx", **options)


def write(name, array):
    nibabel.save(nibabel.Nifti1Image(np.float32(array).T, np.eye(4)), f"{name}.nii")


def blur(name, space, kernel, **options):
    """A correlation of both sources, each an input of its own."""
    nodes = [
        node("Concat", ["a", "b"], ["x"], axis=1),
        node("Conv", ["x", "w"], ["y"], pads=[2] * 2 * len(space)),
    ]
    shape = [1, 1, *space]
    save(name, nodes, {"a": shape, "b": shape}, shape, {"w": kernel[None]}, **options)


def correlated(sources, kernel):
    pairs = zip(sources, kernel, strict=True)
    return sum(correlate(x, w.reshape(-1, 5, 5), mode="constant") for x, w in pairs)


a, b = random.random((2, 21, 38, 45))
a[0, 0, :2] = b[0, 0, :2] = 0, 1
write("a", a)
write("b", b)
flat, solid = random.random((2, 5, 5)), random.random((2, 5, 5, 5))
flat /= flat.sum()
solid /= solid.sum()

blur("flat", ["h", "w"], flat)
blur("fixed", [24, 20], flat)
blur("solid", ["d", "h", "w"], solid)
external = {"save_as_external_data": True, "location": "weights.data", "size_threshold": 0}
blur("split", ["h", "w"], flat, **external)
write("flat", correlated([a, b], flat))
write("solid", correlated([a, b], solid))
swapped = correlated([2 * b - 1, 2 * a - 1], flat)
write("swapped", (swapped + 1) / 2)
write("stretched", (swapped - swapped.min()) / np.ptp(swapped))

# One coronal slice, which stands on its edge.
write("a-coronal", a.transpose(1, 0, 2)[:, :1])
write("b-coronal", b.transpose(1, 0, 2)[:, :1])
write("coronal", correlated([a[:1], b[:1]], flat).transpose(1, 0, 2))

free = ["n", 1, "h", "w"]
both = {"x": ["n", 2, "h", "w"]}
mean = node("ReduceMean", ["x"], ["m"], axes=[1])
halve = node("AveragePool", ["m"], ["p"], kernel_shape=[2, 2], strides=[2, 2])
double = node("Resize", ["p", "", "s"], ["u"], mode="nearest")
save(
    "pooling",
    [mean, halve, double, node("Min", ["m", "u"], ["y"])],
    both,
    free,
    {"s": [1, 1, 2, 2]},
)
even = np.pad((a + b) / 2, [(0, 0), (0, 0), (0, 1)], "edge")
pooled = even.reshape(21, 19, 2, 23, 2).mean((2, 4)).repeat(2, 1).repeat(2, 2)
write("pooling", np.minimum(even, pooled)[..., :45])

copy = [node("Identity", ["x"], ["y"])]
save("shrinking", [mean, halve, node("Identity", ["p"], ["y"])], both, ["n", 1, "u", "v"])
save("two-out", copy, both, both["x"])
save("rows", copy, {"x": ["n", 64]}, ["n", 64])
save("last", copy, {"x": [1, "h", "w", 2]}, [1, "h", "w", 2])
save("doubles", copy, {"x": free}, free, kind=TensorProto.DOUBLE)
save("unknown", [node("NoSuchLayer", ["x"], ["y"])], both, free)
save("infinite", [mean, node("Div", ["m", "z"], ["y"])], both, free, {"z": 0})
