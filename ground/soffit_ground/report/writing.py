"""Reports from results at hand, from files, and from a station's data folder."""

from collections.abc import Sequence
from pathlib import Path

from soffit_assessment.corrosion import Assessment
from soffit_assessment.life import Forecast
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.files import TableOptions, atomic_path, write_text
from soffit_core.member import Member
from soffit_core.profile import CrackProfile
from soffit_core.progress import Progress, no_progress
from soffit_core.records import FrameRecord
from soffit_ground.findings.analysis import (
    AnalysisSettings,
    analyse,
    corrected_of,
    update_inspection,
)
from soffit_ground.findings.backdrop import MOSAIC_QUALITY, Backdrop, encode_jpeg
from soffit_ground.findings.close_ups import Pictures, close_ups
from soffit_ground.findings.document import build_findings
from soffit_ground.findings.editing.corrected import corrected_map
from soffit_ground.findings.model import Findings
from soffit_ground.findings.observations import Observations, from_files, from_store, with_source
from soffit_ground.findings.photos import stored_corrections, stored_photos
from soffit_ground.findings.provenance import hashed_inputs
from soffit_ground.findings.stored import stored_findings
from soffit_ground.findings.urgency import governing_inspection, urgency_key
from soffit_ground.report.document import BridgeMember, render_bridge_report, render_report
from soffit_ground.store import DATABASE_NAME, Row, Store, photo_within
from soffit_survey.mapping import CrackMap


def write_report(
    path: Path | str,
    member: Member,
    profile: CrackProfile,
    assessment: Assessment,
    crack_map: CrackMap | None = None,
    forecast: Forecast | None = None,
    language: str = "en",
    true_yield_load_kn: float | None = None,
    *,
    records: Sequence[FrameRecord] = (),
    photo_dir: Path | None = None,
    inputs: Sequence[Path] = (),
    subtitle: str = "",
    source: Path | None = None,
    crossing_mm: Sequence[tuple[float, float]] = (),
) -> None:
    """`records` and `photo_dir` put the photos under the crack map; `inputs` are hashed.

    `source` is what `profile` was read from. A survey's or a flight's folder adds its own map.
    `crossing_mm` has the x and the width of each crack that a table lists across the member.
    """
    observations = Observations(
        member,
        records=records,
        photo_path=lambda record: photo_within(photo_dir, record.image) if photo_dir else None,
        subject={
            "inspection": subtitle or None,
            "date": forecast.inspected_on.isoformat() if forecast else None,
        },
        inputs=hashed_inputs(map(Path, inputs)),
    )
    if source is not None:
        observations = with_source(observations, source, profile)
        crack_map = corrected_of(observations).surveyed
    corrected = corrected_map(member, profile, crack_map, crossing_mm=crossing_mm)
    findings = build_findings(observations, corrected, assessment, forecast, true_yield_load_kn)
    write_text(
        path, render_report(findings, language, _pictures(observations, findings, no_progress))
    )


def findings_of_files(
    member_path: Path,
    cracks: Path,
    settings: AnalysisSettings,
    progress: Progress = no_progress,
    options: TableOptions | None = None,
) -> tuple[Findings, Pictures]:
    return _analysed(from_files(member_path, cracks, options), settings, progress)


def _analysed(
    observations: Observations, settings: AnalysisSettings, progress: Progress
) -> tuple[Findings, Pictures]:
    findings = analyse(observations, settings, progress)
    return findings, _pictures(observations, findings, progress)


def _pictures(observations: Observations, findings: Findings, progress: Progress) -> Pictures:
    member, photos = observations.member, observations.photos
    if (survey := observations.survey) is None:
        mosaics = {face: Backdrop(member, photos, face).jpeg(progress) for face in Face}
    else:
        mosaics = {f: encode_jpeg(each.mosaic, MOSAIC_QUALITY) for f, each in survey.faces.items()}
    soffit = mosaics.pop(Face.SOFFIT, None)
    return Pictures(soffit, tuple(close_ups(findings, (survey or photos).view)), mosaics)


def stored_report(store: Store, inspection_id: int) -> tuple[Findings, Pictures]:
    """The store keeps the soffit's mosaic alone, so those of the sides are made afresh."""
    findings = stored_findings(store, inspection_id)
    mosaic = store.inspections.mosaic(inspection_id)
    member = store.assets.member(store.inspections.get(inspection_id)["member_id"])
    photos = stored_photos(store, inspection_id, stored_corrections(store, inspection_id)[1])
    sides = {face: Backdrop(member, photos, face).jpeg() for face in findings.sides}
    return findings, Pictures(
        mosaic["jpeg"] if mosaic else None, tuple(close_ups(findings, photos.view)), sides
    )


