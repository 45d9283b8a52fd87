"""`soffit survey`."""

from pathlib import Path
from typing import Annotated

import typer

from soffit.commands.options import FACES, CameraFile, Forward, Reverse, Tone, Weights
from soffit.terminal import JsonFlag, print_json, print_warnings, progress_bars
from soffit_core.face import Face


def run(
    photos: Annotated[
        Path, typer.Argument(help="Overlapping photos of one face: a folder or a video.")
    ],
    member: Annotated[Path, typer.Option(help="The member file.")],
    start_mm: Annotated[float, typer.Option(help="Where the first photo's centre lies along it.")],
    out: Annotated[Path, typer.Option(help="The folder for cracks.csv and the pictures.")],
    reverse: Reverse = False,
    station: Annotated[
        list[str] | None,
        typer.Option(metavar="PHOTO=X", help="Where another photo's centre lies. May be repeated."),
    ] = None,
    camera: CameraFile = None,
    standoff_mm: Annotated[
        float | None, typer.Option(help="From lens to soffit, if no photo shows both edges.")
    ] = None,
    mm_per_px: Annotated[float | None, typer.Option(help="The scale, in the same case.")] = None,
    start_y_mm: Annotated[
        float | None,
        typer.Option(
            help="The first photo's centre from the left edge, if no photo shows an edge."
        ),
    ] = None,
    forward: Forward = None,
    usable_limit_mm: Annotated[
        float | None, typer.Option(help="Refly where the limit is above this. Default: 0.20.")
    ] = None,
    tone: Tone = "auto",
    weights: Weights = None,
    as_json: JsonFlag = False,
    face: Annotated[Face, typer.Option(case_sensitive=False, help=FACES)] = Face.SOFFIT,
    add: Annotated[
        bool, typer.Option("--add", help="Keep the other faces of the survey in --out.")
    ] = False,
    no_tiles: Annotated[
        bool, typer.Option("--no-tiles", help="Skip the mosaic at full resolution.")
    ] = False,
) -> None:
    """Turn overlapping photos into one crack map of the member. Needs no log and no GPS.

    Example: soffit survey photos --member beam.toml --start-mm 100 --out survey
    """
    from soffit_calibration import load_camera
    from soffit_core.files import check_output_folder
    from soffit_core.measure_settings import settings_from_options
    from soffit_core.member import load_member
    from soffit_survey.mapping.surveying import SurveyOptions, parse_stations, survey
    from soffit_survey.mapping.wording import describe_survey

    check_output_folder(out)
    options = SurveyOptions(
        camera=None if camera is None else load_camera(camera),
        standoff_mm=standoff_mm,
        mm_per_px=mm_per_px,
        stations_mm=parse_stations(station or ()),
        start_y_mm=start_y_mm,
        forward=None if forward is None else forward.value,
        reverse=reverse,
        measure=settings_from_options(None, usable_limit_mm, tone, weights, "auto"),
        face=face,
        add=add,
        tiles=not no_tiles,
    )
    with progress_bars() as progress:
        result = survey(photos, load_member(member), start_mm, out, options, progress)
    print_warnings(result.warnings)
    if as_json:
        print_json(result.as_dict())
    else:
        print(f"{describe_survey(result)}\nWrote cracks.csv, mosaic.jpg and coverage.png to {out}")
