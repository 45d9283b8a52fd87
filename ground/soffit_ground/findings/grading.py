"""An inspection's condition grades, by rules that have learned from the office's engineers."""

import functools
from dataclasses import dataclass, field

from soffit_assessment import grades
from soffit_assessment.grades.soundness import RuleBase, learn, load_rules
from soffit_assessment.grades.symptoms import on_soffit
from soffit_assessment.life.action import Action
from soffit_core.member import Member
from soffit_core.profile import CELL_MM
from soffit_ground.findings.editing.corrected import CorrectedMap
from soffit_ground.findings.editing.lines import resampled
from soffit_ground.findings.model import Forecasted, Graded
from soffit_ground.store import Store

RULES_FILE = "soundness-rules.toml"

Example = tuple[grades.Symptoms, grades.Diagnosis]


@dataclass(frozen=True, eq=False)
class OfficeRules:
    rules: RuleBase = field(default_factory=load_rules)
    learned_from: int = 0


def office_rules(store: Store, without_inspection: int | None = None) -> OfficeRules:
    """An inspection's score must not learn from its own grade, which it would merely echo."""
    path = store.data_dir / RULES_FILE
    examples = tuple(
        (grades.Symptoms(**row["symptoms"]), grades.Diagnosis(row["grade"]))
        for row in store.gradings.all()
        if row["inspection_id"] != without_inspection
    )
    start = load_rules(path if path.is_file() else None)
    return OfficeRules(_learned(start.model_dump_json(), examples), len(examples))


@functools.lru_cache(maxsize=4)  # a live flight is assessed every few seconds
def _learned(start_json: str, examples: tuple[Example, ...]) -> RuleBase:
    return learn(RuleBase.model_validate_json(start_json), examples)


def graded(
    member: Member,
    corrected: CorrectedMap,
    damage_sought: bool,
    forecast: Forecasted | None,
    office: OfficeRules,
) -> Graded | None:
    """None if nothing was seen."""
    inspected = _inspected(member, corrected, damage_sought)
    if inspected.coverage == 0:
        return None
    action = Action(forecast.action) if forecast else Action.NONE
    # A safety index that is low only for what the photos could not show calls for neither.
    is_weak = action in (Action.RESTRICT, Action.STRENGTHEN)
    unsafe = is_weak and not (forecast and forecast.provisional)
    needs_work = is_weak or action is Action.REPAIR
    result = grades.grade(inspected, office.rules, unsafe, needs_work).as_dict()
    return Graded.model_validate(result | {"learned_from": office.learned_from})


def _inspected(member: Member, corrected: CorrectedMap, damage_sought: bool) -> grades.Inspected:
    patches = [
        grades.Patch(patch.kind, on_soffit(member, patch.face, patch.outline_mm), patch.area_mm2)
        for patch in corrected.damage
        if patch.area_mm2 is not None
    ]
    lines = [
        grades.Line(
            on_soffit(member, crack.face, resampled(crack.points_mm, CELL_MM)), crack.max_width_mm
        )
        for crack in corrected.cracks
        if crack.bar is None
    ]
    outlined = patches if patches or corrected.surveyed else None
    return grades.Inspected(member, corrected.profile, outlined, lines, damage_sought)
