"""The damage drawing for print: the unfolded faces in true proportion, cut into rows."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from markupsafe import Markup

from soffit_core.arrays import Floats
from soffit_core.damage import DAMAGE_COLOURS
from soffit_core.face import Face
from soffit_ground.findings.corrections import in_force
from soffit_ground.findings.model import Findings
from soffit_ground.findings.sheet import (
    CRACK_CLASSES,
    FILLED,
    SheetFace,
    crack_pieces,
    sheet_faces,
)
from soffit_ground.report.figures.figure import WIDTH, Figure, figure
from soffit_ground.report.svg import HATCH, INK, Panel, jpeg_url, path_data, tag
from soffit_ground.report.wording import Words

NUMBERED_CRACKS = 60
ASIDE_COLOUR, GROWTH_COLOUR = "#8794a0", "#ffd21f"

_LEFT, _ACROSS = 16.0, WIDTH - 44
_AXIS_HEIGHT = 26.0
_LEGIBLE_HEIGHT, _MOST_HEIGHT = 80.0, 640.0  # of one face, and of all rows together
_MOST_ROWS = 6
_TAG_SHIFTS = [(dx, dy) for dy in (-11, 11, -23, 23) for dx in (0, 19, -19)]


def crack_map_figure(
    findings: Findings,
    words: Words,
    mosaic: bytes | None,
    id_suffix: str = "",
    sides: Mapping[Face, bytes | None] | None = None,
) -> Figure:
    """`mosaic` is the soffit's JPEG, and `sides` has those of the side faces."""
    mosaics = {face: jpeg for face, jpeg in {Face.SOFFIT: mosaic, **(sides or {})}.items() if jpeg}
    faces, (start_mm, end_mm) = sheet_faces(findings), findings.soffit.focus_mm
    top_mm, bottom_mm = faces[0].top_mm, faces[-1].bottom_mm
    rows, scale = _folding(end_mm - start_mm, bottom_mm - top_mm, len(faces))
    row_mm, height = (end_mm - start_mm) / rows, (bottom_mm - top_mm) * scale
    # Drawn once in millimetres, and shown through a window per row.
    layers = {
        "ground": _ground(findings, faces, mosaics),
        "damage": _damage(findings, faces, scale),
    }
    parts = [
        tag("defs", tag("g", Markup().join(layer), id=name + id_suffix))
        for name, layer in layers.items()
    ]
    for row in range(rows):
        x_range = (start_mm + row * row_mm, start_mm + (row + 1) * row_mm)
        top = 2 + row * (height + _AXIS_HEIGHT)
        panel = Panel(_LEFT, top, row_mm * scale, height, x_range, (bottom_mm, top_mm))
        window = {"x": panel.left, "y": top, "width": panel.width, "height": height}
        window["viewBox"] = f"{x_range[0]:.1f} {top_mm:.1f} {row_mm:.1f} {bottom_mm - top_mm:.1f}"  # type: ignore[assignment]
        panel.add("svg", tag("use", href=f"#ground{id_suffix}"), **window)
        for (left, upper), _, (right, lower), _ in (gap for face in faces for gap in face.unseen):
            if right > x_range[0] and left < x_range[1]:
                panel.box(left, right, upper, lower, fill=HATCH)
        panel.add("svg", tag("use", href=f"#damage{id_suffix}"), **window)
        _name_faces(panel, faces, words)
        _add_tags(panel, findings)
        panel.x_axis(words("axis.position") if row == rows - 1 else "", unit=1000)
        parts += panel.parts
    caption = words("figure.map.caption" if findings.photos else "figure.map.table_caption")
    return figure(
        words, "map", (WIDTH, panel.bottom + 38), parts, map_legend(findings, words), caption
    )


def map_legend(findings: Findings, words: Words) -> list[tuple[str, str]]:
    """The width classes always, and the rest where the map has any."""
    any_filled, kinds = any(c.filled for c in findings.cracks), {p.kind for p in findings.damage}
    legend = [(c.colour, words.crack_class(c)) for c in CRACK_CLASSES if any_filled or c != FILLED]
    legend += [(c, words(f"damage.{k.value}")) for k, c in DAMAGE_COLOURS.items() if k in kinds]
    if findings.set_aside or findings.doubtful or findings.doubtful_damage:
        legend.append((ASIDE_COLOUR, words("figure.map.aside")))
    if findings.growth and findings.growth.growth:
        legend.append(
            (GROWTH_COLOUR, words("growth.title", since=words.date(findings.growth.since)))
        )
    return [*legend, ("unseen", words("figure.map.unseen"))]


def _folding(length_mm: float, across_mm: float, faces: int) -> tuple[int, float]:
    """The fewest rows that are legible and fit the page, and the picture units per millimetre."""
    height = _ACROSS * across_mm / length_mm  # of a single row
    fitting = max(math.floor(math.sqrt(_MOST_HEIGHT / height)), 1)
    rows = min(math.ceil(faces * _LEGIBLE_HEIGHT / height), _MOST_ROWS, fitting)
    return rows, min(rows * height, _MOST_HEIGHT) / across_mm


