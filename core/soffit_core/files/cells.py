"""The cells of one reading, and the numbers that they can mean."""

import re
from dataclasses import dataclass

from soffit_core.errors import InputError
from soffit_core.files.headings import UNITS_MM
from soffit_core.files.workbooks import UNCALCULATED

_BLANK = ("", "nan", "null", "#n/a")  # what programs write for a value that is absent
_NOT_SURVEYED = re.compile(
    r"[-—–―‐ー]+|n[/.]?a\.?|not (surveyed|measured)|未調査|未測定|測定不[可能]"
)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?")
_WITH_UNIT = re.compile(r"(.*[\d.]) ?(mm|cm|um|μm|m|%)")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True, slots=True)
class Reading:
    """One bar at one position."""

    source: str
    row: int
    bar: str
    cells: list[str]  # the whole row
    columns: dict[str, tuple[int, str]]

    @property
    def place(self) -> str:
        return f"{self.source}, row {self.row}"

    def written(self, quantity: str) -> str:
        index = self.columns[quantity][0] if quantity in self.columns else len(self.cells)
        return self.cells[index] if index < len(self.cells) else ""

    def text(self, quantity: str) -> str:
        """The cell in lower case; empty if it is absent or marks a reading that was not taken."""
        text = self.written(quantity).lower().removeprefix("'")
        return "" if text in _BLANK or _NOT_SURVEYED.fullmatch(text) else text

    def was_skipped(self, quantity: str) -> bool:
        """Whether someone wrote that this place was not surveyed, rather than leave it blank."""
        return bool(_NOT_SURVEYED.fullmatch(self.written(quantity).lower().removeprefix("'")))

    def unit(self, quantity: str) -> str:
        """The cell's own, or else its column's."""
        own = _WITH_UNIT.fullmatch(self.text(quantity))
        return own[2] if own else self.columns[quantity][1]

    def numbers(self, quantity: str, text: str | None = None) -> tuple[float, ...]:
        """What the cell can mean: one number, or for `2,800` the decimal and the grouped one."""
        text, unit = (self.text(quantity) if text is None else text), self.columns[quantity][1]
        if not _NUMBER.fullmatch(text):
            text = text.strip()[:100]
            if own := _WITH_UNIT.fullmatch(text):
                text, unit = own[1], own[2]
            text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text)
            if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+\.\d*|[1-9]\d{0,2}(\.\d{3})+,\d*", text):
                text = text.replace(min(",.", key=text.rfind), "")  # the later mark is decimal
        decimal, scale = text.replace(",", "."), UNITS_MM.get(unit, 1.0)
        if not _NUMBER.fullmatch(decimal) or not abs(float(decimal)) < 1e12:
            raise self._not_a_number(quantity)
        if unit and (unit == "%") != (quantity == "loss"):
            wanted = "a percentage" if quantity == "loss" else "a length"
            raise InputError(
                f"{self.place}: {quantity} is given in {unit}, and must be {wanted}. Check that "
                "this is the right table, and the unit in its header."
            )
        if _GROUPED.fullmatch(text):
            grouped = float(decimal.replace(".", "")) * scale
            # Nobody measures to a nanometre, so 1,250 µm has one meaning.
            return (grouped,) if scale < 1 else (float(decimal) * scale, grouped)
        return (float(decimal) * scale + 0.0,)  # which makes -0 plain 0

    def _not_a_number(self, quantity: str) -> InputError:
        written = self.written(quantity)
        if written == UNCALCULATED:
            return InputError(
                f"{self.place}: {quantity} is a formula that was saved without its value. Open "
                "the workbook in Excel, and save it again."
            )
        remedy = "Correct it."
        if re.match(r"\d{4}-\d\d-\d\d|\d\d?[-. ]+[^\W\d]{3}|\d\d?月", written):
            remedy = "A spreadsheet may have turned the number into a date. Type it again."
        elif quantity == "width":
            remedy = "Give one width, 0 or <0.05 if nothing was seen, or a blank if not surveyed."
        return InputError(f"{self.place}: {quantity} is {written[:40]!r}, not a number. {remedy}")
