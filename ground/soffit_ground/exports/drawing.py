"""The damage drawing as DXF: full size in millimetres, with a layer for each kind of line."""

import io
import itertools
import re

import numpy as np
from ezdxf import colors, units
from ezdxf.enums import TextEntityAlignment as Align
from ezdxf.filemanagement import new

from soffit_core.arrays import Floats
from soffit_core.damage import DAMAGE_COLOURS
from soffit_core.face import Face
from soffit_ground.findings.corrections import in_force
from soffit_ground.findings.editing.lines import rectangle
from soffit_ground.findings.model import Findings
from soffit_ground.findings.sheet import (
    CRACK_CLASSES,
    crack_pieces,
    sheet_faces,
    width_text,
)
from soffit_ground.report.wording import Words

_PLAIN_LAYERS = {
    "OUTLINE": colors.WHITE, "BARS": colors.GRAY, "NOT_SURVEYED": colors.LIGHT_GRAY,
    "SET_ASIDE": colors.LIGHT_GRAY, "LABELS": colors.WHITE, "DIMENSIONS": colors.WHITE,
    "LEGEND": colors.WHITE, "COMMENTS": colors.WHITE,
}  # fmt: skip
_STYLE = "SOFFIT"


def dxf_bytes(findings: Findings, language: str = "en") -> bytes:
    drawing, words = _Drawing(findings), Words(language)
    drawing.add_faces(words)
    drawing.add_damage()
    drawing.add_dimensions()
    drawing.add_legend(words)
    text = io.StringIO()
    drawing.document.write(text)
    return text.getvalue().encode("utf-8", errors="replace")