def standing_inspections(store: Store, bridge_id: int) -> list[tuple[Row, Row | None]]:
    """A bridge's members, most urgent first, each with the inspection that ranks it."""
    members = [row for row in store.assets.members() if row["bridge_id"] == bridge_id]
    pairs = [(row, governing_inspection(store.inspections.of_member(row["id"]))) for row in members]
    return sorted(pairs, key=lambda pair: urgency_key(pair[1]))


def bridge_report(store: Store, bridge_id: int, language: str) -> str:
    name, members = store.assets.bridge(bridge_id)["name"], []
    for member, inspection in standing_inspections(store, bridge_id):
        if inspection and inspection["state"] == "current":
            members.append(BridgeMember(member["name"], *stored_report(store, inspection["id"])))
        else:
            members.append(BridgeMember(member["name"], None, Pictures()))
    return render_bridge_report(name, members, language)


def bridge_report_of_station(
    data_dir: Path, bridge_id: int, language: str, progress: Progress = no_progress
) -> str:
    """Results that are out of date are first worked out again."""
    with _opened(data_dir) as store:
        for member, _ in standing_inspections(store, bridge_id):
            _renew_outdated(store, store.inspections.of_member(member["id"]), progress)
        return bridge_report(store, bridge_id, language)


def _opened(data_dir: Path) -> Store:
    if not (data_dir / DATABASE_NAME).is_file():
        raise InputError(f"{data_dir}: no {DATABASE_NAME}. Give the --data of `soffit ground`.")
    return Store(data_dir)


def findings_of_station(
    data_dir: Path,
    inspection_id: int | None,
    settings: AnalysisSettings | None = None,
    progress: Progress = no_progress,
) -> tuple[Findings, Pictures]:
    """Just what the page shows; a result that is out of date is first worked out as before.

    Any `settings` give a result of their own, which is not stored.
    """
    with _opened(data_dir) as store:
        rows = {row["id"]: row for row in store.inspections.all()}
        if inspection_id is None and len(rows) == 1:
            (inspection_id,) = rows
        if inspection_id is None or inspection_id not in rows:
            listed = [f"\n  {n}: {r['member']}, {r['name']}, {r['date']}" for n, r in rows.items()]
            choices = "".join(listed[:20]) or " it has none yet."
            raise InputError(
                f"{data_dir}: choose one of its inspections with --inspection:{choices}"
            )
        if settings is not None:
            return _analysed(from_store(store, inspection_id, progress), settings, progress)
        wanted = rows[inspection_id]
        others = store.inspections.of_member(wanted["member_id"])
        _renew_outdated(store, [row for row in others if row["date"] < wanted["date"]], progress)
        if store.inspections.get(inspection_id)["state"] != "current":
            _renew(store, inspection_id, progress)
        return stored_report(store, inspection_id)


def _renew_outdated(store: Store, newest_first: Sequence[Row], progress: Progress) -> None:
    for row in reversed(newest_first):
        revision = (now := store.inspections.get(row["id"]))["revision"]
        if now["state"] == "updating":
            try:
                _renew(store, row["id"], progress)
            except InputError as error:  # as on the station, the others then go without it
                store.inspections.save_failure(row["id"], revision, str(error))


def _renew(store: Store, inspection_id: int, progress: Progress) -> None:
    """With the settings of its last result, which are the station's."""
    settings = AnalysisSettings()
    if store.inspections.get(inspection_id)["summary"]:
        last = stored_findings(store, inspection_id).provenance.settings
        settings = AnalysisSettings(**last)
    update_inspection(store, inspection_id, settings, progress)


def report_path(out: Path) -> Path:
    if out.suffix.lower() in (".html", ".htm"):
        return out
    if out.is_file():
        raise InputError(f"{out}: is another kind of file. Give an .html or a folder as --out.")
    return out / "report.html"


def check_exports(folder: Path, cracks: Path | None) -> None:
    """Before the work: the exports hold a cracks.csv, and so, often, does the input."""
    from soffit_ground.exports import EXPORTS

    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Give a folder as --exports.")
    for path in (folder / name for name in EXPORTS):
        if cracks is not None and cracks.exists() and path.exists() and path.samefile(cracks):
            raise InputError(f"{cracks}: an export would replace it. Give another --exports.")


def write_exports(folder: Path, findings: Findings, language: str = "en") -> None:
    from soffit_ground.exports import EXPORTS, exported  # loads the spreadsheet and CAD libraries

    for name in EXPORTS:
        with atomic_path(folder / name) as partial:
            partial.write_bytes(exported(name, findings, language))
