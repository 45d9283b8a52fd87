"""Targets that go through a running station: its link, its JSON bodies and its imports."""

import json
import logging
import time

import msgpack
import zmq

from soffit_core import wire
from soffit_core.link.protocol import Kind, message
from tests.fuzz.mutation import mutated_bytes, mutated_file, mutated_value
from tests.fuzz.targets import lensed_record, mutated_record, target
from tests.ground.station import samples
from tests.ground.station.client import Api, folder_files, start_station


class Failures(logging.Handler):
    """The station logs what it did not foresee, and goes on."""

    def __enter__(self):
        self.setLevel(logging.ERROR)
        self.seen = []
        logging.getLogger().addHandler(self)
        return self

    def __exit__(self, *_):
        logging.getLogger().removeHandler(self)

    def emit(self, record):
        self.seen.append(self.format(record))

    def assert_none(self):
        seen, self.seen = self.seen, []
        assert not seen, seen[0]


@target
def link_messages(folder):
    with (
        Failures() as failures,
        start_station(folder, auto_assess=False) as station,
        Api(station) as api,
        zmq.Context() as context,
        context.socket(zmq.DEALER) as aircraft,
    ):
        aircraft.linger = 0
        aircraft.connect(station.listen_url)

        def send(encoded):
            aircraft.send(encoded)
            aircraft.send(message(Kind.PING, flight="", number=0, status={}))  # answered with WHO
            replies = 0
            while aircraft.poll(30_000) and wire.unpack(aircraft.recv())["kind"] != Kind.WHO:
                replies += 1
            while aircraft.poll(0 if replies else 50):  # the first WHO was the message's own
                aircraft.recv()

        def attempt(rng):
            flight = f"f{rng.random()}"
            hello = wire.encode_flight(samples.flight_info(flight))
            frame = wire.encode_frame(lensed_record())
            status = {"standoff_mm": 400.0, "advice": "Good", "backlog": 1, "unmeasured": 0}
            messages = [
                message(Kind.HELLO, flight=flight, record=hello),
                message(Kind.FRAME, flight=flight, index=1, record=frame),
                message(Kind.PING, flight=flight, number=1, status=status),
                message(Kind.PREVIEW, flight=flight, index=1, offset=0, size=2, piece=b"ab"),
            ]
            values = msgpack.unpackb(messages[at := rng.choice((0, 1, 1, 1, 2, 3))])
            if "record" in values and rng.random() < 0.8:
                values["record"] = mutated_record(rng, values["record"])
            else:
                values = mutated_value(rng, values)
            messages[at] = msgpack.packb(values)
            for encoded in messages:
                send(encoded)
            try:
                failures.assert_none()
                for shown in api.call("GET", "live")["flights"]:
                    if shown["frame_id"] is not None:
                        api.call("GET", f"frames/{shown['frame_id']}?x_mm=840&y_mm=150")
            finally:
                for row in station.store.flights.all():
                    station.store.delete_inspection(row["inspection_id"])

        yield attempt


@target
def station_requests(folder):
    flown = samples.write_flight(folder / "flight", samples.full_pass()[:2])
    flight, table = folder_files("flight", flown), samples.crack_table()
    with (
        Failures() as failures,
        start_station(folder / "data", auto_assess=False) as station,
        Api(station) as api,
    ):
        member_id = api.add_member()
        inspection = samples.receive(station.store, samples.full_pass()[:2])
        gauge = {
            "kind": "gauge",
            "bar": 1,
            "x_mm": 500,
            "width_mm": 0.3,
            "length_mm": 50,
            "note": "",
        }
        member, place = samples.beam().model_dump(mode="json"), f"inspections/{inspection}"
        bodies = [
            ("POST", "bridges", {"name": "North"}),
            ("POST", "members", {"member": member, "bridge_id": None}),
            ("POST", "imports", {"source": "log", "member_id": 1, "start_mm": 1, "name": "x"}),
            ("PUT", place, {"name": "x", "date": "2026-01-01", "member_id": 1}),
            ("POST", f"{place}/merge", {"into_id": 99}),
            ("POST", f"{place}/corrections", gauge),
            ("POST", f"{place}/corrections", {"kind": "reject", "frame_id": 1, "crack_index": 0}),
        ]

        def request(rng):
            method, path, body = rng.choice(bodies)
            text = json.dumps(mutated_value(rng, body))
            content = mutated_file(rng, text) if rng.random() < 0.4 else text
            headers = {"content-type": "application/json"}
            answer = api.request(method, f"/api/{path}", content=content, headers=headers)
            assert answer.status_code < 500, (path, content)
            if path == "imports" and answer.is_success:
                api.call("DELETE", f"imports/{answer.json()['id']}")

        def upload(rng):
            source, files = "table", {"table/a.csv": mutated_file(rng, table)}
            if rng.random() < 0.6:
                name = rng.choice(
                    ("flight/flight.json", "flight/shots.jsonl", "flight/member.toml")
                )
                changed = mutated_bytes(rng, flight[name])
                if name.endswith(".json"):
                    changed = json.dumps(mutated_value(rng, json.loads(flight[name]))).encode()
                source, files = "flight", flight | {name: changed}
            job_id = api.start_import(source, member_id, files)
            while api.call("GET", f"imports/{job_id}")["state"] in ("queued", "running"):
                time.sleep(0.02)

        def attempt(rng):
            (upload if rng.random() < 0.2 else request)(rng)
            api.call("GET", "overview")
            failures.assert_none()

        yield attempt
