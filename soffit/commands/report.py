"""`soffit report`."""

from pathlib import Path
from typing import Annotated

import typer

from soffit.commands.options import (
    CRACKS,
    Engine,
    Girder,
    Language,
    Method,
    RestClean,
    Samples,
    Year,
)
from soffit.terminal import JsonFlag, print_json, print_warnings, progress_bars
from soffit_core.errors import InputError
from soffit_core.notices import warning_fields


def run(
    member: Annotated[Path | None, typer.Argument(help="A member file.")] = None,
    cracks: Annotated[Path | None, typer.Argument(help=CRACKS)] = None,
    data: Annotated[
        Path | None, typer.Option(help="A station's folder, in place of MEMBER and CRACKS.")
    ] = None,
    inspection: Annotated[
        int | None, typer.Option(help="With --data: the number in the page's address.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The HTML file, or a folder for it.")] = Path(
        "report.html"
    ),
    language: Language = "en",
    exports: Annotated[
        Path | None, typer.Option(help="A folder for the CSV, XLSX, JSON and DXF files.")
    ] = None,
    method: Method = None,
    engine: Engine = None,
    samples: Samples = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="The same seed gives the same result. [default: 0]")
    ] = None,
    as_json: JsonFlag = False,
    rest_clean: RestClean = False,
    girder: Girder = None,
    year: Year = None,
    bridge: Annotated[
        int | None, typer.Option(min=1, max=2**31, help="With --data: report on this whole bridge.")
    ] = None,
) -> None:
    """Write the inspection report: one HTML file, for A4.

    With --data it is the very report that the station's page gives, corrections included.

    Example: soffit report beam.toml cracks.csv --language ja --exports tables
    """
    from soffit_core.files import (
        TableOptions,
        check_output_file,
        check_output_folder,
        together,
        write_text,
    )
    from soffit_ground.findings.analysis import AnalysisSettings
    from soffit_ground.report import render_report, writing
    from soffit_ground.report.conclusion import conclusion
    from soffit_ground.report.wording import Words
    from soffit_survey.mapping.saved import crack_source

    language = Words(language).language
    settings = AnalysisSettings(method or "calibrated", engine or "beam", samples, seed or 0)
    own = None if (method, engine, samples, seed) == (None,) * 4 else settings
    path = writing.report_path(out)
    check_output_file(path)
    if bridge is not None:
        if data is None or (member, inspection, exports, own) != (None,) * 4:
            raise InputError("--bridge needs --data, and takes only --out and --language besides.")
        with progress_bars() as progress:
            write_text(path, writing.bridge_report_of_station(data, bridge, language, progress))
        if as_json:
            print_json({"report": str(path)})
        else:
            print(f"Report: {path}")
        return
    if exports is not None:
        writing.check_exports(exports, cracks and crack_source(cracks))
        check_output_folder(exports)
    with progress_bars() as progress:
        if member and cracks and data is None and inspection is None:
            options = TableOptions(girder=girder, year=year, rest_clean=rest_clean)
            findings, pictures = writing.findings_of_files(
                member, cracks, settings, progress, options
            )
        elif rest_clean or girder or year:
            raise InputError("--rest-clean, --girder and --year go with MEMBER and CRACKS.")
        elif data and member is None:
            findings, pictures = writing.findings_of_station(data, inspection, own, progress)
        else:
            raise InputError("Give either MEMBER and CRACKS, or --data with --inspection.")
    with together():
        write_text(path, render_report(findings, language, pictures))
        if exports is not None:
            writing.write_exports(exports, findings, language)
    if as_json:
        extra = {"report": str(path), **warning_fields(findings.warnings)}
        document = findings.as_dict()
        results = {key: document.get(key) for key in ("forecast", "grades")}
        print_json(document["assessment"] | results | extra)
    else:
        verdict = conclusion(findings, Words("en"))
        steps = (f"{label}: {text}" for label, text in verdict["steps"])
        print(verdict["headline"], *steps, *verdict["points"], sep="\n  ")
        print(f"Report: {path}")
        print_warnings(findings.warnings)
