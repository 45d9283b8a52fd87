"""The mosaic with its cracks and damage, and the map of coverage and limit.

Both show the member unfolded: the left face above the soffit, and the right face below it.
"""

import io
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import PIL.Image
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from soffit_core.arrays import Floats, Image
from soffit_core.damage import DAMAGE_COLOURS, DamageKind
from soffit_core.face import Face
from soffit_core.files import atomic_path
from soffit_core.member import Member
from soffit_core.placement import face_size_mm, unfolded_mm
from soffit_core.profile import CELL_MM
from soffit_core.shrinking import shrunk
from soffit_survey.mapping.fusion import CrackMap
from soffit_survey.mapping.stitching import UNSEEN_BGR
from soffit_survey.mapping.width_classes import WIDTH_CLASSES, pieces_by_width

_WIDTH_IN = 14.0
_ROW_WIDTHS = 6  # a long member is folded into rows about this many times its width
_MOST_ROWS = 10
_MOST_BAR_LABELS = 12
_X_LABEL = "x along the member, seen from below (mm)"
_UNSEEN = "#{2:02x}{1:02x}{0:02x}".format(*UNSEEN_BGR)
_LIMIT_COLOURS = ("#1a7f4b", "#7cc77f", "#d9ec9f", "#f6a04d", "#c8372d")
_REFLY = "#8f2fd0"
_LOST_COVER, _BAR = DAMAGE_COLOURS[DamageKind.SPALL], DAMAGE_COLOURS[DamageKind.EXPOSED_BAR]
_RUST, _SALT = DAMAGE_COLOURS[DamageKind.RUST], DAMAGE_COLOURS[DamageKind.EFFLORESCENCE]
_LINE_STYLES: dict[str, dict[str, Any]] = {
    "set aside": {"color": "#f4f4f4", "alpha": 0.55, "linewidth": 0.8},
    "doubtful": {"color": "#30343a", "alpha": 0.6, "linewidth": 0.8, "linestyle": ":"},
    "salt-filled": {"color": _SALT, "linewidth": 1.5, "linestyle": "--"},
}
_PATCH_STYLES: dict[str, dict[str, Any]] = {
    "rust": {"edgecolor": _RUST, "facecolor": "none", "linewidth": 0.5},
    "efflorescence": {"edgecolor": _SALT, "facecolor": "none", "linewidth": 0.7},
    "doubtful spall": {"edgecolor": _LOST_COVER, "facecolor": "none", "linestyle": ":"},
    "spall": {"edgecolor": _LOST_COVER, "facecolor": to_rgba(_LOST_COVER, 0.12), "linewidth": 1.6},
    "exposed bar": {"edgecolor": _BAR, "facecolor": to_rgba(_BAR, 0.2), "linewidth": 1.2},
}


def write_mosaic(
    path: Path, member: Member, mosaics: Mapping[Face, Image], crack_map: CrackMap
) -> None:
    length_mm, faces = member.span.length_mm, crack_map.faces
    sheet_mm = float(np.ptp(_sheet_mm(member, faces)))
    rows = int(np.clip(round(length_mm / sheet_mm / _ROW_WIDTHS), 1, _MOST_ROWS))
    row_mm = length_mm / rows
    row_in = min(_WIDTH_IN * 0.94 * sheet_mm / row_mm, 9.0)
    figure = Figure((_WIDTH_IN, rows * (row_in + 0.32) + 0.85), 200, layout="constrained")
    pieces, lines, patches = _drawn(member, faces)
    for row, axes in enumerate(figure.subplots(rows, 1, squeeze=False)[:, 0]):
        axes.set_facecolor("none")
        for name, outlines in patches.items():
            axes.add_collection(PolyCollection(outlines, **_PATCH_STYLES[name]))
        for name, some in lines.items():
            axes.add_collection(LineCollection(some, **_LINE_STYLES[name]))
        for colour, some in pieces.items():
            axes.add_collection(LineCollection(some, color=colour, lw=1.3, capstyle="round"))
        _label(axes, member, faces, (row * row_mm, (row + 1) * row_mm))
    axes.set_xlabel(_X_LABEL)
    handles: list[Artist] = [
        *(Line2D([], [], color=kind.colour, lw=3, label=kind.label) for kind in WIDTH_CLASSES),
        *(Line2D([], [], label=name, **_LINE_STYLES[name]) for name in lines),
        *(Patch(label=name, **_PATCH_STYLES[name]) for name in patches),
        Patch(color=_UNSEEN, label="no photo"),
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=8, facecolor="#b4b4b4")
    # matplotlib takes seconds and a gigabyte to resample a mosaic, so it draws only on top.
    figure.set_facecolor("none")
    drawing = _rendered(figure)
    page = PIL.Image.new("RGB", drawing.size, "white")
    for axes in figure.axes:
        for face in {Face.SOFFIT, *faces}:
            _paste(page, axes, member, face, mosaics.get(face) if face in faces else None)
    page.paste(drawing, mask=drawing)
    _save(page, path, quality=85)