def _ground(
    findings: Findings, faces: list[SheetFace], mosaics: Mapping[Face, bytes]
) -> Iterator[Markup]:
    length_mm, top_mm = findings.soffit.length_mm, faces[0].top_mm
    yield tag(
        "rect", y=top_mm, width=length_mm, height=faces[-1].bottom_mm - top_mm, fill="#fbfbfa"
    )
    for each in (each for each in faces if each.face in mosaics):
        # A mosaic's rows follow its face's y, which on the left face runs up the sheet.
        sign, origin_mm = (-1, each.bottom_mm) if each.face is Face.LEFT else (1, each.top_mm)
        yield tag(
            "image",
            href=jpeg_url(mosaics[each.face]),
            width=length_mm,
            height=each.bottom_mm - each.top_mm,
            transform=f"matrix(1 0 0 {sign} 0 {origin_mm:g})",
            preserveAspectRatio="none",
            opacity=0.7,
        )


def _damage(findings: Findings, faces: list[SheetFace], scale: float) -> Iterator[Markup]:
    def stroke(data: str, colour: str, width: float, dash: float = 0, **style: object) -> Markup:
        dashes = f"{dash / scale:.1f}" if dash else "none"
        look = {"fill": "none", "stroke_linejoin": "round", "stroke_dasharray": dashes, **style}
        return tag("path", d=data, stroke=colour, stroke_width=width / scale, **look)

    def drawn(face: Face, points_mm: Floats) -> str:
        return path_data(findings.on_sheet(face, points_mm))

    length_mm = findings.soffit.length_mm
    bars = "".join(f"M0 {y_mm:g}H{length_mm:g}" for face in faces for y_mm in face.lanes.values())
    yield stroke(bars, INK, 0.6, 5, opacity=0.4)
    for change in findings.growth.growth if findings.growth else ():
        data = f"M{change.start_mm:g} {findings.bars[change.bar - 1].y_mm:g}H{change.end_mm:g}"
        yield stroke(data, GROWTH_COLOUR, 12, opacity=0.6)
    for kind, colour in DAMAGE_COLOURS.items():
        patches = [patch for patch in findings.damage if patch.kind is kind]
        data = "".join(drawn(patch.face, patch.outline_mm) + "Z" for patch in patches)
        yield stroke(data, colour, 1.2, fill=colour, fill_opacity=0.3)
    aside = [drawn(line.face, line.points_mm) for line in findings.set_aside + findings.doubtful]
    aside += [drawn(patch.face, patch.outline_mm) + "Z" for patch in findings.doubtful_damage]
    yield stroke("".join(aside), ASIDE_COLOUR, 0.9, 2)
    paths = dict.fromkeys(CRACK_CLASSES, "")
    for width_class, piece in crack_pieces(findings):
        paths[width_class] += path_data(piece)
    thickness = 1.9 if findings.photos else 3
    yield stroke("".join(paths.values()), "#fff", thickness + 1)
    yield from (stroke(data, each.colour, thickness) for each, data in paths.items())


def _name_faces(panel: Panel, faces: list[SheetFace], words: Words) -> None:
    for face in faces:
        panel.box(*panel.x_range, face.top_mm, face.bottom_mm, fill="none", stroke=INK)
        last_y = math.inf
        for number, y_mm in face.lanes.items():
            if abs(panel.y(y_mm) - last_y) > 9:
                last_y = panel.y(y_mm)
                panel.text(panel.left - 4, last_y + 3, str(number), "end", font_size=8)
        if len(faces) > 1:
            x, y = panel.left + panel.width + 5, panel.y((face.top_mm + face.bottom_mm) / 2)
            turned = f"rotate(90 {x:.1f} {y:.1f})"
            name = words(f"face.{face.face.value}")
            panel.text(x, y, name, "middle", font_size=9, transform=turned)


def _add_tags(panel: Panel, findings: Findings) -> None:
    """Each number goes in the first free place near its damage, with a leader to it."""
    comments = [c for c in in_force(findings.corrections, "comment") if len(c.points_mm)]
    tags = [
        *((f"D{p.number}", p.face, p.outline_mm[0]) for p in findings.damage[:NUMBERED_CRACKS]),
        *((str(c.number), c.face, c.widest_point_mm) for c in findings.cracks[:NUMBERED_CRACKS]),
        *((f"C{n}", comment.face, comment.points_mm[0]) for n, comment in enumerate(comments, 1)),
    ]
    taken: list[tuple[float, float]] = []
    for text, face, point_mm in tags:
        x_mm, y_mm = findings.on_sheet(face, point_mm[None])[0]
        if not panel.x_range[0] <= x_mm <= panel.x_range[1]:
            continue
        at = np.array([panel.x(x_mm), panel.y(y_mm)])
        bounds = (panel.left + 9, panel.top + 6), (panel.left + panel.width - 9, panel.bottom - 6)
        for x, y in np.clip(at + _TAG_SHIFTS, *bounds).tolist():
            if all(abs(x - other_x) > 18 or abs(y - other_y) > 11 for other_x, other_y in taken):
                taken.append((x, y))
                half = 2.5 + 2.3 * len(text)
                panel.add("path", d=path_data(np.array([at, (x, y)])), stroke=INK, stroke_width=0.6)
                panel.add("rect", x=x - half, y=y - 5, width=2 * half, height=10, rx=5, fill=INK)
                panel.text(x, y + 2.6, text, "middle", fill="#fff", font_size=7.5)
                break
