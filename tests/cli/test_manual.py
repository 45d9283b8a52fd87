"""Every command in the README, the docs and the help is run. manual/rules.py says how."""

import shutil
import sys
from contextlib import ExitStack

import pytest

from tests.cli.manual import pages, rules
from tests.cli.manual.pages import Shown
from tests.cli.manual.stock import write_stock
from tests.cli.manual.terminal import Terminal

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the manual is written for bash")

TEXTS = {
    page.relative_to(pages.ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in pages.PAGES
}


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stock")
    write_stock(folder)
    return folder


@pytest.fixture
def follow(stock, tmp_path, monkeypatch):
    def follow(shown, stocked=True):
        folder = tmp_path / "橋 の 点検"
        shutil.copytree(stock, folder) if stocked else folder.mkdir()
        monkeypatch.chdir(folder)
        rules.shorten_work(monkeypatch)
        with monkeypatch.context() as patch, ExitStack() as stack:
            terminal = Terminal(patch, stack, stock)
            for each in shown:
                terminal.enter(each)

    return follow


@pytest.mark.parametrize("page", [page for page in TEXTS if any(pages.shown_in(TEXTS[page]))])
def test_a_page_can_be_followed(follow, page):
    """The README and the guides start from an empty folder, as their reader does."""
    follow(pages.shown_in(TEXTS[page]), stocked=not page.startswith(("README", "docs/guides")))


def help_examples():
    """Less those that a page shows too, word for word."""
    in_pages = {shown for text in TEXTS.values() for shown in pages.shown_in(text)}
    examples = {Shown("line", pages.help_example(each)) for each in pages.commands().values()}
    examples.remove(Shown("line", "soffit demo"))  # test_demo.py runs it at its full size
    return sorted(shown.text for shown in examples - in_pages)


@pytest.mark.parametrize("example", help_examples())
def test_an_example_in_the_help_runs(follow, example):
    follow([Shown("line", example)])


@pytest.mark.parametrize(
    ("markdown", "complaint"),
    [
        ("```sh\nrsync a b\n```", "No test runs"),
        ("```\nsoffit log absent.tlog\n```", "absent.tlog"),
        ("Run `soffit log absent.tlog` now.", "absent.tlog"),
        ("See `soffit lgo`.", "not a command"),
        ("See `soffit log --loks`.", "loks"),
        ("```python\nimport soffit\nsoffit.meassure\n```", "meassure"),
    ],
)
def test_a_wrong_or_unknown_command_is_noticed(follow, markdown, complaint):
    with pytest.raises((Exception, pytest.fail.Exception), match=complaint):
        follow(pages.shown_in(markdown), stocked=False)


def test_no_excuse_is_left_over():
    lines = [shown.text for text in TEXTS.values() for shown in pages.shown_in(text)]
    assert [start for start in rules.NOT_RUN if not any(s.startswith(start) for s in lines)] == []
