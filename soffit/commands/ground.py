"""`soffit ground`."""

import contextlib
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from soffit.commands.options import Insecure, Keys
from soffit.terminal import JsonFlag, Seed, print_json


def run(
    data: Annotated[Path, typer.Option(help="The folder that the station keeps everything in.")],
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="The page's address.")
    ] = "127.0.0.1:8765",
    listen: Annotated[
        str, typer.Option(metavar="URL", help="Where aircraft report.")
    ] = "tcp://127.0.0.1:5556",
    keys: Keys = None,
    insecure: Insecure = False,
    token: Annotated[
        str | None,
        typer.Option(
            envvar="SOFFIT_TOKEN",
            help="What the page asks for. Away from loopback, one is made if none is given.",
        ),
    ] = None,
    samples: Annotated[
        int | None, typer.Option(min=2, max=20_000, help="Corrosion fields to analyse.")
    ] = None,
    seed: Seed = 0,
    as_json: JsonFlag = False,
) -> None:
    """Run the ground station and its web page, until Ctrl-C.

    Example: soffit ground --data station
    """
    from soffit_ground.findings.analysis import AnalysisSettings
    from soffit_ground.station import Station

    analysis = AnalysisSettings(samples=samples, seed=seed)
    with (
        Station(data, http, listen, keys, insecure, token, analysis=analysis) as station,
        contextlib.suppress(KeyboardInterrupt),
    ):
        if as_json:
            urls = {"http_url": station.http_url, "listen_url": station.listen_url}
            print_json(urls | {"token": station.token})
        else:
            print(f"Open {station.http_url}/{f'?token={station.token}' if station.token else ''}")
            print(f"Aircraft report to {station.listen_url}", flush=True)
            print("Ctrl-C stops the station.", file=sys.stderr)
        while True:
            time.sleep(1)  # Windows cannot interrupt a wait with no timeout
