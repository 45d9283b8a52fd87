"""What the agent made of a simulated flight, against where the aircraft truly was.

python -m benchmarks.edge.simulated_flight [--seed 0] [--length-mm 2000] [--width-px 2560]
"""

import argparse
import math
import tempfile
from pathlib import Path

import numpy as np

from soffit_core.flight_folder import read_flight
from soffit_core.member import load_member
from soffit_core.records import Verdict
from soffit_sim.scene import Scene
from soffit_sim.scene.flights import random_widths
from soffit_sim.vehicle import Plan, fly_inspection


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--length-mm", type=float, default=2000)
    parser.add_argument("--width-px", type=int, default=2560)
    options = parser.parse_args()
    seed, size_px = options.seed, (options.width_px, options.width_px * 3 // 4)
    member = load_member(Path(__file__).parents[2] / "examples" / "c3.toml")
    scene = Scene(member, random_widths(member, np.random.default_rng(seed)), seed)
    plan = Plan.under(member, (2000, 2000 + options.length_mm), size_px)
    with tempfile.TemporaryDirectory() as scratch:
        report = fly_inspection(scene, Path(scratch), plan=plan, seed=seed)
        pairs = list(zip(read_flight(scratch).records(), report.exposures, strict=True))
    position_mm, attitude_deg, scale_pct, kept_mm = [], [], [], []
    asked = {True: [], False: []}
    for record, truth in pairs:
        retake = record.measurement.verdict is Verdict.RETAKE
        asked[truth.is_rough].append(retake)
        kept_mm += [] if retake else [truth.north_mm]
        position_mm.append(1000 * record.pose.position_ned_m[0] - truth.north_mm)
        attitude_deg += np.degrees(
            np.subtract(record.pose.attitude_rad, truth.attitude_rad)
        ).tolist()
        slant = math.cos(truth.attitude_rad[0]) * math.cos(truth.attitude_rad[1])
        true_mm_per_px = plan.camera.mm_per_px(truth.standoff_mm) / slant**1.5
        scale_pct.append(100 * (record.measurement.mm_per_px / true_mm_per_px - 1))
    overlap = 1 - np.diff(np.sort(kept_mm)).max() / plan.footprint_mm
    print(f"{len(pairs)} photos; reflown: {report.reflown}")
    print(f"retake asked of rough photos: {sum(asked[True])} of {len(asked[True])}")
    print(f"retake asked of calm photos:  {sum(asked[False])} of {len(asked[False])}")
    print(f"least overlap of kept photos: {overlap:.0%}")
    print(f"worst position at exposure:   {np.abs(position_mm).max():.2f} mm")
    print(f"worst attitude at exposure:   {np.abs(attitude_deg).max():.3f} deg")
    print(f"worst scale:                  {np.abs(scale_pct).max():.2f}%")


if __name__ == "__main__":
    main()
