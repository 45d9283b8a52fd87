"""Telling the user what was assumed in reading a crack table, and what was left out."""

import re
from collections.abc import Iterator

from soffit_core.damage import Cover
from soffit_core.files.cells import Reading
from soffit_core.files.field_book import drawing as drawn
from soffit_core.files.field_book.entries import Entry
from soffit_core.files.field_book.widths import HAIRLINE_MM
from soffit_core.files.headings import Heading
from soffit_core.files.positions import centimetre_doubt, origin_of
from soffit_core.files.readings import ReadingTable
from soffit_core.files.remarks import read_remark
from soffit_core.files.series import block_title
from soffit_core.notices import Notice
from soffit_core.profile import CELL_MM, CrackProfile

_NAMED_ROWS = 10
_FACE_OR_SPAN = re.compile(
    r"(\w+ )?(side )?(face|side|web):?|span \w{1,3}:?|第?\d+径間|径間 ?\d+|\w{0,2}側面"
)


def entry_notices(
    entries: list[Entry], drawing: drawn.Drawing, position: Heading, file: str, has_limit: bool
) -> list[Notice]:
    """`has_limit`: the user has stated one for the readings that give none."""
    return [
        *_of_positions(entries, drawing, position, file),
        *_of_widths(entries, drawing, file, has_limit),
        *_of_words(entries, file),
    ]


def other_part_notices(readings: list[Reading], file: str) -> Iterator[Notice]:
    if readings:
        face = readings[0].written("face")[:60]
        yield Notice("table.other_part", file=file, rows=_row_numbers(readings), face=face)


def _rows(entries: list[Entry]) -> list[int | str]:
    return _row_numbers([entry.reading for entry in entries])


def _row_numbers(readings: list[Reading]) -> list[int | str]:
    rows: list[int | str] = list(dict.fromkeys(reading.row for reading in readings))
    return rows[:_NAMED_ROWS] + ["…"] * (len(rows) > _NAMED_ROWS)


def _of_positions(
    entries: list[Entry], drawing: drawn.Drawing, position: Heading, file: str
) -> Iterator[Notice]:
    readings, stretches = [e.reading for e in entries], [e.stretch for e in entries]
    if doubt := centimetre_doubt(readings, stretches, position, drawing.member):
        yield Notice("table.unit_in_doubt", file=file, doubt=doubt)
    if position.origin != "end":
        origin_mm, sign = origin_of(position, drawing.member)
        code = "table.measured_from" if sign > 0 else "table.measured_back_from"
        yield Notice(code, file=file, origin_mm=origin_mm)
    if not position.point and any(r.text("length") and not r.text("end") for r in readings):
        yield Notice("table.position_is_start", file=file)
    if unknown := [entry for entry in entries if entry.bar_unknown and not entry.said.skipped]:
        yield Notice("table.bar_unknown", file=file, rows=_rows(unknown))
    if either := [entry for entry in entries if len(entry.said.faces) > 1 and entry.lines]:
        yield Notice("table.side_unknown", file=file, rows=_rows(either))


def _of_widths(
    entries: list[Entry], drawing: drawn.Drawing, file: str, has_limit: bool
) -> Iterator[Notice]:
    widths = [(entry, entry.width) for entry in entries if entry.width is not None]
    on_bars = [(entry, width) for entry, width in widths if entry.lines and entry.lines[0][1] >= 0]
    if not has_limit and (count := sum(width.limit_mm is None for _, width in on_bars)):
        yield Notice("table.no_limit", file=file, readings=count, limit_mm=drawn.ASSUMED_LIMIT_MM)
    if cells := drawing.interpolated_cells:
        yield Notice("table.interpolated", file=file, spacing_mm=CELL_MM, cells=cells)
    if drawing.widest_spacing_mm > drawn.RELATED_MM:
        yield Notice("table.far_apart", file=file, spacing_mm=drawing.widest_spacing_mm)
    if count := drawing.given_a_length:
        yield Notice("table.no_length", file=file, entries=count, length_mm=drawn.SPOT_LENGTH_MM)
    for form in ("range", "over", "hairline"):
        if these := [entry for entry, width in widths if width.form == form]:
            yield Notice(f"table.width_{form}", file=file, rows=_rows(these), width_mm=HAIRLINE_MM)
    if crossing := [(e, width.width_mm) for e, width in widths if not e.lines and width.width_mm]:
        rows, widest_mm = _rows([e for e, _ in crossing]), max(mm for _, mm in crossing)
        yield Notice("table.crossing", file=file, rows=rows, widest_mm=widest_mm)
    first_mm: dict[object, float] = {}
    if count := sum(
        first_mm.setdefault((entry.lines, entry.stretch), width.width_mm) != width.width_mm
        for entry, width in on_bars
        if not entry.bar_unknown
    ):
        yield Notice("table.repeated", file=file, readings=count)


def _of_words(entries: list[Entry], file: str) -> Iterator[Notice]:
    keys = ("spall", "exposed_bar")  # as Soffit writes them, which needs no word
    in_words = [e for e in entries if e.said.cover and e.reading.remarks.lower() not in keys]
    if lost := [entry for entry in in_words if read_remark(entry.reading.remarks).cover]:
        yield Notice("table.remark_of_spalling", file=file, rows=_rows(lost))
    if honeycombs := [e for e in entries if e.said.honeycomb and e.said.skipped]:
        yield Notice("table.honeycomb", file=file, rows=_rows(honeycombs))
    if unread := [entry for entry in entries if not entry.said.understood]:
        reading = unread[0].reading
        example = reading.remarks or reading.written("direction") or reading.written("face")
        yield Notice("table.remarks_unread", file=file, rows=_rows(unread), example=example[:60])


def table_notices(table: ReadingTable, profile: CrackProfile, file: str) -> tuple[Notice, ...]:
    """Of the columns and the rows of words that were not read."""
    notices, unread = [], table.unread
    if table.landmark:
        notices.append(Notice("table.end_unknown", file=file, text=table.landmark[:80]))
    for note in table.notes:
        if read_remark(note.text).cover is not Cover.IN_PLACE:
            notices.append(
                Notice("table.damage_unplaced", file=file, row=note.row, text=note.text[:60])
            )
            break
    for note in table.notes:
        is_title = block_title([note.text]) or _FACE_OR_SPAN.fullmatch(note.text.lower())
        if is_title and table.readings and note.row < table.readings[-1].row:
            notices.append(Notice("table.title_unread", file=file, row=note.row, text=note.text))
            break
    if table.unread_numbers and not profile.surveyed.any(axis=1).all():
        notices.append(Notice("table.column_unread", file=file, column=table.unread_numbers))
        unread = [heading for heading in unread if heading != table.unread_numbers]
    if unread:
        notices.append(Notice("table.columns_ignored", file=file, columns=unread[:20]))
    return tuple(notices)