class _Drawing:
    """Takes points of the unfolded sheet."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._faces = findings, sheet_faces(findings)
        self._length_mm, self._width_mm = findings.soffit.length_mm, findings.soffit.width_mm
        self._top_mm, self._bottom_mm = self._faces[0].top_mm, self._faces[-1].bottom_mm
        self._text_mm = max(self._length_mm / 250, 8)  # about 1.5 mm when the whole fits A3
        self.document = new("R2010", units=units.MM)
        # Windows' own font with Japanese; other systems substitute theirs by the family's name.
        style = self.document.styles.add(_STYLE, font="msgothic.ttc")
        style.set_extended_font_data("MS Gothic")
        for name, colour in _PLAIN_LAYERS.items():
            self.document.layers.add(name, color=colour)
        coloured = {each.layer: each.colour for each in CRACK_CLASSES}
        for name, code in (coloured | {k.name: c for k, c in DAMAGE_COLOURS.items()}).items():
            self.document.layers.add(name, true_color=int(code[1:], 16), lineweight=50)
        self.document.header["$LWDISPLAY"] = 1  # or a crack is lost in the line of its bar
        self._space = self.document.modelspace()
        height_mm = max(self._length_mm / 1.2, 2 * (self._bottom_mm - self._top_mm))
        self.document.set_modelspace_vport(height_mm, (self._length_mm / 2, self._width_mm / 2))

    def add_faces(self, words: Words) -> None:
        gap_mm = self._text_mm
        for face in self._faces:
            for gap in face.unseen:
                self._area(gap, "NOT_SURVEYED")
            self._line(rectangle(0, self._length_mm, face.top_mm, face.bottom_mm), "OUTLINE", True)
            for number, y_mm in face.lanes.items():
                self._line(np.array([[0, y_mm], [self._length_mm, y_mm]]), "BARS")
                name = words("axis.bar" if face.face is Face.SOFFIT else "axis.layer", bar=number)
                self._label(name, -gap_mm, y_mm, "BARS", Align.MIDDLE_RIGHT)
            middle_mm = (face.top_mm + face.bottom_mm) / 2
            self._label(words(f"face.{face.face.value}"), self._length_mm + 6 * gap_mm, middle_mm)
        subject = self._findings.subject
        named = filter(None, (subject.bridge, self._findings.member.name, subject.date))
        title = words("drawing.title", name=" / ".join(named))
        self._label(title, 0, self._top_mm - 4 * gap_mm, size=2)

    def add_damage(self) -> None:
        findings = self._findings
        for patch in findings.damage:
            outline_mm = findings.on_sheet(patch.face, patch.outline_mm)
            self._area(outline_mm, patch.kind.name)
            x_mm, y_mm = outline_mm.mean(axis=0)
            self._label(f"D{patch.number}", x_mm, y_mm, align=Align.MIDDLE_CENTER)
        for line in findings.set_aside + findings.doubtful:
            self._line(findings.on_sheet(line.face, line.points_mm), "SET_ASIDE")
        for width_class, piece in crack_pieces(findings):
            self._line(piece, width_class.layer)
        for crack in findings.cracks:
            x_mm, y_mm = findings.on_sheet(crack.face, crack.widest_point_mm[None])[0]
            self._label(f"{crack.number}: {width_text(crack)}", x_mm, y_mm - self._text_mm)
        for comment in in_force(findings.corrections, "comment"):
            for x_mm, y_mm in findings.on_sheet(comment.face, comment.points_mm):
                self._label(comment.note, x_mm, y_mm, "COMMENTS")

    def add_dimensions(self) -> None:
        """The supports and the length below, and each face's size at the right."""
        below_mm, step_mm = self._bottom_mm, 3 * self._text_mm
        x_mm = sorted({0.0, *self._findings.member.span.supports_mm, self._length_mm})
        for start_mm, end_mm in itertools.pairwise(x_mm):
            self._dimension((start_mm, below_mm), (end_mm, below_mm), (0, below_mm + step_mm))
        self._dimension((0, below_mm), (x_mm[-1], below_mm), (0, below_mm + 2 * step_mm))
        for face in self._faces:
            ends = (x_mm[-1], face.bottom_mm), (x_mm[-1], face.top_mm)
            self._dimension(*ends, (x_mm[-1] + step_mm, 0), angle=90)

    def add_legend(self, words: Words) -> None:
        entries = [(each.layer, words.crack_class(each)) for each in CRACK_CLASSES]
        entries += [(kind.name, words(f"damage.{kind.value}")) for kind in DAMAGE_COLOURS]
        entries += [
            ("SET_ASIDE", words("figure.map.aside")),
            ("NOT_SURVEYED", words("figure.map.unseen")),
        ]
        unit_mm, top_mm = self._text_mm, self._bottom_mm + 10 * self._text_mm
        self._label(words("drawing.key"), 0, top_mm, "LEGEND")
        for index, (layer, text) in enumerate(entries):
            x_mm, y_mm = index // 6 * 34 * unit_mm, top_mm + (index % 6 + 1) * 2 * unit_mm
            colour = self.document.layers.get(layer).dxfattribs({"handle", "owner", "name"})
            look = {key: colour[key] for key in ("color", "true_color") if key in colour}
            ends = [self._turned(x_mm, y_mm), self._turned(x_mm + 4 * unit_mm, y_mm)]
            self._space.add_lwpolyline(
                ends, dxfattribs={"layer": "LEGEND", "const_width": unit_mm / 2, **look}
            )
            self._label(text, x_mm + 5 * unit_mm, y_mm, "LEGEND")

    def _turned(self, x_mm: float, y_mm: float) -> tuple[float, float]:
        """The map's y runs down and a drawing's runs up; turning it over keeps it unmirrored."""
        return float(x_mm), float(self._width_mm - y_mm)

    def _line(self, points_mm: Floats, layer: str, closed: bool = False) -> None:
        points = [self._turned(*point) for point in points_mm]
        self._space.add_lwpolyline(points, close=closed, dxfattribs={"layer": layer})

    def _area(self, outline_mm: Floats, layer: str) -> None:
        self._line(outline_mm, layer, True)
        hatch = self._space.add_hatch(colors.BYLAYER, dxfattribs={"layer": layer})
        pattern = "ANSI31" if layer == "NOT_SURVEYED" else "ANSI37"
        hatch.set_pattern_fill(pattern, colors.BYLAYER, scale=self._text_mm / 3)
        hatch.paths.add_polyline_path([self._turned(*point) for point in outline_mm])

    def _label(
        self,
        text: str,
        x_mm: float,
        y_mm: float,
        layer: str = "LABELS",
        align: Align = Align.MIDDLE_LEFT,
        size: float = 1,
    ) -> None:
        # Line breaks would end the value, and %% starts a control code.
        text = re.sub(r"[\x00-\x1f]|(?<=%)(?=%)", " ", text)[:250]
        look = {"layer": layer, "style": _STYLE}
        label = self._space.add_text(text, height=size * self._text_mm, dxfattribs=look)
        label.set_placement(self._turned(x_mm, y_mm), align=align)

    def _dimension(
        self,
        start_mm: tuple[float, float],
        end_mm: tuple[float, float],
        line_at_mm: tuple[float, float],
        angle: float = 0,
    ) -> None:
        size_mm = self._text_mm
        look = {
            "dimtxsty": _STYLE, "dimtxt": size_mm, "dimtsz": size_mm / 3, "dimgap": size_mm / 4,
            "dimexo": size_mm / 2, "dimexe": size_mm / 2, "dimdec": 0, "dimlfac": 1, "dimtad": 1,
        }  # fmt: skip
        self._space.add_linear_dim(
            self._turned(*line_at_mm),
            self._turned(*start_mm),
            self._turned(*end_mm),
            angle=angle,
            dimstyle="Standard",
            override=look,
            dxfattribs={"layer": "DIMENSIONS"},
        ).render()
