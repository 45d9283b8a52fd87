from dataclasses import replace

import numpy as np
import pytest

from soffit_core.member import load_member
from soffit_fem.cover import CoverSection, crack_widths
from soffit_fem.cover.cracking import POISSON, secant_ratio
from soffit_fem.cover.forward import scattered_widths_mm
from soffit_fem.cover.mesh import extrude, shape_gradients, slice_mesh
from soffit_fem.cover.relations import published_losses_pct
from soffit_fem.cover.response import slice_response
from soffit_fem.cover.share import SHARE_PRIORS, expansion_mm
from soffit_fem.cover.solver import expand, expand_solid, expansion_steps_mm
from soffit_fem.fields import Rusting, sample_loss_fields

IMPRESSED = Rusting("impressed_current", 500)
SMALL_BEAM = CoverSection(3, 12.7, 95, 20, 48.65, 45)


def widths_at_mm(section, loss_pct, rusting=IMPRESSED, share_score=0.0):
    field_pct = np.full((section.bar_count, 1), float(loss_pct))
    pushed_mm = expansion_mm(field_pct, section.diameter_mm, rusting, share_score)
    return slice_response(section, rusting).coupled_widths_mm(pushed_mm)[:, 0]


@pytest.mark.parametrize(
    "section",
    [SMALL_BEAM, CoverSection(1, 38.1, 46.1, 8, 8, 30), CoverSection(8, 9.53, 18, 80, 90, 30)],
)
def test_the_mesh_fills_the_concrete_and_leaves_the_holes(section):
    mesh = slice_mesh(section)
    holes_mm2 = section.bar_count * np.pi * section.diameter_mm**2 / 4
    _, areas = shape_gradients(mesh)
    assert areas.min() > 0
    missing_mm2 = section.width_mm * mesh.nodes_mm[:, 1].max() - areas.sum()
    assert missing_mm2 == pytest.approx(holes_mm2, rel=0.03)
    assert shape_gradients(extrude(mesh, 3, 10.0))[1].sum() == pytest.approx(20 * areas.sum())


def test_an_uncracked_hole_expands_like_lames_cylinder():
    section = CoverSection(1, 20, 100, 150, 150, 40)
    mesh = slice_mesh(section)
    moved_mm = expand(section, mesh, Rusting(), np.full((1, 1, 1), 1e-4)).displacement_mm
    offset_mm = mesh.nodes_mm - 160
    radius_mm = np.linalg.norm(offset_mm, axis=1)
    near = radius_mm < 40

    def lame(r):
        return 1 / r + (1 - 2 * POISSON) * r / 170**2

    radial_mm = (moved_mm * offset_mm).sum(axis=1) / radius_mm
    ratios = radial_mm[near] / (1e-4 * lame(radius_mm[near]) / lame(10))
    assert ratios == pytest.approx(1, abs=0.08)


def test_a_crack_dissipates_the_fracture_energy():
    strains = 1e-4 + np.linspace(0, 0.02, 2001)
    stress_ratios = [secant_ratio(strain, 1e-4, 0.02) * strain / 1e-4 for strain in strains]
    assert np.mean(stress_ratios) == pytest.approx(1 / 5.136, rel=0.01)


def test_bricks_under_even_rust_crack_as_the_plane_strain_slice_does():
    section, steps_mm = CoverSection(2, 12.7, 60, 20, 30, 45), expansion_steps_mm(0.05)
    solid = expand_solid(section, IMPRESSED, steps_mm[:, None, None] * np.ones((2, 2)))
    flat = expand(
        section, slice_mesh(section), IMPRESSED, steps_mm[:, None, None] * np.ones((2, 1))
    )
    assert flat.widths_mm[-1].min() > 0.05
    assert solid.widths_mm[-1].mean() == pytest.approx(flat.widths_mm[-1].mean(), rel=0.15)


def test_coupled_slices_follow_bricks_over_a_wave_of_rust():
    section, steps_mm = CoverSection(1, 12.7, 60, 20, 30, 45), expansion_steps_mm(0.05)
    wave = 1 + 0.5 * np.cos(np.linspace(0, np.pi, 13))[None]
    solid = expand_solid(section, IMPRESSED, steps_mm[:, None, None] * wave[:, ::3], 30.0)
    response, solid_mm = slice_response(section, IMPRESSED), solid.widths_mm[-1]
    coupled_mm, loose_mm = (
        widths_mm(0.05 * wave)[:, ::3]
        for widths_mm in (response.coupled_widths_mm, response.slice_widths_mm)
    )
    assert coupled_mm == pytest.approx(solid_mm, abs=0.15 * solid_mm.max())
    assert np.abs(coupled_mm - solid_mm).max() < 0.7 * np.abs(loose_mm - solid_mm).max()


def test_the_centre_crack_is_the_narrowest():
    left, centre, right = widths_at_mm(SMALL_BEAM, 15)
    assert centre < 0.5 * min(left, right)


@pytest.mark.parametrize(
    ("change", "wider"),
    [
        ({"spacing_mm": 57, "side_cover_mm": 86.65}, False),  # closer bars in the same beam
        ({"side_cover_mm": 85}, False),
        ({"diameter_mm": 19.1}, True),
    ],
)
def test_the_layout_moves_the_width_as_in_the_tests(change, wider):
    ratio = (
        widths_at_mm(replace(SMALL_BEAM, **change), 15).mean() / widths_at_mm(SMALL_BEAM, 15).mean()
    )
    assert ratio > 1.1 if wider else ratio < 0.9


@pytest.mark.parametrize("rusting", [IMPRESSED, Rusting("impressed_current", 100)])
def test_the_share_reproduces_the_bands_of_the_small_beams(rusting):
    def mean_width_mm(loss_pct):
        rng = np.random.default_rng(0)
        fields_pct = sample_loss_fields(SMALL_BEAM.bars_mm, 128, loss_pct, 50, rng)
        pushed_mm = expansion_mm(fields_pct, SMALL_BEAM.diameter_mm, rusting)
        return scattered_widths_mm(slice_response(SMALL_BEAM, rusting), pushed_mm, rng).mean()

    assert mean_width_mm(6) < 0.1
    assert all(0.1 < mean_width_mm(loss_pct) < 0.3 for loss_pct in (14, 20, 32))


def test_the_natural_share_spans_the_published_relations():
    section = CoverSection(2, 19.1, 100, 30, 60, 35)
    assert SHARE_PRIORS["natural"].halving_pct == np.inf
    for loss_pct in published_losses_pct(0.5, 19.1, 30).values():
        narrow, wide = (widths_at_mm(section, loss_pct, Rusting(), z)[0] for z in (-2, 2))
        assert narrow < 0.5 < wide
    central_pct = [published_losses_pct(0.5, 19.1, 30)[name] for name in ("Rodriguez", "Kanaya")]
    narrow, wide = (widths_at_mm(section, loss_pct, Rusting())[0] for loss_pct in central_pct)
    assert narrow < 0.35 < 0.7 < wide


def test_a_member_cracks_only_near_its_corrosion(examples_dir):
    member = load_member(examples_dir / "c3.toml")
    loss_pct = np.zeros((3, member.cell_count))
    loss_pct[:, 280:320] = 20
    widths_mm = crack_widths(member, loss_pct, seed=1)
    assert widths_mm[:, 290:310].max() > 0.1
    assert widths_mm[:, :240].max() == 0
    assert np.array_equal(widths_mm, crack_widths(member, loss_pct, seed=1))
