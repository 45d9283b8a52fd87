"""What a result was made from, so that it can be made again."""

import hashlib
import platform
from collections.abc import Iterable
from importlib import metadata, resources
from pathlib import Path

from soffit_core.progress import Progress, no_progress
from soffit_survey.mapping.flown import flight_folders

_LIBRARIES = ("soffit", "numpy", "scipy", "numba", "onnxruntime")


def sha256_of(pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()


def sha256_of_path(path: Path, progress: Progress = no_progress) -> str:
    """Of a file; or of a folder's listing, with a `HASH  relative/name` line per file, sorted."""
    if not path.is_dir():
        with path.open("rb") as file:
            return sha256_of(iter(lambda: file.read(1 << 20), b""))
    names = sorted(file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file())
    lines = []
    for done, name in enumerate(names):
        progress("Checksumming the files", done, len(names))
        lines.append(f"{sha256_of_path(path / name)}  {name}\n".encode(errors="surrogateescape"))
    return sha256_of(lines)


def hashed_inputs(paths: Iterable[Path]) -> list[tuple[str, str]]:
    """The name and the SHA-256 of each; for a folder of flights, of each flight."""
    sources = (source for path in paths for source in flight_folders(path) or [path])
    return [(source.resolve().name, sha256_of_path(source)) for source in sources]


def versions() -> dict[str, str]:
    """Of the software that the numbers depend on; for the networks, the start of their hash."""
    found = {}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:  # supplied under another name, as on a Jetson
            continue
    found["python"] = platform.python_version()
    models = Path(str(resources.files("soffit_models")))
    for weights in sorted(models.rglob("*.onnx")):
        found[weights.name] = sha256_of_path(weights)[:12]
    return found
