"""Small changes to valid input, of the kinds that damage and careless programs make."""

import copy
import io
import math
import re
import zipfile

NUMBERS = (
    0, -1, 1, 2, 0.5, 1e-9, 1e-300, 255, 65536, 1e9, 2**31, 2**63 - 1, 2**64 - 1, -(2**63), 1e30,
    1e308, -1e308, math.inf, math.nan,
)  # fmt: skip
OTHERS = (None, True, "", "x", "../1", "9" * 300, [], [[]], [1, 2, 3], {}, {"a": 1})
TOKENS = (
    *"\"'[]{}<>,;:=#%&*!|\\\n\t\0 -.", "", "nan", "inf", "true", "9" * 400, "1e999", "²", "٣", "幅",
    "\u2028", "\\u0000", "\\ud800", "~nobody", "[" * 2000, "a." * 2000, "1979-05-27",
)  # fmt: skip


def mutated_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice((1, 1, 2, 5, 30))):
        # Most formats define themselves at the start.
        at = rng.randrange(min(len(data), rng.choice((64, 1500, len(data)))) or 1)
        length, way = rng.choice((1, 1, 2, 4, 8, 100)), rng.random()
        if way < 0.6:
            fill = rng.choice((None, None, b"\0", b"\xff", b"\x7f", b"\x80"))
            data[at : at + length] = fill * length if fill else rng.randbytes(length)
        elif way < 0.75:
            del data[at : at + length]
        elif way < 0.95:
            source = rng.randrange(len(data) or 1)
            data[at:at] = data[source : source + 20 * length]
        else:
            del data[at:]
    return bytes(data)


def mutated_text(rng, text):
    for _ in range(rng.choice((1, 1, 1, 2, 4))):
        way = rng.random()
        pattern = r"(?<![\w.])\d[\d.]*" if way < 0.5 else r"\w+|\W" if way < 0.85 else r".*\n"
        if match := rng.choice(list(re.finditer(pattern, text[:20_000])) or [None]):
            if way < 0.25:
                new = str(rng.choice(NUMBERS))
            elif way < 0.5 and re.fullmatch(r"\d{1,20}(\.\d*)?", match[0]):
                new = f"{float(match[0]) * rng.choice((1e-3, 0.1, 0.5, 2, 10, 1e3)):g}"
            else:
                new = rng.choice(TOKENS) if way < 0.85 else match[0] * rng.choice((0, 2))
            text = text[: match.start()] + new + text[match.end() :]
    return text


def mutated_file(rng, text):
    if rng.random() < 0.15:
        return mutated_bytes(rng, text.encode(rng.choice(("utf-8", "utf-16"))))
    return mutated_text(rng, text).encode()


def mutated_value(rng, value):
    """Of nested lists and maps, with one or two values replaced or removed."""
    value = copy.deepcopy(value)
    for _ in range(rng.choice((1, 1, 2))):
        parent = value
        while parent:
            key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
            old, way = parent[key], rng.random()
            if isinstance(old, dict | list) and old and way < 0.9:
                parent = old
                continue
            if way < 0.08:
                del parent[key]
            elif isinstance(old, bytes) and way < 0.8:
                parent[key] = mutated_bytes(rng, old)
            else:
                parent[key] = copy.deepcopy(rng.choice(NUMBERS if way < 0.7 else OTHERS))
            break
    return value


def mutated_archive(rng, data):
    """With checksums that hold, so that the change reaches the parser inside."""
    if rng.random() < 0.2:
        return mutated_bytes(rng, data)
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        names = old.namelist()
        chosen = rng.choice(names + 6 * [name for name in names if "/sheet" in name])
        for name in names:
            part = old.read(name)
            if name == chosen and name.endswith(".npy"):
                part = mutated_bytes(rng, part)
            elif name == chosen:
                part = mutated_text(rng, part.decode()).encode()
            new.writestr(name, part)
    return file.getvalue()
