"""The report of a member or a bridge: one HTML file that needs nothing else, laid out for A4."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jinja2

from soffit_ground.findings.close_ups import Pictures
from soffit_ground.findings.corrections import in_force
from soffit_ground.findings.model import Findings
from soffit_ground.report import details, tables
from soffit_ground.report.conclusion import beta_text, conclusion
from soffit_ground.report.figures import crack_map_figure, result_figures
from soffit_ground.report.figures.close_up import close_up_figure
from soffit_ground.report.figures.crack_map import NUMBERED_CRACKS
from soffit_ground.report.wording import Words


@dataclass(frozen=True)
class BridgeMember:
    name: str
    findings: Findings | None  # None: it has no result, which the report says
    pictures: Pictures


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("soffit_ground.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render_report(
    findings: Findings | dict[str, Any],
    language: str = "en",
    mosaic: Pictures | bytes | None = None,
) -> str:
    """The same findings always give the same text, wherever and whenever it is rendered."""
    words = Words(language)
    findings = findings if isinstance(findings, Findings) else Findings.model_validate(findings)
    pictures = mosaic if isinstance(mosaic, Pictures) else Pictures(mosaic)
    sheets = _sheets(findings, pictures, words, "")
    return _templates().get_template("report.html").render(words=words, sheets=sheets)


def render_bridge_report(name: str, members: Sequence[BridgeMember], language: str = "en") -> str:
    """A summary to sign, and then each member's report. Give the most urgent member first."""
    words = Words(language)
    assessed = [(each.findings, each.pictures) for each in members if each.findings]
    everything = [findings for findings, _ in assessed]
    confirmed = [f.confirmed.grade for f in everything if f.confirmed and f.confirmation_stands]
    keys = "member date diagnosis cracks spalling leakage lower beta surveyed action"
    return (
        _templates()
        .get_template("bridge.html")
        .render(
            words=words,
            name=name,
            # Roman numerals up to IV happen to sort as text does.
            diagnosis=max(confirmed) if members and len(confirmed) == len(members) else None,
            unconfirmed=len(members) - len(confirmed),
            unassessed=[each.name for each in members if not each.findings],
            leading=conclusion(everything[0], words) if everything else None,
            summary=tables.text_table(words, "bridge", keys, (_summary(m, words) for m in members)),
            quantities=tables.quantities(everything, words),
            members=[_sheets(*each, words, f"-{index}") for index, each in enumerate(assessed, 1)],
        )
    )


def _summary(member: BridgeMember, words: Words) -> list[str]:
    if (findings := member.findings) is None:
        return [member.name, *"–" * 8, words("bridge.unassessed")]
    grades, forecast = tables.grade_summary(findings, words), findings.forecast
    diagnosis = f"({grades['suggested']})" if grades else "–"
    if findings.confirmed and findings.confirmation_stands:
        diagnosis = findings.confirmed.grade
    provisional = words("bridge.provisional") * findings.assessment.is_provisional
    return [
        member.name,
        words.date(findings.subject.date) if findings.subject.date else "–",
        diagnosis,
        *([letter for _, letter in grades["letters"]] if grades else "–" * 3),
        f"{findings.assessment.yield_load_kn.p05:.0f} kN",
        beta_text(forecast.beta_now, forecast.target_beta) if forecast else "–",
        f"{findings.assessment.coverage:.0%}",
        (words(f"action.{forecast.action}") if forecast else "–") + provisional,
    ]


def _sheets(findings: Findings, pictures: Pictures, words: Words, suffix: str) -> dict[str, Any]:
    """What the template needs of one member. `suffix` keeps its ids apart from other members'."""
    cracks = sorted(findings.cracks[:NUMBERED_CRACKS], key=lambda crack: crack.number)
    patches = sorted(findings.damage[:NUMBERED_CRACKS], key=lambda patch: patch.number)
    comments = in_force(findings.corrections, "comment")
    return {
        "findings": findings,
        "suffix": suffix,
        "details": details,
        "conclusion": conclusion(findings, words),
        "grades": tables.grade_summary(findings, words),
        "crack_map": crack_map_figure(findings, words, pictures.mosaic, suffix, pictures.sides),
        "quantities": tables.quantities([findings], words),
        "cracks": tables.listed([tables.crack_cells(crack, words) for crack in cracks], words),
        "patches": tables.listed([tables.patch_cells(patch, words) for patch in patches], words),
        "list_notes": details.list_notes(findings, NUMBERED_CRACKS, words),
        "comments": [(details.comment_place(comments, c, words), c) for c in comments],
        "corrections": [item for item in findings.corrections if item.kind != "comment"],
        "growth": findings.growth and tables.growth_summary(findings.growth, words),
        "close_ups": [close_up_figure(findings, each, words) for each in pictures.close_ups],
        "figures": result_figures(findings, words),
    }
