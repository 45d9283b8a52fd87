"""Width, loss and coverage along each bar."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from soffit_core.arrays import Floats, Ints
from soffit_core.damage import DAMAGE_COLOURS, DamageKind
from soffit_core.profile import CELL_MM
from soffit_ground.findings.grades import DAMAGED, grade_runs, limit_grades
from soffit_ground.findings.model import Findings
from soffit_ground.report.figures.figure import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALE_ORANGE,
    RED,
    WIDTH,
    Figure,
    figure,
)
from soffit_ground.report.svg import HATCH, INK, Panel, round_ticks
from soffit_ground.report.wording import Words

_LOST = DAMAGE_COLOURS[DamageKind.SPALL]
_GRADE_COLOURS = {"good": GREEN, "usable": "#f7c325", "retake": RED, "damaged": _LOST}
_MOST_PANELS = 12
_MOST_STEPS = 600
_LEFT = 78.0


def _worst_bars(severity: Floats) -> Ints:
    """In order, from 0. A slab has too many bars to give each a panel."""
    return np.sort(np.argsort(-severity, kind="stable")[:_MOST_PANELS])


def _panels(findings: Findings, words: Words, bars: Ints, top_value: float) -> list[Panel]:
    """A panel per bar, on one scale, over the stretch that matters."""
    height = max(min(190 / len(bars), 90), 34)
    ticks = [tick for tick in round_ticks(0, top_value, 2) if tick < 0.93 * top_value]
    panels = []
    for row, bar in enumerate(bars.tolist()):
        x_range = findings.soffit.focus_mm
        panel = Panel(
            _LEFT, 4 + row * (height + 8), WIDTH - _LEFT - 12, height, x_range, (0, top_value)
        )
        panel.y_grid(ticks=ticks)
        _name(panel, words, bar + 1)
        panels.append(panel)
    return panels


def _name(panel: Panel, words: Words, bar: int) -> None:
    middle = panel.top + panel.height / 2 + 4
    panel.text(0, middle, words("axis.bar", bar=bar), fill=INK, font_weight=700)


def _finish(words: Words, name: str, panels: list[Panel], legend: list[tuple[str, str]]) -> Figure:
    panels[-1].x_axis(words("axis.position"), unit=1000)
    parts = [part for panel in panels for part in panel.parts]
    return figure(words, name, (WIDTH, panels[-1].bottom + 38), parts, legend)


def _steps(
    panel: Panel, values: Floats, reduce: Callable[..., Floats] = np.fmax.reduceat
) -> tuple[Floats, Floats]:
    """Cells as level steps. On a long member several share a step, which shows the largest."""
    first, stop = (int(np.ceil(x_mm / CELL_MM)) for x_mm in panel.x_range)
    values = values[first:stop]
    starts = np.arange(0, len(values), -(-len(values) // _MOST_STEPS))
    edges_mm = (first + np.append(starts, len(values))) * CELL_MM
    return np.repeat(edges_mm, 2)[1:-1], np.repeat(reduce(values, starts), 2)


def widths_figure(findings: Findings, words: Words) -> Figure:
    profile = findings.profile
    damaged = profile.lost_cover | profile.filled
    # A few nearly blind cells would flatten every crack; their limits run off the top instead.
    typical_mm = min(float(np.nan_to_num(profile.limit_mm).max()), 0.6)
    top_mm = 1.1 * max(findings.soffit.widest_mm, typical_mm, 0.2)
    bars = _worst_bars(np.where(damaged, top_mm, np.nan_to_num(profile.width_mm)).max(axis=1))
    panels = _panels(findings, words, bars, top_mm)
    for panel, bar in zip(panels, bars, strict=True):
        x_mm, unseen = _steps(panel, np.where(profile.seen[bar], np.nan, top_mm))
        floor, width_mm = np.zeros_like(x_mm), profile.width_mm[bar]
        panel.band(x_mm, floor, unseen, fill=HATCH)
        lost = _steps(panel, np.where(damaged[bar], top_mm, np.nan))[1]
        panel.band(x_mm, floor, lost, fill=_LOST, fill_opacity=0.55)
        panel.band(x_mm, floor, _steps(panel, profile.limit_mm[bar])[1], fill=GREY)
        seen_mm = _steps(panel, np.where(width_mm > 0, width_mm, np.nan))[1]
        panel.band(x_mm, floor, seen_mm, fill=BLUE, fill_opacity=0.18)
        panel.line(x_mm, seen_mm, BLUE, stroke_width=1.5)
    legend = [
        (BLUE, words("figure.widths.width")),
        (GREY, words("figure.widths.limit")),
        *[(_LOST, words("figure.coverage.damaged"))] * bool(damaged.any()),
        ("unseen", words("figure.map.unseen")),
    ]
    return _of_some_bars(_finish(words, "widths", panels, legend), len(damaged), words)


def loss_figure(findings: Findings, words: Words) -> Figure:
    low, median, high = (findings.loss_pct[key] for key in ("p05", "p50", "p95"))
    bars = _worst_bars(high.max(axis=1))
    panels = _panels(findings, words, bars, min(1.1 * max(high.max(), 5), 100))
    for panel, bar in zip(panels, bars, strict=True):
        x_mm, high_pct = _steps(panel, high[bar])
        low_pct = _steps(panel, low[bar], np.fmin.reduceat)[1]
        panel.band(x_mm, low_pct, high_pct, fill=PALE_ORANGE, fill_opacity=0.8)
        panel.line(*_steps(panel, median[bar]), ORANGE, stroke_width=1.5)
    legend = [(ORANGE, words("figure.loss.median")), (PALE_ORANGE, words("figure.loss.range"))]
    return _of_some_bars(_finish(words, "loss", panels, legend), len(high), words)


def _of_some_bars(drawn: Figure, bars: int, words: Words) -> Figure:
    note = words("figure.widths.worst", shown=_MOST_PANELS, total=bars)
    return replace(drawn, caption=drawn.caption + note) if bars > _MOST_PANELS else drawn


def coverage_figure(findings: Findings, words: Words) -> Figure:
    length_mm, profile = findings.soffit.length_mm, findings.profile
    grades = limit_grades(profile.limit_mm, findings.limits)
    grades[profile.lost_cover | profile.filled] = DAMAGED
    pitch, panels = min(17, 340 / len(grades)), []
    for row, lane in enumerate(grades):
        panel = Panel(52, 2 + row * pitch, WIDTH - 64, pitch * 0.88, (0, length_mm), (0, 1))
        panel.box(0, length_mm, 0, 1, fill=HATCH)
        for run in grade_runs(lane, length_mm):
            panel.box(run["start_mm"], run["end_mm"], 0, 1, fill=_GRADE_COLOURS[run["grade"]])
        if row % round(17 / pitch) == 0:
            _name(panel, words, row + 1)
        panels.append(panel)
    limits = {"good": findings.limits.good_mm, "usable": findings.limits.usable_mm}
    legend = [
        (colour, words(f"figure.coverage.{name}", **limits))
        for name, colour in _GRADE_COLOURS.items()
        if name != "damaged" or (grades == DAMAGED).any()
    ]
    drawn = _finish(words, "coverage", panels, [*legend, ("unseen", words("figure.map.unseen"))])
    if corroded_mm := findings.member.exposure.corroded_mm:
        needed = words("figure.coverage.needed", where=words.stretch(*corroded_mm))
        return replace(drawn, caption=drawn.caption + needed)
    return drawn
