"""Reading a crack table whole: which girder and survey, what it assumes, and what it leaves out."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.files.cells import Reading
from soffit_core.files.field_book.assumptions import (
    entry_notices,
    other_part_notices,
    table_notices,
)
from soffit_core.files.field_book.drawing import ASSUMED_LIMIT_MM, draw, with_rest_clean
from soffit_core.files.field_book.entries import read_entries
from soffit_core.files.field_book.preview import PreviewColumn, TablePreview
from soffit_core.files.field_book.widths import inch_doubt
from soffit_core.files.header_search import Layout, find_layout
from soffit_core.files.readings import Note, ReadingTable, assign_roles, read_readings
from soffit_core.files.remarks import limit_stated_mm, names_other_part, says_rest_clean
from soffit_core.files.selection import DatedReadings, by_survey, girders_in, of_girder
from soffit_core.files.series import same_girder, year_of
from soffit_core.files.table_options import TableOptions
from soffit_core.notices import Notice
from soffit_core.profile import CrackProfile

if TYPE_CHECKING:
    from soffit_core.member import Member

_PREVIEW_ROWS = 8


@dataclass(frozen=True, eq=False)
class EarlierSurvey:
    year: int
    years_before: float  # the survey that was read
    profile: CrackProfile


@dataclass(frozen=True, eq=False)
class FieldBook:
    profile: CrackProfile
    earlier: tuple[EarlierSurvey, ...] = ()
    # Where each crack lies that crosses the member, and so is not in the profile, and its width.
    crossing_mm: tuple[tuple[float, float], ...] = ()
    preview: TablePreview = field(default_factory=TablePreview)


def read_field_book(
    path: Path | str, member: "Member", options: TableOptions | None = None
) -> FieldBook:
    """The member's latest survey in a crack table, and any earlier ones."""
    return _Reader(path, member, options or TableOptions()).read()


def preview_table(
    path: Path | str, member: "Member", options: TableOptions | None = None
) -> TablePreview:
    """How `read_field_book` reads the table. A refusal is in `error`, and is not raised."""
    reader = _Reader(path, member, options or TableOptions())
    try:
        return reader.read().preview
    except InputError as error:
        return replace(reader.preview, error=str(error).replace(str(path), Path(path).name))


