"""Time and peak memory of `soffit survey`, and how they grow at ten times the photos.

The peer is OpenCV's scan stitcher, which only registers and blends: it measures nothing.
The row "networks" is the two networks alone, on the whole of photos that are already decoded.
Each run has its own process. The long run flies the same photos to and fro ten times.
"""

import argparse
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import cv2

from benchmarks.survey.survey_flight import FIRST_MM, STEP_MM, Flight
from soffit_core.arrays import Image
from soffit_core.images import list_images, read_image, to_grey
from soffit_core.member import member_to_toml
from soffit_core.threads import map_ahead
from soffit_survey.mapping import survey
from soffit_vision.measure import Measurer
from soffit_vision.measure.search import layers_of


def run_networks(measurer: Measurer, image: Image) -> None:
    measurer.damage_finder.logits(image)
    layers_of(measurer.finder, to_grey(image), None)


def time_command(folder: Path, length_mm: float, *options: str) -> None:
    member = folder.with_suffix(".toml")
    text = member_to_toml(Flight.under_c3(400, 0, length_mm).member)
    member.write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "soffit", "survey", folder, "--member", member]
    command += ["--start-mm", str(FIRST_MM), "--out", folder.with_suffix(".command"), *options]
    start_s = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    print("soffit survey", *options, f"with start-up: {time.perf_counter() - start_s:.1f} s")


def run(who: str, folder: Path, length_mm: float) -> None:
    paths = list_images(folder)
    member = Flight.under_c3(400, 0, length_mm).member
    if who == "networks":
        measurer, images = Measurer(), [read_image(path) for path in paths]
        measurer.warm_up()
    start_s, start_cpu_s = time.perf_counter(), time.process_time()
    if who == "soffit":
        placed = survey(folder, member, FIRST_MM, folder.with_suffix(".out")).as_dict()["placed"]
    elif who == "networks":
        placed = 0
        list(map_ahead(partial(run_networks, measurer), images))
    else:
        stitcher = cv2.Stitcher.create(cv2.Stitcher_SCANS)
        stitcher.setCompositingResol(0.3)  # about the size that a photo has in our mosaic
        status, _ = stitcher.stitch([read_image(path) for path in paths])
        placed = len(stitcher.component()) if status == cv2.Stitcher_OK else 0
    wall_s, cpu_s = time.perf_counter() - start_s, time.process_time() - start_cpu_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    megapixels = read_image(paths[0], grey=True).size / 1e6
    count = len(paths)
    print(
        f"{who:<8}{megapixels:>5.1f}{count:>8}{placed:>8}{wall_s / count:>9.2f}"
        f"{cpu_s / count:>13.2f}{peak_mb:>9.0f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--photos", type=int, default=8, help="41 cover the 6 m soffit")
    parser.add_argument("--width-px", type=int, default=4032)
    parser.add_argument("--long-width-px", type=int, default=1008, help="for the tenfold run")
    parser.add_argument("--run", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    length_mm = FIRST_MM + arguments.photos * STEP_MM
    if arguments.run:
        who, folder = arguments.run
        return run(who, Path(folder), length_mm)

    def apart(*command: object) -> None:
        options = ["--photos", arguments.photos, "--run", *command]
        subprocess.run([sys.executable, "-m", __spec__.name, *map(str, options)], check=True)

    with tempfile.TemporaryDirectory() as temporary:
        sizes = (arguments.width_px, arguments.long_width_px)
        full, short, long = (Path(temporary) / str(name) for name in (*sizes, "long"))
        # A child starts with its parent's peak memory, so rendering happens elsewhere too.
        with ProcessPoolExecutor(1) as pool:
            for width_px, folder in zip(sizes, (full, short), strict=True):
                pool.submit(Flight.under_c3(width_px, 0, length_mm).photograph, folder).result()
        long.mkdir()
        one_way = list_images(short)
        for index, path in enumerate((one_way + one_way[::-1]) * 5):
            shutil.copy(path, long / f"{index:05d}.jpg")
        print("            MP  photos  placed  s/photo  CPU-s/photo  peak MB", flush=True)
        for who, folder in (
            ("soffit", full),
            ("networks", full),
            ("opencv", full),
            ("soffit", short),
            ("soffit", long),
        ):
            apart(who, folder)
        time_command(full, length_mm)
        time_command(full, length_mm, "--no-tiles")


if __name__ == "__main__":
    main()
