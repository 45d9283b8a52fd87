"""What commands share: results go to standard output, everything else to standard error."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from soffit_core.errors import InputError
from soffit_core.progress import Progress

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON only.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]


def json_text(result: Any) -> str:
    """One line of strict JSON, with null for numbers that are not finite."""
    return json.dumps(_finite(result), allow_nan=False)


def print_json(result: Any) -> None:
    print(json_text(result), flush=True)


def _finite(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def require_training_packages(*names: str) -> None:
    from importlib.util import find_spec

    if missing := [name for name in names if not find_spec(name)]:
        remedy = 'Install with: pip install "soffit[train]"'
        raise InputError(f"Training needs {', '.join(missing)}. {remedy}")


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Show a bar per stage on a terminal, and a line per stage anywhere else."""
    import rich.console
    import rich.markup
    import rich.progress

    console = rich.console.Console(stderr=True)
    bars = rich.progress.Progress(console=console, redirect_stdout=sys.stdout.isatty())
    tasks: dict[str, rich.progress.TaskID] = {}

    def show(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            tasks[stage] = bars.add_task(rich.markup.escape(stage))
            if not console.is_terminal:
                print(f"{stage}...", file=sys.stderr, flush=True)
        bars.update(tasks[stage], completed=done, total=total)

    if console.is_terminal:
        with bars:
            yield show
    else:
        yield show
