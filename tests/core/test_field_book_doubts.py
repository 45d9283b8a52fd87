"""Field books whose numbers may be of another unit, end, part or kind of damage."""

import numpy as np
import pytest

from soffit_core.errors import InputError
from soffit_core.files import TableOptions, read_crack_table
from soffit_core.member import parse_member
from tests.core.test_field_books import GIRDER, GIRDER_TOML, codes, runs


@pytest.fixture
def read(tmp_path):
    def read(content, member=GIRDER, **options):
        (path := tmp_path / "book.csv").write_text(content, encoding="utf-8")
        return read_crack_table(path, member, TableOptions(**options))

    return read


@pytest.mark.parametrize("widths", [(0.0625, 0.125), (0.06, 0.13, 0.25), (0.125,), (0.063, 0.094)])
def test_bare_fractions_of_an_inch_are_asked_about(read, widths):
    rows = "".join(f"\n1,{2 + at},{width}" for at, width in enumerate(widths))
    with pytest.raises(InputError, match="look like inches"):
        read("Bar,x (m),Width" + rows)
    assert np.nanmax(read("Bar,x (m),Width (mm)" + rows).width_mm) == max(widths)


@pytest.mark.parametrize(
    ("widths", "in_doubt"),
    [((0.06,), True), ((0.08, 0.12), True), ((0.05, 0.1), False), ((0.06, 0.13, 0.3), False)],
)
def test_small_bare_widths_are_millimetres_with_a_warning(read, widths, in_doubt):
    profile = read("Bar,x (m),Width" + "".join(f"\n1,{2 + n},{w}" for n, w in enumerate(widths)))
    assert np.nanmax(profile.width_mm) == max(widths)
    assert ("maybe_inches" in codes(profile)) == in_doubt


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("Bar,Station,Width\n1,120,0.05\n2,240,0.1", "maybe_inches"),
        ("Bar,Station,Width\n1,1200,0.05\n2,2400,0.1", None),  # as inches, off the member
        ("鉄筋,位置,幅\n1,120,0.05\n2,240,0.1", None),
        ("Bar,x (m),Width,Cover (in)\n1,2,0.05,2\n2,3,0.25,2", "inches_elsewhere"),
        ("Bar,x (m),Width,Remarks\n1,2,0.05,rust for 3 ft\n2,3,0.1,", "inches_elsewhere"),
        ("Bar,x (m),Width,Remarks\n1,2,0.05,2 in the web\n2,3,0.1,G1's end", None),
        ("Bar,x (m),Width (mm),Cover (in)\n1,2,0.05,2\n2,3,0.1,2", None),
    ],
)
def test_the_rest_of_the_table_tells_whether_bare_widths_may_be_inches(read, table, said):
    assert [code for code in codes(read(table)) if "inches" in code] == [said] * bool(said)


def test_bare_widths_beside_lengths_in_feet_are_refused(read):
    with pytest.raises(InputError, match="look like inches"):
        read("Bar,Start,Length (ft),Width\n1,1200,3,0.05\n2,2400,2,0.1")


@pytest.mark.parametrize(
    "header",
    [
        "Bar,Distance from the north abutment (m),w",
        "Positions from the south-west bearing\nBar,x (m),w",
        "鉄筋,北側橋台からの距離(m),幅",
    ],
)
def test_an_end_named_by_the_compass_is_said_to_be_a_guess(read, header):
    guessed, told = read(f"{header}\n1,2,0.3"), read(f"{header}\n1,2,0.3", origin="far_support")
    assert runs(guessed.surveyed) == [(1, 2300, 2310)] and "end_unknown" in codes(guessed)
    assert runs(told.surveyed) == [(1, 7700, 7710)] and "end_unknown" not in codes(told)


@pytest.mark.parametrize("face", ["Deck underside", "slab soffit", "床版下面", "cross-beam side"])
def test_cracks_in_another_part_are_not_the_girders(read, face):
    profile = read(f"Bar,Start,End,w,Face\n1,2000,3000,0.2,girder underside\n2,0,9000,1.5,{face}")
    assert runs(profile.seen) == [(1, 2000, 3000)] and "other_part" in codes(profile)
    assert not profile.sides
    assert not read(f"Bar,x,w,Face\n2,4000,1.5,{face}").seen.any()


def test_a_slabs_underside_is_its_soffit(read):
    slab = parse_member(GIRDER_TOML.replace("400, height_mm = 900", "2000, height_mm = 400"))
    profile = read("Bar,Start,End,w,Face\n1,2000,3000,0.2,deck underside", slab)
    assert runs(profile.surveyed) == [(1, 2000, 3000)]


@pytest.mark.parametrize("remark", ["honeycomb", "豆板"])
def test_a_honeycombs_size_is_neither_a_crack_nor_clean(read, remark):
    rows = f"1,2000,2300,30,{remark}\n2,4000,4200,150,{remark}\n3,5000,6000,0.3,by a {remark}"
    profile = read(f"Bar,Start,End,Width,Remarks\n{rows}", rest_clean=True)
    assert runs(~profile.seen) == [(1, 2000, 2300), (2, 4000, 4200)]
    assert np.nanmax(profile.width_mm) == 0.3 and "honeycomb" in codes(profile)
