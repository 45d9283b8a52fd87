"""Finding the commands that the README, the docs and the help show."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import typer

from soffit.cli import build_app

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOFFIT = typer.main.get_command(build_app())

_CODE = re.compile(r"^ *```(?P<language>\w*)\n(?P<block>.*?)^ *```|`(?P<span>[^`]+)`", re.M | re.S)
_PROGRAMS = re.compile(r"(time )?(soffit|python3?|py|pip|pytest|make|curl|docker|sudo|\w+ctl) ")
_DATA = ("toml", "csv", "json", "yaml", "text")


@dataclass(frozen=True)
class Shown:
    kind: str  # line, script, python, or mention: a command's name with too little to run
    text: str


def commands(group=SOFFIT, name="soffit"):
    """Every command and group, by its full name."""
    found = {name: group}
    for word, child in getattr(group, "commands", {}).items():
        found |= commands(child, f"{name} {word}")
    return found


def resolve(words):
    """The full name, the command and its arguments."""
    command, name, rest = SOFFIT, "soffit", list(words[1:])
    while rest and hasattr(command, "commands") and not rest[0].startswith("-"):
        assert rest[0] in command.commands, f"`{name} {rest[0]}` is not a command"
        command, name = command.commands[rest[0]], f"{name} {rest.pop(0)}"
    return name, command, rest


def parameters(words):
    name, command, rest = resolve(words)
    context = command.make_context(name, rest)
    assert not context.args
    return context.params


def help_example(command):
    return " ".join(command.help.partition("Example:")[2].split())


def shown_in(markdown):
    """In the order of the page."""
    for match in _CODE.finditer(markdown):
        if match["span"] is not None:
            if _PROGRAMS.match(text := " ".join(match["span"].split())):
                yield _inline(text.removeprefix("time "))
        elif match["language"] == "python":
            yield Shown("python", match["block"])
        elif "curl " in match["block"]:
            yield Shown("script", match["block"])
        elif match["language"] not in _DATA:
            for line in match["block"].replace("\\\n", " ").splitlines():
                if text := " ".join(re.sub(r"(^|\s)#.*", "", line).split()):
                    yield Shown("line", text)


def _inline(text):
    """Prose names commands, and their options, far more often than it tells one to run them."""
    if not text.startswith("soffit "):
        return Shown("line", text)
    words = shlex.split(text)
    rest = resolve(words)[2]
    if rest and not {"...", "--help", "--version"} & set(rest):
        try:
            parameters(words)
            return Shown("line", text)
        except Exception as error:  # typer's own usage errors, which it does not export
            if not re.search("Missing|requires", error.format_message()):
                raise
    return Shown("line" if {"--help", "--version"} & set(rest) else "mention", text)
