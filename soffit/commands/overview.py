"""`soffit` by itself."""

from typing import Annotated

import typer


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"soffit {version('soffit')}")
        raise typer.Exit


def run(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """From drone photos of a corroding concrete beam to what it can still carry.

    Example: soffit demo
    """
