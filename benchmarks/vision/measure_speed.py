"""Speed and memory of measuring, beside a scikit-image ridge filter on the same photo.

Usage: python -m benchmarks.vision.measure_speed [--photos 12] [--small] [--huge]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.vision.crack_peers import report_threshold, ridge_filter
from benchmarks.vision.crack_scenes import CLOSE_UP, soffit_photo
from soffit_calibration import Scale
from soffit_core.images import read_image, write_image
from soffit_vision.measure import Measurer, MeasureSettings
from soffit_vision.measure.photos import measure_photos
from soffit_vision.measure.scale_sources import ScaleSources
from soffit_vision.measure.summary import measurement_as_dict

MM_PER_PX = CLOSE_UP[0]
# On Linux a child's getrusage starts from its parent's peak, so ask the process's own status.
MEMORY_PROBE = """
import pathlib, sys
from soffit.cli import main
try:
    main()
finally:
    status = pathlib.Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    print(next((x.split()[1] for x in lines if x.startswith("VmHWM")), "nan"), file=sys.stderr)
"""


def seconds_each(work, count):
    start = time.perf_counter()
    for _ in range(count):
        work()
    return (time.perf_counter() - start) / count


def sustained_seconds(path, count):
    """From JPEG files to finished results, as `soffit measure` does it."""

    def batch(size):
        for result in measure_photos([path] * size, ScaleSources(MM_PER_PX), MeasureSettings()):
            measurement_as_dict(result)

    batch(1)
    return seconds_each(lambda: batch(count), 1) / count


def peak_memory_gb(path, count):
    arguments = ["measure", *[str(path)] * count, "--mm-per-px", str(MM_PER_PX)]
    command = [sys.executable, "-c", MEMORY_PROBE, *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    return float(done.stderr.split()[-1]) * 1024 / 1e9


def show(what, value, target=""):
    print(f"{what:44} {value:>16}   {target}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--photos", type=int, default=12)
    parser.add_argument("--small", action="store_true", help="a 1 MP photo, to check the script")
    parser.add_argument("--huge", action="store_true", help="also 120 MP")
    options = parser.parse_args()
    shape = (864, 1152) if options.small else (3024, 4032)
    image, _ = soffit_photo(shape, *CLOSE_UP, np.random.default_rng(0))
    size, count = f"{shape[0] * shape[1] / 1e6:.0f} MP", options.photos
    measurer, scale = Measurer(), Scale.given(MM_PER_PX)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "photo.jpg"
        write_image(path, image)
        ours = sustained_seconds(path, count)
        show(f"{size} JPEG to full result, sustained", f"{ours:.3f} s", "0.5 s")
        decodes = ours / seconds_each(lambda: read_image(path), 4)
        show("  in units of its own decode", f"{decodes:.1f}", "5")
        show("  peak memory of the command", f"{peak_memory_gb(path, 4):.2f} GB", "1 GB")
        ridge = seconds_each(lambda: ridge_filter(read_image(path)), 1)
        show("  ridge filter and skeleton", f"{ridge:.2f} s, {ridge / ours:.0f}x", "20x")
        threshold = seconds_each(lambda: report_threshold(read_image(path)), 2)
        show("  the Waseda study's threshold", f"{threshold:.3f} s")
        verdict = seconds_each(lambda: measurer.quick_verdict(image, scale), count)
        show(f"{size} verdict alone, from a decoded frame", f"{1000 * verdict:.0f} ms", "100 ms")
        decode = seconds_each(lambda: read_image(path, grey=True), count)
        show("  decoding the JPEG for it", f"{1000 * decode:.0f} ms")
        frame, _ = soffit_photo((1080, 1920), *CLOSE_UP, np.random.default_rng(1))
        measurer.measure(frame, scale)
        each = seconds_each(lambda: measurer.measure(frame, scale), 2 * count)
        write_image(path, frame)
        show("1080p JPEGs, sustained", f"{1 / sustained_seconds(path, 4 * count):.1f} /s", "10 /s")
        show("  each waiting for the last", f"{1 / each:.1f} /s")
        if options.huge:
            write_image(path, np.tile(image, (3, 4, 1))[:, : shape[1] * 10 // 3])
            show("ten times the pixels", f"{sustained_seconds(path, 1):.2f} s", "linear")
            show("  peak memory of the command", f"{peak_memory_gb(path, 1):.2f} GB", "linear")


if __name__ == "__main__":
    main()