class _Reader:
    """Keeps the preview up to date at each step, so that a refusal still has one."""

    def __init__(self, path: Path | str, member: "Member", options: TableOptions) -> None:
        self.path, self.member, self.options = Path(path), member, options
        self.preview = TablePreview()

    def read(self) -> FieldBook:
        name = self.options.girder or self.member.name
        layout = find_layout(self.path, "width", name)
        self.preview = _first_look(layout, self.options)
        table = read_readings(layout, "width", self.options)
        self.preview = replace(self.preview, girders=tuple(girders_in(table.readings)))
        girder, readings = of_girder(table.readings, name, self.options.girder is not None)
        self.preview = replace(self.preview, girder=girder or None)
        surveys = by_survey(readings, table.readings)
        if surveys is None:
            table = replace(table, unread=[*table.unread, *self._headings("date")])
        *earlier, latest = self._up_to_year(surveys or [DatedReadings(None, readings)])
        history = tuple(
            EarlierSurvey(int(then.year), latest.year - then.year, profile)
            for then in earlier
            if then.year and latest.year
            if (profile := self._survey(table, then, is_last=False).profile).seen.any()
        )
        is_last = latest is (surveys or [latest])[-1]
        book = self._survey(table, latest, is_last, history)
        warnings = (*book.profile.warnings, *self._choices(name, history))
        warnings += table_notices(table, book.profile, self.path.name)
        widths_mm = book.profile.width_mm[book.profile.surveyed]
        self.preview = replace(
            self.preview,
            rest_clean=book.preview.rest_clean,
            coverage=float(book.profile.seen.mean()),
            widest_mm=float(np.max(widths_mm)) if widths_mm.size else None,
            warnings=warnings,
        )
        profile = replace(book.profile, warnings=warnings)
        return FieldBook(profile, history, book.crossing_mm, self.preview)

    def _headings(self, role: str) -> list[str]:
        return [column.heading for column in self.preview.columns if column.role == role]

    def _up_to_year(self, surveys: list[DatedReadings]) -> list[DatedReadings]:
        years, wanted = [int(s.year) for s in surveys if s.year], self.options.year
        self.preview = replace(self.preview, years=tuple(dict.fromkeys(years)))
        if wanted is not None and wanted not in years:
            held = f"only of {', '.join(map(str, self.preview.years))}" if years else "and no dates"
            raise InputError(f"{self.path}: holds no survey of {wanted}, {held}. Check --year.")
        self.preview = replace(self.preview, year=wanted or max(years, default=None))
        return [s for s in surveys if wanted is None or (s.year and int(s.year) <= wanted)]

    def _choices(self, name: str, history: tuple[EarlierSurvey, ...]) -> list[Notice]:
        preview, file, notices = self.preview, self.path.name, []
        girder = preview.girder or ""
        if others := [label for label in preview.girders if not same_girder(label, girder)]:
            notices.append(Notice("table.one_girder", file=file, girder=girder, others=others[:20]))
        elif self._headings("girder") and girder and not same_girder(girder, name):
            notices.append(Notice("table.other_girder", file=file, girder=girder, member=name))
        if history:
            years = [str(survey.year) for survey in history]
            notices.append(Notice("table.history", file=file, year=str(preview.year), years=years))
        return notices

    def _survey(
        self,
        table: ReadingTable,
        survey: DatedReadings,
        is_last: bool,
        history: tuple[EarlierSurvey, ...] = (),
    ) -> FieldBook:
        member, options, file = self.member, self.options, self.path.name
        own_rows = is_last or not any(column.series for column in self.preview.columns)
        # A strip of a slab may be narrower than `section.is_slab` asks, and must keep its rows.
        section = member.section
        may_be_deck = not section.flange_thickness_mm and section.width_mm > section.height_mm
        readings: list[Reading] = []
        elsewhere: list[Reading] = []
        for reading in survey.readings:
            is_other = names_other_part(reading.text("face")[:100], may_be_deck)
            (elsewhere if is_other else readings).append(reading)
        entries = read_entries(readings, table.position, member, is_latest=own_rows)
        notes = [note for note in (*table.titles, *table.notes) if self._is_about(note, survey)]
        statements = [note.text for note in notes if says_rest_clean(note.text)]
        remarks = dict.fromkeys(r.remarks for r in readings if r.remark_indices and own_rows)
        statements += [text for text in remarks if says_rest_clean(text, in_row=True)]
        rest_clean = options.rest_clean or bool(statements)
        given_mm = options.limit_mm or next(filter(None, map(limit_stated_mm, statements)), None)
        drawing = draw(entries, member, given_mm or ASSUMED_LIMIT_MM, rest_clean)
        profile = drawing.profile()
        warnings = entry_notices(entries, drawing, table.position, file, given_mm is not None)
        widths = [(entry.reading, entry.width) for entry in entries if entry.width]
        headings = [*(column.heading for column in self.preview.columns), *(n.text for n in notes)]
        if code := inch_doubt(widths, headings, member.span.length_mm):
            warnings.append(Notice(code, file=file))
        warnings += other_part_notices(elsewhere, file)
        if rest_clean:
            stated_mm = [e.width.limit_mm for e in entries if e.width and e.width.limit_mm]
            # A survey by photos has limits of its own, which say nothing of a look at its gaps.
            worst_mm = None if drawing.is_of_cells else max(stated_mm, default=None)
            limit_mm, gaps = given_mm or worst_mm or ASSUMED_LIMIT_MM, ~profile.seen
            # Cracks do not heal: one that was not read again is not surveyed, rather than clean.
            damaged = [(then.profile.width_mm > 0) | then.profile.lost_cover for then in history]
            left_open = np.any([drawing.skipped[Face.SOFFIT], *damaged], axis=0)
            profile = with_rest_clean(profile, limit_mm, np.asarray(left_open))
            share_pct = 100 * float((gaps & profile.seen).mean())
            warnings.append(
                Notice("table.rest_clean", file=file, share_pct=share_pct, limit_mm=limit_mm)
            )
        elif entries and not drawing.is_of_cells and not profile.seen.all():
            warnings.append(Notice("table.rest_unsurveyed", file=file))
        crossing_mm = tuple(
            (entry.stretch[0], entry.width.width_mm)
            for entry in entries
            if not entry.lines and entry.width and entry.width.width_mm
        )
        profile = replace(profile, warnings=tuple(warnings))
        return FieldBook(profile, (), crossing_mm, TablePreview(rest_clean=rest_clean))

    def _is_about(self, note: Note, survey: DatedReadings) -> bool:
        """A note is of every girder and survey, unless it names one or stands among its rows."""
        named = [
            note.series,
            *re.findall(r"(?i)(?<![a-z])g-?\d+|(?<!\d)(?:19|20)\d\d(?!\d| ?mm)", note.text),
        ]
        years = {int(year) for label in named if (year := year_of(label))}
        girders = [label for label in named if label and not year_of(label)]
        if len(self.preview.years) > 1 and years and int(survey.year or 0) not in years:
            return False
        girder = self.preview.girder
        return not (girder and girders) or any(same_girder(label, girder) for label in girders)


def _first_look(layout: Layout, options: TableOptions) -> TablePreview:
    columns = tuple(
        PreviewColumn(
            index, h.text, h.name or "ignore", h.unit.replace("μ", "u").strip("%"), h.bar,
            h.series * bool(h.name),
        )
        for index, h in enumerate(assign_roles(layout, "width", options))
    )  # fmt: skip
    rows = (tuple(cell[:200] for cell in cells) for _, cells in layout.first_rows[:_PREVIEW_ROWS])
    return TablePreview(columns, tuple(rows))
