"""Inspections, with their inputs, corrections and latest result."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from soffit_core.errors import InputError
from soffit_core.notices import Notice, restored_warnings, warning_fields
from soffit_ground.store.bin import outdate_dependents, set_deleted
from soffit_ground.store.database import Database, Row, now_utc
from soffit_survey.mapping.flown import MOST_DAYS_COMBINED

_INSPECTIONS = """
    SELECT i.id, i.member_id, i.name, i.source, i.date, i.revision, i.crack_table, i.table_options,
      m.name AS member, b.name AS bridge, b.id AS bridge_id,
      r.revision AS result_revision, r.error,
      r.summary,
      (SELECT count(*) FROM frames JOIN flights f ON f.id = flight WHERE f.inspection_id = i.id)
        AS frames
    FROM inspections i
    LEFT JOIN members m ON m.id = i.member_id
    LEFT JOIN bridges b ON b.id = m.bridge_id AND b.deleted_utc IS NULL
    LEFT JOIN results r ON r.inspection_id = i.id
    WHERE i.deleted_utc IS NULL
"""


class Inspections:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Row]:
        """Newest first."""
        rows = self._database.rows(f"{_INSPECTIONS} ORDER BY i.date DESC, i.id DESC")
        return [_with_state(row) for row in rows]

    def of_member(self, member_id: int) -> list[Row]:
        query = f"{_INSPECTIONS} AND i.member_id = ? ORDER BY i.date DESC, i.id DESC"
        return [_with_state(row) for row in self._database.rows(query, member_id)]

    def get(self, inspection_id: int) -> Row:
        query = f"{_INSPECTIONS} AND i.id = ?"
        return _with_state(self._database.row("inspection", inspection_id, query))

    def add(
        self,
        member_id: int | None,
        name: str,
        source: str,
        date: str,
        crack_table: str | None = None,
    ) -> int:
        return self._database.write(
            "INSERT INTO inspections (member_id, name, source, date, crack_table)"
            " VALUES (?, ?, ?, ?, ?)",
            *(member_id, name, source, date, crack_table),
        )

    def describe(self, inspection_id: int, name: str, date: str, member_id: int | None) -> None:
        """A `member_id` moves the inspection to that member."""
        filed_under = self.get(inspection_id)["member_id"]
        if member_id is not None and filed_under is None:
            raise InputError(Notice("station.never_located"))
        with self._database.transaction():
            self.touch_later(inspection_id)
            self._database.write(
                "UPDATE inspections SET name = ?, date = ?, member_id = ?, revision = revision + 1"
                " WHERE id = ?",
                *(name, date, member_id or filed_under, inspection_id),
            )

    def touch(self, inspection_id: int) -> None:
        """Mark the result as out of date."""
        self._database.write(
            "UPDATE inspections SET revision = revision + 1 WHERE id = ?", inspection_id
        )

    def touch_later(self, inspection_id: int) -> None:
        """The forecasts of a member's later inspections build on this one."""
        outdate_dependents(self._database, "inspections", inspection_id)

    def outdated(self) -> list[int]:
        rows = self._database.rows(
            "SELECT i.id FROM inspections i LEFT JOIN results r ON r.inspection_id = i.id"
            " WHERE i.member_id NOT NULL AND i.deleted_utc IS NULL AND r.revision IS NOT i.revision"
            " AND (i.crack_table IS NOT NULL OR EXISTS (SELECT 1 FROM frames"
            "   JOIN flights f ON f.id = flight WHERE f.inspection_id = i.id))"
            " ORDER BY i.date"
        )
        return [row["id"] for row in rows]

    def merge(self, inspection_id: int, into_id: int) -> None:
        """Move an inspection's flights into another of the same member, as after a refly.

        Its confirmed grades go along. The other's own, if it has one, is still the one that counts.
        """
        source, target = self.get(inspection_id), self.get(into_id)
        if source["id"] == target["id"] or source["member_id"] != target["member_id"]:
            raise InputError(Notice("station.combine_other_member"))
        if source["crack_table"] or target["crack_table"]:
            raise InputError(Notice("station.combine_table"))
        apart = datetime.fromisoformat(source["date"]) - datetime.fromisoformat(target["date"])
        if abs(apart.days) > MOST_DAYS_COMBINED:
            raise InputError(
                Notice("station.combine_too_old", days=abs(apart.days), most=MOST_DAYS_COMBINED)
            )
        with self._database.transaction():
            self._database.write(  # an inspection's last grade counts, so this one goes last
                "UPDATE gradings SET id = (SELECT max(id) + 1 FROM gradings)"
                " WHERE id = (SELECT max(id) FROM gradings WHERE inspection_id = ?)",
                into_id,
            )
            for table in ("flights", "inputs", "corrections", "gradings"):
                self._database.write(
                    f"UPDATE {table} SET inspection_id = ? WHERE inspection_id = ?",
                    *(into_id, inspection_id),
                )
            self.touch_later(inspection_id)
            self._database.write("DELETE FROM inspections WHERE id = ?", inspection_id)
            self.touch(into_id)

    def delete(self, inspection_id: int) -> None:
        """Into the bin."""
        self.get(inspection_id)
        set_deleted(self._database, "inspections", inspection_id)

    def set_table_options(self, inspection_id: int, options_json: str) -> None:
        self._database.write(
            "UPDATE inspections SET table_options = ?, revision = revision + 1 WHERE id = ?",
            *(options_json, inspection_id),
        )

    def crack_numbers(self, inspection_id: int) -> list[Row]:
        query = "SELECT crack_numbers FROM inspections WHERE id = ?"
        text = self._database.row("inspection", inspection_id, query)["crack_numbers"]
        return list(json.loads(text or "[]"))

    def save_crack_numbers(self, inspection_id: int, numbers: Sequence[Row]) -> None:
        statement = "UPDATE inspections SET crack_numbers = ? WHERE id = ?"
        self._database.write(statement, json.dumps(numbers), inspection_id)

    def add_input(
        self,
        inspection_id: int,
        folder: str,
        name: str,
        sha256: str,
        warnings: Sequence[Notice] = (),
    ) -> None:
        fields = warning_fields(warnings)
        self._database.write(
            "INSERT INTO inputs (inspection_id, folder, name, sha256, warnings, notices)"
            " VALUES (?, ?, ?, ?, ?, ?)",
            *(inspection_id, folder, name, sha256),
            *(json.dumps(fields["warnings"]), json.dumps(fields["notices"])),
        )

    def inputs(self, inspection_id: int) -> list[Row]:
        query = "SELECT * FROM inputs WHERE inspection_id = ? ORDER BY id"
        rows = self._database.rows(query, inspection_id)
        for row in rows:
            fields = {key: json.loads(row.pop(key) or "null") for key in ("warnings", "notices")}
            row["warnings"] = restored_warnings(fields)
        return rows

    def input_folders(self) -> set[str]:
        return {row["folder"] for row in self._database.rows("SELECT DISTINCT folder FROM inputs")}

    def add_correction(self, inspection_id: int, body: dict[str, Any]) -> int:
        with self._database.transaction():
            self.touch(inspection_id)
            return self._database.write(
                "INSERT INTO corrections (inspection_id, body, made_utc) VALUES (?, ?, ?)",
                *(inspection_id, json.dumps(body), now_utc()),
            )

    def withdraw_correction(self, inspection_id: int, correction_id: int) -> None:
        """The correction stays on record, and no longer counts."""
        self._database.row(
            "correction",
            correction_id,
            "SELECT 1 FROM corrections"
            " WHERE id = ? AND inspection_id = ? AND withdrawn_utc IS NULL",
            inspection_id,
        )
        with self._database.transaction():
            self.touch(inspection_id)
            self._database.write(
                "UPDATE corrections SET withdrawn_utc = ? WHERE id = ?", now_utc(), correction_id
            )

    def corrections(self, inspection_id: int) -> list[Row]:
        rows = self._database.rows(
            "SELECT id, body, made_utc, withdrawn_utc FROM corrections"
            " WHERE inspection_id = ? ORDER BY id",
            inspection_id,
        )
        return [json.loads(row.pop("body")) | row for row in rows]

    def save_result(self, inspection_id: int, revision: int, summary: Row, findings: Row) -> None:
        texts = [json.dumps(document, allow_nan=False) for document in (summary, findings)]
        self._replace_result(inspection_id, revision, None, *texts)

    def save_failure(self, inspection_id: int, revision: int, error: str) -> None:
        self._replace_result(inspection_id, revision, error, None, None)

    def _replace_result(self, inspection_id: int, *values: object) -> None:
        with self._database.transaction():
            self.touch_later(inspection_id)
            # Selecting the id stores nothing if the inspection was deleted meanwhile.
            self._database.write(
                "INSERT OR REPLACE INTO results (inspection_id, revision, error, summary, findings)"
                " SELECT id, ?, ?, ?, ? FROM inspections WHERE id = ?",
                *(*values, inspection_id),
            )

    def findings_json(self, inspection_id: int) -> str:
        query = "SELECT findings FROM results WHERE inspection_id = ? AND findings IS NOT NULL"
        return str(self._database.row("result", inspection_id, query)["findings"])

    def findings(self, inspection_id: int) -> Row:
        return dict(json.loads(self.findings_json(inspection_id)))

    def save_mosaic(self, inspection_id: int, made_from: str, jpeg: bytes) -> None:
        self._database.write(
            "INSERT OR REPLACE INTO mosaics (inspection_id, made_from, jpeg)"
            " SELECT id, ?, ? FROM inspections WHERE id = ?",
            *(made_from, jpeg, inspection_id),
        )

    def mosaic(self, inspection_id: int) -> Row | None:
        rows = self._database.rows("SELECT * FROM mosaics WHERE inspection_id = ?", inspection_id)
        return rows[0] if rows else None


def _with_state(row: Row) -> Row:
    if row["member_id"] is None or not (row["frames"] or row["crack_table"]):
        state = "empty"
    elif row["result_revision"] != row["revision"]:
        state = "updating"
    else:
        state = "failed" if row["error"] else "current"
    return row | {"state": state, "summary": row["summary"] and json.loads(row["summary"])}
