"""The outcomes of a run so far, on disk, so that it can resume."""

import hashlib
from importlib import metadata
from pathlib import Path

import numpy as np

from soffit_core.arrays import Floats
from soffit_core.errors import InputError
from soffit_core.files import atomic_path
from soffit_core.member import Member
from soffit_fem.monte_carlo.samples import ATTEMPTS, OUTCOME_COLUMNS

CHECKPOINT_FORMAT = 1
MAX_CHECKPOINT_BYTES = 50_000_000  # 20,000 samples take 1.3 MB


def fingerprint(member: Member, engine: str, fields_pct: Floats, normals: Floats | None) -> str:
    """Of everything that the outcomes depend on."""
    release = metadata.version("soffit")  # the engines may differ between releases
    digest = hashlib.sha256(f"{release} {engine} {member.model_dump_json()}".encode())
    for field_pct in fields_pct:
        digest.update(field_pct.tobytes())
    digest.update(b"" if normals is None else normals.tobytes())
    return digest.hexdigest()


def load_outcomes(path: Path, run: str) -> Floats | None:
    """None if there is nothing to resume. Another run's unfinished work is never overwritten."""
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            if sum(entry.file_size for entry in saved.zip.infolist()) > MAX_CHECKPOINT_BYTES:
                raise ValueError("too large")
            if int(saved["format"]) != CHECKPOINT_FORMAT:
                raise InputError(f"{path} is from a newer Soffit. Upgrade, or choose another file.")
            saved_run, outcomes = str(saved["run"]), np.array(saved["outcomes"], float)
        if outcomes.shape[1:] != (OUTCOME_COLUMNS,) or not (np.abs(outcomes) < 1e12).all():
            raise ValueError("not outcomes")
    except (InputError, PermissionError):
        raise
    except Exception:  # numpy and zipfile raise a dozen kinds of error on a damaged file
        raise InputError(
            f"{path} is not a Monte Carlo checkpoint, or is damaged. Choose another file."
        ) from None
    if saved_run == run:
        return outcomes
    if outcomes[:, ATTEMPTS].all():
        return None
    raise InputError(
        f"{path} holds an unfinished run with other inputs, another seed or another Soffit. "
        "Repeat that run to resume it, or delete the file."
    )


def save_outcomes(path: Path, run: str, outcomes: Floats) -> None:
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.savez(file, format=CHECKPOINT_FORMAT, run=run, outcomes=outcomes)
