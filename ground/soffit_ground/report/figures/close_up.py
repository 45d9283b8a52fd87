"""A close-up photo with its number, a scale bar and a mark on the damage."""

from markupsafe import Markup

from soffit_core.damage import DAMAGE_COLOURS
from soffit_ground.findings.close_ups import SIZE_PX, CloseUp
from soffit_ground.findings.model import Crack, Findings
from soffit_ground.report.figures.figure import Figure
from soffit_ground.report.svg import INK, jpeg_url, path_data, picture, round_ticks, tag
from soffit_ground.report.tables import crack_cells, patch_cells
from soffit_ground.report.wording import Words


def close_up_figure(findings: Findings, close_up: CloseUp, words: Words) -> Figure:
    (width, height), item = SIZE_PX, close_up.item
    px_per_mm = width / close_up.across_mm
    if isinstance(item, Crack):  # a ring, since a line would hide the crack
        cells = crack_cells(item, words)
        title = words("close_up.crack", **cells)
        mark = tag("circle", cx=width / 2, cy=height / 2, r=36, stroke="#ffe14d", stroke_width=3)
    else:
        cells = patch_cells(item, words)
        title = words("close_up.patch", **cells).removesuffix(words("list_separator") + "–")
        outline_mm = findings.on_sheet(item.face, item.outline_mm) - close_up.centre_mm
        outline = path_data(outline_mm * px_per_mm + (width / 2, height / 2)) + "Z"
        mark = tag("path", d=outline, stroke=DAMAGE_COLOURS[item.kind], stroke_width=3)
    bar_mm = round_ticks(0, close_up.across_mm, 6)[1]
    bar, label = bar_mm * px_per_mm, {"font_size": 24, "font_weight": 700, "text_anchor": "middle"}
    parts: list[Markup] = [
        tag("image", href=jpeg_url(close_up.jpeg), width=width, height=height),
        tag("g", mark, fill="none"),
        tag("rect", width=76, height=38, fill=INK),
        tag("text", cells["number"], x=38, y=28, fill="#fff", **label),
        tag("rect", x=width - bar - 130, y=height - 38, width=bar + 130, height=38, fill="#fff"),
        tag("rect", x=width - bar - 12, y=height - 24, width=bar, height=10, fill=INK),
        tag("text", f"{bar_mm:g} mm", x=width - bar - 70, y=height - 10, fill=INK, **label),
    ]
    caption = words.join([cells["place"], cells["where"], close_up.image])
    return Figure(title, caption, picture(width, height, title, parts), [])