def _paste(
    page: PIL.Image.Image, axes: Axes, member: Member, face: Face, mosaic: Image | None
) -> None:
    """The part of a face's mosaic that these axes span, or else the colour of the unseen."""
    x_mm = np.array(axes.get_xlim())
    y_mm = np.clip(_ends_mm(member, face), min(axes.get_ylim()), max(axes.get_ylim()))
    (left, far), (right, near) = axes.transData.transform(np.column_stack([x_mm, y_mm])).round()
    size = int(right - left), int(abs(near - far))
    if not min(size):
        return
    part = np.full((1, 1, 3), UNSEEN_BGR, np.uint8)
    if mosaic is not None:
        first, stop = (x_mm / member.span.length_mm * mosaic.shape[1]).round().astype(int)
        part = mosaic[:: 1 if near > far else -1, first : max(stop, first + 1)]
    picture = PIL.Image.fromarray(shrunk(part, size)[..., ::-1])
    page.paste(picture, (int(left), page.height - int(max(near, far))))


_Shapes = dict[str, list[Floats]]


def _drawn(member: Member, faces: Mapping[Face, CrackMap]) -> tuple[_Shapes, _Shapes, _Shapes]:
    """On the unfolded sheet: open cracks by colour, and other lines and patches by style."""
    pieces: _Shapes = {kind.colour: [] for kind in WIDTH_CLASSES}
    lines: _Shapes = {name: [] for name in _LINE_STYLES}
    patches: _Shapes = {name: [] for name in _PATCH_STYLES}
    for face, found in faces.items():
        filled = [crack for crack in found.cracks if crack.filled]
        for name, cracks in zip(lines, (found.set_aside, found.doubtful, filled), strict=True):
            lines[name] += [unfolded_mm(member, face, crack.points_mm) for crack in cracks]
        for crack in found.cracks:
            points_mm = unfolded_mm(member, face, crack.points_mm)
            for kind, piece in () if crack.filled else pieces_by_width(points_mm, crack.width_mm):
                pieces[kind.colour].append(piece)
        named = [(patch.kind.value.replace("_", " "), patch) for patch in found.damage]
        named += [("doubtful spall", p) for p in found.doubtful_damage if p.kind.is_lost_cover]
        for name, patch in named:
            patches[name].append(unfolded_mm(member, face, patch.outline_mm))
    return _used(pieces), _used(lines), _used(patches)


def _used(shapes: _Shapes) -> _Shapes:
    return {name: some for name, some in shapes.items() if some}


