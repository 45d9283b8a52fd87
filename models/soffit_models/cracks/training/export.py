"""From a trained generator to checked ONNX files: float for GPUs, and 8-bit for CPUs."""

import io
import logging
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx
import torch
from onnxruntime import quantization
from torch import Tensor, nn
from torch.nn import functional

from soffit_core.arrays import Floats
from soffit_core.errors import InputError
from soffit_core.files import atomic_path, together
from soffit_core.interrupts import temporary
from soffit_models.cracks.contrast import folded_input, network_input, relative_brightness
from soffit_models.cracks.finder import INPUT_NAME
from soffit_models.cracks.training.networks import Generator
from soffit_models.cracks.training.samples import Sample
from soffit_models.runtime import open_session

_FLOAT_TOLERANCE = 1e-3
_INT8_TOLERANCE = 0.1


@dataclass(frozen=True)
class ExportCheck:
    float_error: float
    """Largest difference of the float file's map from torch's."""
    int8_error: float
    """Mean difference of the 8-bit file's map from torch's, where either shows a crack."""


class _Deployed(nn.Module):
    """The generator, ending in a probability."""

    def __init__(self, generator: Generator) -> None:
        super().__init__()
        self.generator = generator

    def forward(self, contrast: Tensor) -> Tensor:
        logits = self.generator.folded(contrast.permute(0, 3, 1, 2))
        return functional.pixel_shuffle(logits.sigmoid(), 2)


class _Feeds(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, inputs: Sequence[Floats]) -> None:
        self._inputs = iter(inputs)

    def get_next(self) -> dict[str, Floats] | None:
        return next(({INPUT_NAME: contrast} for contrast in self._inputs), None)


def export(generator: Generator, samples: Sequence[Sample], path: Path) -> ExportCheck:
    """Write `path` and its `.int8.onnx` twin. Half the samples calibrate, and half check."""
    codes = [relative_brightness(sample.grey) for sample in samples]
    inputs = [folded_input(picture) for picture in codes]
    calibration, trial = inputs[::2], inputs[1::2]
    with torch.no_grad():
        unfolded = np.stack([network_input(picture)[None] for picture in codes[1::2]])
        expected = generator.eval()(torch.from_numpy(unfolded)).sigmoid().numpy()

    with temporary(Path(tempfile.mkdtemp(prefix="soffit-"))) as folder:
        full, small = Path(folder, "full.onnx"), Path(folder, "small.onnx")
        with _quietly():
            full.write_bytes(_float_model(generator, inputs[0]))
            _quantise(full, small, calibration)
        from_full, from_small = (_run(file, trial) for file in (full, small))
        shown = np.maximum(expected, from_small) > 0.2
        check = ExportCheck(
            float_error=float(np.abs(from_full - expected).max()),
            int8_error=float(np.abs(from_small - expected)[shown].sum() / max(shown.sum(), 1)),
        )
        if not (check.float_error <= _FLOAT_TOLERANCE and check.int8_error <= _INT8_TOLERANCE):
            raise InputError(
                f"{path} was not written: the export differs from the trained network ({check}). "
                "Train for more steps or at a lower --rate."
            )
        with together():
            for made, name in ((full, path), (small, path.with_suffix(".int8.onnx"))):
                with atomic_path(name) as partial:
                    partial.write_bytes(made.read_bytes())
    return check


def _float_model(generator: Generator, example: Floats) -> bytes:
    file = io.BytesIO()
    torch.onnx.export(
        _Deployed(generator).eval(),
        (torch.from_numpy(example),),
        file,  # type: ignore[arg-type]
        input_names=[INPUT_NAME],
        output_names=["centreline"],
        dynamic_axes={INPUT_NAME: {1: "rows", 2: "cols"}, "centreline": {2: "rows", 3: "cols"}},
        opset_version=17,
        dynamo=False,
    )
    onnx.checker.check_model(file.getvalue(), full_check=True)
    return file.getvalue()


def _quantise(source: Path, target: Path, inputs: Sequence[Floats]) -> None:
    quantization.quantize_static(
        source,
        target,
        _Feeds(inputs),
        activation_type=quantization.QuantType.QUInt8,
        per_channel=True,
        reduce_range=True,  # 8-bit weights would overflow on processors without VNNI
    )
    onnx.save(_with_quick_doubling(onnx.load(target)), target)


def _with_quick_doubling(model: onnx.ModelProto) -> onnx.ModelProto:
    """Swap each 8-bit Resize for copies that give the same values in a tenth of the time.

    With channels last, repeating each pixel's channels and then each row doubles the picture.
    """
    graph, node = model.graph, onnx.helper.make_node
    making = {name: each for each in graph.node for name in each.output}
    for resize in [each for each in graph.node if each.op_type == "Resize"]:
        dequantise = making[resize.input[0]]
        (quantise,) = (each for each in graph.node if resize.output[0] in each.input)
        last, tiled, shape, size, doubled = (f"{resize.name}.{step}" for step in range(5))
        steps = [
            node("Transpose", dequantise.input[:1], [last], perm=[0, 2, 3, 1]),
            node("Tile", [last, "repeats"], [tiled]),
            node("Shape", [last], [shape]),
            node("Mul", [shape, "growth"], [size]),
            node("Reshape", [tiled, size], [doubled]),
            node("Transpose", [doubled], quantise.output, perm=[0, 3, 1, 2]),
        ]
        replaced = (dequantise, quantise, making[resize.input[2]])  # the last gives its factors
        nodes = [
            new
            for old in graph.node
            if old not in replaced
            for new in (steps if old == resize else [old])
        ]
        graph.ClearField("node")
        graph.node.extend(nodes)
    for name, values in (("repeats", [1, 1, 2, 2]), ("growth", [1, 2, 2, 1])):
        graph.initializer.append(onnx.numpy_helper.from_array(np.array(values, np.int64), name))
    return model


def _run(path: Path, inputs: Sequence[Floats]) -> Floats:
    session = open_session(path, "cpu", threads=1)
    return np.concatenate([session.run({INPUT_NAME: contrast})[0] for contrast in inputs])


@contextmanager
def _quietly() -> Iterator[None]:
    """The exporter and the quantiser give advice that is meant for us, not for the user."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(logging.NOTSET)
