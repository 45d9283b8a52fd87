"""`soffit demo`."""

import contextlib
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from soffit.terminal import JsonFlag, Seed, print_json, print_warnings, progress_bars


def run(
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("soffit-demo"),
    serve: Annotated[
        bool, typer.Option("--serve", help="Show the flight live on the station's page.")
    ] = False,
    http: Annotated[str, typer.Option(help="The page's address, with --serve.")] = "127.0.0.1:8765",
    seed: Seed = 0,
    as_json: JsonFlag = False,
) -> None:
    """Fly a simulated inspection, and report what the beam can carry.

    Example: soffit demo
    """
    from soffit_core.files import check_output_folder

    check_output_folder(out)
    with contextlib.ExitStack() as running:
        with progress_bars() as progress:
            progress("Starting the ground station", 0, 1)
            from soffit.demo import run_demo
            from soffit_ground.station import Station

            station = running.enter_context(
                Station(out / "station", http if serve else None, "127.0.0.1:0", auto_assess=serve)
            )
            progress("Starting the ground station", 1, 1)
            if serve:
                print(f"Watch the flight at {station.http_url}/#/live", file=sys.stderr, flush=True)
            result = run_demo(out, station, seed, progress)

        assessment, load = result.assessment, result.assessment.yield_load_kn
        if as_json:
            truth = {"true_yield_load_kn": result.true_yield_load_kn}
            flight = {"photos": result.flight.photos, "pilot_heard": result.flight.heard}
            print_json(assessment.as_dict() | truth | flight | {"report": str(result.report)})
        else:
            print(f"{result.flight.photos} photos, covering {assessment.coverage:.0%} of the bars.")
            for text in dict.fromkeys(result.flight.heard):
                if text.startswith("Retake"):
                    print(f'The pilot heard: "{text}"')
            print(
                f"Yield load {load.p50:.0f} kN (90% interval {load.p05:.0f} to {load.p95:.0f}); "
                f"true value {result.true_yield_load_kn:.0f} kN; "
                f"sound beam {assessment.sound_yield_load_kn:.0f} kN."
            )
            print(f"Report: {result.report}", flush=True)
            print_warnings(assessment.warnings)
        if serve:
            print("Still serving the page; Ctrl-C stops.", file=sys.stderr, flush=True)
            with contextlib.suppress(KeyboardInterrupt):
                while True:
                    time.sleep(1)
