"""The command line and the Python functions as a stranger meets them."""

import inspect
import re
import subprocess
import sys

import cv2
import numpy as np
import pytest

import soffit
from soffit.cli import run
from soffit.commands import member
from tests.cli.manual.pages import PAGES, ROOT, commands, help_example

REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", commands())
def test_each_help_has_an_example_on_one_line_and_no_cut_summary(name, capsys):
    with pytest.raises(SystemExit):
        run([*name.split()[1:], "--help"])
    shown, example = capsys.readouterr().out, help_example(commands()[name])
    assert example.startswith(name) and f"Example: {example}\n" in shown
    assert "..." not in shown.partition("Commands:")[2]


@pytest.mark.parametrize("name", [n for n, c in commands().items() if not hasattr(c, "commands")])
def test_the_reference_lists_each_command_with_just_its_options(name):
    assert f"`{name}`" in REFERENCE
    (row,) = re.findall(rf"^\| {name.removeprefix('soffit ')} \|.*", REFERENCE, re.MULTILINE)
    options = {each for parameter in commands()[name].params for each in parameter.opts}
    assert set(re.findall(r"--[\w-]+", row)) == {o for o in options - {"--json"} if o[0] == "-"}
    assert ("--json" in options) == (name != "soffit member")


@pytest.mark.parametrize("name", soffit.__all__)
def test_the_reference_lists_each_python_name_with_its_arguments(name):
    (listed,) = re.findall(rf"^\| `{name}(?:\((.*?)\))?`", REFERENCE, re.MULTILINE)
    if inspect.isfunction(function := getattr(soffit, name)):
        assert re.findall(r"\w+", listed) == list(inspect.signature(function).parameters)


def anchors(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.+)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_docs_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_help_loads_no_heavy_library():
    script = "import sys, soffit.cli; soffit.cli.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], encoding="utf-8").split()
    assert not {"numpy", "pydantic", "cv2", "numba"} & set(loaded)


def test_the_member_template_works_with_every_line_switched_on(tmp_path):
    path = tmp_path / "girder.toml"
    member.run(path)
    assert soffit.capacity(path).yield_load_kn > 0
    text = re.sub(r"^# (?=\[|\w+ = )", "", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    path.write_text(text, encoding="utf-8")
    assert soffit.load_member(path).openings[0].loss_pct == 8
    with pytest.raises(soffit.InputError, match="already exists"):
        member.run(path)


def test_the_python_functions(tmp_path):
    """test_manual.py runs the reference's example of the others."""
    assert soffit.profile_width_px([200] * 20 + [20] * 6 + [200] * 20) == pytest.approx(6, abs=0.5)
    cv2.imwrite(str(tmp_path / "black.png"), np.zeros((300, 400), np.uint8))
    assert soffit.measure(tmp_path / "black.png", mm_per_px=0.1).verdict == "retake"
    with pytest.raises(soffit.InputError, match="scale"):
        soffit.measure(tmp_path / "black.png")