def write_coverage(
    path: Path, member: Member, crack_map: CrackMap, good_mm: float, usable_mm: float
) -> None:
    faces = crack_map.faces
    low_mm, high_mm = _sheet_mm(member, faces)
    sheet_in = np.clip(_WIDTH_IN * (high_mm - low_mm) / member.span.length_mm, 1.9 * len(faces), 8)
    figure = Figure((_WIDTH_IN, sheet_in + 1.2), 110, layout="constrained")
    axes = figure.subplots()
    bounds = sorted({good_mm, math.sqrt(good_mm * usable_mm), usable_mm, 2 * usable_mm})
    colours = _LIMIT_COLOURS if len(bounds) == 4 else _LIMIT_COLOURS[:1] + _LIMIT_COLOURS[3:]
    axes.set_facecolor(_UNSEEN)
    step_mm = 0.13 * (high_mm - low_mm) / sheet_in  # between the faces' lines of reflights
    spalls = []
    for number, (face, found) in enumerate(faces.items(), start=1):
        axes.imshow(
            np.ma.masked_invalid(found.limit_map_mm),
            cmap=ListedColormap(colours),
            norm=BoundaryNorm([0, *np.add(bounds, 1e-9), 1e9], len(colours)),
            extent=(0, member.cell_count * CELL_MM, *_ends_mm(member, face)),
            aspect="auto",
            interpolation="nearest",
        )
        for stretch in found.refly:
            ends_mm, y_mm = [stretch.start_mm, stretch.end_mm], high_mm + number * step_mm
            axes.plot(ends_mm, [y_mm] * 2, color=_REFLY, lw=6, solid_capstyle="butt")
        lost = (patch for patch in found.damage if patch.kind.is_lost_cover)
        spalls += [unfolded_mm(member, face, patch.outline_mm) for patch in lost]
    axes.add_collection(PolyCollection(spalls, color=_LOST_COVER))
    bottom_mm = high_mm + (len(faces) + 1) * step_mm
    axes.axhspan(high_mm, bottom_mm, color="white", zorder=1)
    _label(axes, member, faces, (0, member.span.length_mm))
    axes.set_ylim(bottom_mm, low_mm)
    axes.set_xlabel(_X_LABEL)
    shares = ", ".join(f"{face.value} {found.coverage:.0%}" for face, found in faces.items())
    axes.set_title(
        f"The narrowest crack that would have been seen. Surveyed: {shares}.", loc="left"
    )
    labels = [f"up to {bound:.2g} mm" for bound in bounds] + [f"over {bounds[-1]:.2g} mm"]
    keys = [*zip(colours, labels, strict=True), (_UNSEEN, "not seen"), (_REFLY, "refly")]
    keys += [(_LOST_COVER, "lost cover")] * bool(spalls)
    handles = [Patch(color=colour, label=label) for colour, label in keys]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(keys), frameon=False)
    _save(_rendered(figure).convert("RGB"), path, compress_level=3)


def _rendered(figure: Figure) -> PIL.Image.Image:
    """RGBA. `savefig` would draw it twice, the first time only to lay it out."""
    pixels = io.BytesIO()
    FigureCanvasAgg(figure).print_raw(pixels)  # type: ignore[no-untyped-call]
    return PIL.Image.frombuffer("RGBA", figure.canvas.get_width_height(), pixels.getvalue())


def _save(picture: PIL.Image.Image, path: Path, **options: int) -> None:
    with atomic_path(path) as partial:
        picture.save(partial, None, **options)


def _ends_mm(member: Member, face: Face) -> tuple[float, float]:
    """Where a face's greatest y, and its y = 0, lie on the sheet."""
    corners_mm = np.array([face_size_mm(member, face), (0, 0)])
    far_mm, near_mm = unfolded_mm(member, face, corners_mm)[:, 1].tolist()
    return far_mm, near_mm


def _sheet_mm(member: Member, faces: Iterable[Face]) -> tuple[float, float]:
    ends_mm = [end_mm for face in faces for end_mm in _ends_mm(member, face)]
    return min(ends_mm), max(ends_mm)


def _label(
    axes: Axes, member: Member, faces: Mapping[Face, CrackMap], x_mm: tuple[float, float]
) -> None:
    bars = list(enumerate(member.bar_y_mm(), start=1)) if Face.SOFFIT in faces else []
    stride = math.ceil(len(bars) / _MOST_BAR_LABELS) or 1
    ticks = {y_mm: f"bar {bar}" for bar, y_mm in bars[::stride]}
    for face in faces.keys() - {Face.SOFFIT}:
        ticks[sum(_ends_mm(member, face)) / 2] = f"{face.value} face"
        axes.axhline(_ends_mm(member, face)[1], color="white", lw=1)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set(xlim=x_mm, ylim=_sheet_mm(member, faces)[::-1])
