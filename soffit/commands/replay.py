"""`soffit replay`: a recorded flight through the live agent's pipeline."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from soffit.commands.options import (
    FACES,
    LOGS,
    CameraFile,
    Config,
    Forward,
    Ground,
    Insecure,
    Keys,
    Reverse,
    SystemId,
    Weights,
)
from soffit.terminal import JsonFlag, print_json, print_warnings, progress_bars
from soffit_core.face import Face

if TYPE_CHECKING:
    from soffit_survey.replay import Replay

_LISTED = 10


def run(
    source: Annotated[Path, typer.Argument(help=f"{LOGS} Or a flight folder.")],
    out: Annotated[Path, Option(metavar="DIR", help="The new flight folder.")],
    images: Annotated[
        Path | None, Option("--images", "--video", help="A log's folder of photos, or its video.")
    ] = None,
    member: Annotated[
        Path | None,
        Option(metavar="FILE", help="Place the photos on this member, and write cracks.csv."),
    ] = None,
    camera: CameraFile = None,
    config: Config = None,
    weights: Weights = None,
    start_mm: Annotated[
        float | None, Option(help="Where the first photo's centre lies along the member.")
    ] = None,
    reverse: Reverse = False,
    forward: Forward = None,
    mm_per_px: Annotated[float | None, Option(help="The scale of every photo.")] = None,
    standoff_mm: Annotated[
        float | None, Option(help="Lens to surface, for photos with no range.")
    ] = None,
    looks: Annotated[
        str | None,
        Option(help="Which way the camera and rangefinder look: up, or forward at a side face."),
    ] = None,
    system: SystemId = None,
    clock_offset_s: Annotated[
        float | None, Option(help="The camera's clock less UTC, if it cannot be found.")
    ] = None,
    video_start: Annotated[
        str | None, Option(metavar="TIME", help="ISO 8601, or seconds from the start of the log.")
    ] = None,
    interval_s: Annotated[
        float | None, Option(help="Take a video frame this often, not at the logged shots.")
    ] = None,
    ground: Ground = None,
    pace: Annotated[
        float | None,
        Option(help="1 is as recorded, 0 is full speed. [default: 1 with --ground, else 0]"),
    ] = None,
    keys: Keys = None,
    insecure: Insecure = False,
    json: JsonFlag = False,
    face: Annotated[Face | None, Option(case_sensitive=False, help=FACES)] = None,
) -> None:
    """Measure a recorded flight as the aircraft would have.

    For a flight folder, --config replaces only the settings that it holds.

    Example: soffit replay flight.tlog --images photos --camera camera.yaml --out replayed
    """
    from soffit_calibration import load_camera
    from soffit_core.files import check_output_folder, write_crack_table
    from soffit_core.flight_folder import Flight
    from soffit_core.member import load_member
    from soffit_survey.mapping import fuse
    from soffit_survey.replay import Matching, Station, replay, replay_settings

    check_output_folder(out)
    changes = {
        "start_mm": start_mm,
        "face": face,
        "reverse": reverse or None,
        "forward": forward and forward.value,
        "mm_per_px": mm_per_px,
        "rangefinder": {"looks": looks},
        "mavlink": {"system_id": system},
        "measure": {"weights": weights and weights.resolve()},
    }
    coverages: dict[Face, float] = {}

    def add_crack_table(flight: Flight) -> None:
        if flight.member is not None:
            crack_map = fuse(flight.member, flight.records(), progress=progress)
            write_crack_table(flight.folder / "cracks.csv", crack_map.profile)
            coverages.update({each: found.coverage for each, found in crack_map.faces.items()})

    with progress_bars() as progress:
        result = replay(
            source,
            out,
            images,
            load_member(member) if member else None,
            camera=load_camera(camera) if camera else None,
            settings=replay_settings(source, config, changes),
            standoff_mm=standoff_mm,
            matching=Matching(clock_offset_s, video_start, interval_s),
            station=Station(ground, keys, insecure) if ground else None,
            pace=float(ground is not None) if pace is None else pace,
            progress=progress,
            add_files=add_crack_table,
        )
    print_warnings(result.warnings)
    if json:
        print_json(result.as_dict())
    else:
        _print(result)
        for each, coverage in coverages.items():
            where = "" if each is Face.SOFFIT else f" on the {each.value} face"
            print(f"Wrote {out / 'cracks.csv'}, covering {coverage:.0%} of the bars{where}.")


def _print(result: "Replay") -> None:
    print(f"{len(result.frames)} photos, {result.retakes} marked retake, in {result.folder}")
    offset_s = result.clock_offset_s
    clock = "" if offset_s is None else f"; the camera's clock is UTC {offset_s:+.1f} s"
    if not result.compared:
        print(f"Matched by: {result.matched_by}{clock}")
    _list("Photos with no shot", result.unmatched_photos)
    _list(
        "Shots with no photo, by time in the log", [f"{t:.1f} s" for t in result.unmatched_shots_s]
    )
    if result.compared and not result.changes:
        print(f"All {result.compared} results are identical to the flight's.")
    elif result.compared:
        print(
            f"{len(result.changes)} of {result.compared} results changed (all are in replay.json):"
        )
    for change in result.changes[:_LISTED]:
        parts = [
            f"{key} {' -> '.join(f'{v:.4g}' if isinstance(v, float) else str(v) for v in values)}"
            for key, values in change["differences"].items()
            if key != "advice"
        ]
        print(f"  {change['image']}: {', '.join(parts) or 'details only'}")


def _list(title: str, items: list[str]) -> None:
    if items:
        more = f" and {len(items) - _LISTED} more in replay.json" if len(items) > _LISTED else ""
        print(f"{title}: {', '.join(items[:_LISTED])}{more}")
