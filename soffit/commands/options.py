"""Arguments and options that several commands take, each declared once."""

from enum import Enum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

BridgeFile = Annotated[Path, Argument(metavar="BRIDGE", help="The bridge file.")]
MemberFile = Annotated[Path, Argument(metavar="MEMBER", help="The member file.")]
CRACKS = "A crack table, a survey's folder, a flight folder or a folder of flights."
Cracks = Annotated[Path, Argument(help=CRACKS)]
RestClean = Annotated[
    bool, Option("--rest-clean", help="All that the table omits was looked at, and had no crack.")
]
Girder = Annotated[
    str | None, Option(metavar="NAME", help="Of a table's several. [default: the member's name]")
]
Year = Annotated[int | None, Option(help="Of a table's several surveys. [default: the latest]")]


class UnitSystem(str, Enum):
    si = "si"
    us = "us"


Units = Annotated[UnitSystem, Option(case_sensitive=False, help="Of the printed results.")]


class PictureSide(str, Enum):
    up = "up"
    down = "down"
    left = "left"
    right = "right"


# Measuring
CameraFile = Annotated[
    str | None, Option(metavar="FILE", help="A camera file, or close_up, skydio or anafi.")
]
Forward = Annotated[
    PictureSide | None,
    Option(case_sensitive=False, help="The side of the first photo towards which x rises."),
]
FACES = "On the left face, by bar 1, x rises to your right."
Reverse = Annotated[bool, Option("--reverse", help="x falls in the order taken.")]
Tone = Annotated[str, Option(help="The photos' tone curve: auto, camera, srgb or an exponent.")]
Weights = Annotated[Path | None, Option(metavar="FILE", help="A network from `soffit train`.")]

# Assessing. `soffit report` must know whether these were given, so each may be None.
Method = Annotated[
    str | None,
    Option(help="calibrated (the default), or published: the Waseda study's, for comparison."),
]
Engine = Annotated[
    str | None, Option(metavar="beam|solid", help="A fibre beam (the default), or 3D: far slower.")
]
Samples = Annotated[
    int | None, Option(help="Corrosion fields to analyse: 1000, or 50 if published or solid.")
]
Language = Annotated[str, Option(help="Of the report: en or ja.")]

# The aircraft and its link
LOGS = "A .tlog, .bin, .log or .ulg, DJI's .SRT or .MRK, or AirData's CSV."
_LINKS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or serial:DEVICE:BAUD."
_SOURCES = "csi:0, usb:0, rtsp://..., mavlink:FOLDER, autopilot:FOLDER, a video or a folder."

Mavlink = Annotated[str | None, Option(metavar="URL", help=_LINKS)]
Source = Annotated[str | None, Option(metavar="SRC", help=_SOURCES)]
Config = Annotated[Path | None, Option(metavar="FILE", help="Flight settings, in TOML.")]
Ground = Annotated[str | None, Option(metavar="URL", help="The station: tcp://HOST:PORT.")]
Keys = Annotated[Path | None, Option(metavar="DIR", help="This end's folder from `soffit keys`.")]
Insecure = Annotated[bool, Option("--insecure", help="Use no keys, even between machines.")]
SystemId = Annotated[
    int | None, Option("--system", min=1, max=255, help="The vehicle's id, if a tlog has several.")
]
