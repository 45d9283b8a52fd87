"""Cameras that report no address for their photos, and serve them over HTTP or MAVLink FTP."""

import http.server
import json
import struct
import threading
import time
from contextlib import closing
from urllib.parse import parse_qs, quote, unquote, urlsplit

import pytest

from soffit_core.vehicle.dialect import mav
from soffit_edge.cameras.ftp import FtpPickup
from soffit_edge.cameras.web import HttpPickup
from soffit_edge.vehicle.aircraft import connect
from soffit_edge.workers import Worker
from tests.edge.rig import (
    Peer,
    flying,
    free_port,
    heartbeat,
    photo,
    photo_folder,
    received,
    settings_of,
    until,
)


@pytest.fixture(autouse=True)
def own_state_folder(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path_factory.mktemp("state")))


def siyi(path, query, names):
    if path.endswith("/api/v1/getdirectories"):
        data = {"directories": [{"name": "100SIYI_IMG", "path": "100SIYI_IMG"}]}
    elif path.endswith("/api/v1/getmedialist") and query["path"] == ["100SIYI_IMG"]:
        folder = "http://camera.invalid:82/photo/100SIYI_IMG"
        data = {"list": [{"name": name, "url": f"{folder}/{name}"} for name in names]}
    else:
        return "<h1>SIYI</h1>" if path == "/" else None
    return json.dumps({"code": 200, "success": True, "data": data})


def gremsy(path, query, names):
    links = "".join(f'<a href="/delete/{name}" class="delete-link">[Delete]</a>' for name in names)
    return links if path in ("/", "/list-file") else None


def index(path, query, names):
    pages = {
        "/": ["DCIM/", "lost+found/", "?C=M", "http://camera.invalid/X.JPG"],
        "/DCIM/": ["../", *names],
    }
    links = pages.get(path)
    return links and "".join(f"<a href='{quote(link, ':/?=')}'>file</a>" for link in links)


FOLDERS = {siyi: "/photo/100SIYI_IMG/", gremsy: "/download/", index: "/DCIM/"}


class Camera(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        server.asked.append(url.path)
        page = server.pages(url.path, parse_qs(url.query), list(server.card))
        name = unquote(url.path).removeprefix(FOLDERS[server.pages])
        body = server.card.get(name) if page is None else page.encode()
        self.send_response(503 if url.path in server.busy else 404 if body is None else 200)
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def server(request):
    with http.server.HTTPServer(("127.0.0.1", 0), Camera) as server:
        server.pages, server.asked, server.card = request.param, [], {"IMG 1.jpg": photo(2)}
        server.busy = []
        server.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("server", FOLDERS, indirect=True)
def test_new_photos_are_listed_and_fetched_in_order_and_none_is_deleted(server):
    pickup = HttpPickup(server.url, 30)
    pickup.prepare()
    server.card |= {"IMG 10.jpg": photo(1), "IMG 9.jpg": photo(0), "REC 1.mp4": b"video"}
    taken = [until(lambda: pickup.take("", set())) for _ in range(2)]
    assert taken == [(photo(0), ".jpg"), (photo(1), ".jpg")]
    assert not pickup.has_new()
    assert pickup.take(f"{server.url}delete/IMG%209.jpg", set()) is None
    assert not [path for path in server.asked if "delete" in path]


@pytest.mark.parametrize("server", FOLDERS, indirect=True)
def test_old_photos_do_not_pass_for_new_after_their_folder_failed_to_list(server):
    pickup = HttpPickup(server.url, 30)
    pickup._RETRY_S = pickup._LIST_EVERY_S = 0
    server.busy += ["/DCIM/", "/list-file", "/cgi-bin/media.cgi/api/v1/getdirectories"]
    pickup.prepare()
    server.busy.clear()
    pickup._next_listing_s = 0
    assert not pickup.has_new()
    server.card["IMG 2.jpg"] = photo()
    assert until(lambda: pickup.take("", set())) == (photo(), ".jpg")


@pytest.mark.parametrize("server", [siyi], indirect=True)
def test_a_flight_with_siyis_camera_manager_which_reports_no_url_and_a_wrong_time(tmp_path, server):
    peer, theirs = Peer(), (7, 100)
    peer.extras = [(heartbeat(mav.MAV_TYPE_CAMERA, mav.MAV_AUTOPILOT_INVALID), theirs)]

    def shoot(command):
        number = len(server.card)
        server.card[f"IMG {number + 1}.jpg"] = photo(number - 1)
        peer.send(mav.MAVLink_command_ack_message(2000, 0), theirs)
        report = (0, 1_797_000_000_000, 0, 0, 0, 0, 0, [0] * 4, number, 1, b"")  # milliseconds
        peer.send(mav.MAVLink_camera_image_captured_message(*report), theirs)

    peer.on_command = shoot
    options = {"camera": {"timeout_s": 60}, "measures": False}
    with flying(tmp_path, f"mavlink:{server.url}", peer, **options) as (peer, agent):
        assert all(peer.shoot(target=(7, 105)).time_utc > 1e15 for _ in range(2))
    saved = [path.read_bytes() for path in sorted((agent.out / "frames").iterdir())]
    assert saved == [photo(0), photo(1)]


def test_ftp_copes_with_a_closed_folder_and_names_in_shift_jis_or_too_long():
    folder = "写真".encode("shift_jis")
    folders = {b"/": [b"Dlost+found", b"D" + folder], b"/" + folder: [b"D" + b"x" * 237]}
    files = {}
    with closing(connect(f"udpin:127.0.0.1:{free_port()}", settings_of())) as aircraft:

        def serve(request):
            header = struct.Struct("<HBBBBBxI")
            sequence, _, opcode, size, _, _, offset = header.unpack_from(request.payload)
            name, result, data = request.payload[12:][:size], 128, b""
            if opcode == 3:
                data = b"\0".join(folders.get(name, [])[offset:][:1])
                result, data = (128, data) if data else (129, bytes([6 if name in folders else 1]))
            elif opcode == 4:
                data = struct.pack("<I", len(files[name]))
            elif opcode == 15:
                data = b"".join(files.values())
            reply = header.pack(sequence + 1, 0, result, len(data), opcode, 1, offset) + data
            message = mav.MAVLink_file_transfer_protocol_message(0, 1, 191, reply.ljust(251, b"\0"))
            aircraft.connection.listeners[-1](received(message, (1, 100)), 0.0)

        aircraft.connection.send = serve
        pickup = FtpPickup(aircraft.connection, lambda: 100, "/")
        pickup.prepare()
        folders[b"/" + folder].append(b"FA.JPG\t4")
        files[b"/" + folder + b"/A.JPG"] = b"\xff\xd8\xff\xd9"
        assert until(lambda: pickup.take("", set())) == (b"\xff\xd8\xff\xd9", ".JPG")


class OneSession:
    """A connection to an FTP server that has one session for all clients, as PX4's has."""

    def __init__(self):
        self.system_id, self.listeners, self.holder = 1, [], None
        self.on_burst = lambda: None

    def send(self, request):
        sequence, _, opcode, *_ = struct.unpack_from("<HBBBBBxI", request.payload)
        if opcode == 15:
            self.on_burst()
        if opcode == 4 and self.holder:
            return self.reply(191, opcode, sequence, b"\x05", 129)
        self.holder = {1: None, 2: None, 4: "us"}.get(opcode, self.holder)
        self.reply(191, opcode, sequence, struct.pack("<I", 3) if opcode == 4 else b"new")

    def reply(self, client, answers, sequence=0, data=b"", opcode=128):
        header = struct.pack("<HBBBBBxI", sequence + 1, 0, opcode, len(data), answers, 1, 0)
        payload = (header + data).ljust(251, b"\0")
        message = mav.MAVLink_file_transfer_protocol_message(0, 1, client, payload)
        self.listeners[-1](received(message, (1, 100)), time.monotonic())

    def pickup(self):
        pickup = FtpPickup(self, lambda: 100, "/")
        pickup._list = lambda: None
        return pickup


NEW = (b"new", ".JPG")


def test_ftp_ends_the_session_that_a_killed_agent_left_and_never_anothers():
    server = OneSession()
    server.on_burst = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        server.pickup().take("A.JPG", set())
    server.on_burst = lambda: None
    assert (server.holder, server.pickup().take("A.JPG", set())) == ("us", NEW)
    server.holder, pickup = "them", server.pickup()
    assert (pickup.take("A.JPG", set()), server.holder) == (None, "them")
    assert pickup.hindrance.code == "pilot.camera_files_busy"
    server.holder = None
    assert (pickup.take("A.JPG", set()), pickup.hindrance) == (NEW, "")


def test_ftp_gives_way_to_a_transfer_that_it_hears_and_mixes_none_of_it_in():
    server = OneSession()
    pickup = server.pickup()
    server.reply(190, answers=15)  # MAVSDK's server would drop this transfer for ours
    assert pickup.take("A.JPG", set()) is None
    server.reply(190, answers=1)
    assert pickup.take("A.JPG", set()) == NEW

    def take_over():
        server.holder = "them"
        server.reply(190, answers=4)

    server.on_burst = take_over
    assert (pickup.take("B.JPG", set()), server.holder) == (None, "them")


@pytest.mark.parametrize("lose_every", [None, 7])
def test_photos_are_listed_and_read_from_mavsdks_ftp_server(tmp_path, lose_every):
    mavsdk = pytest.importorskip("mavsdk", minversion="4")
    from mavsdk.plugins.ftp_server import FtpServer

    (tmp_path / "DCIM").mkdir()
    card = photo_folder(tmp_path / "DCIM" / "100MEDIA", [b"old"] * 40)
    sdk, port = mavsdk.Mavsdk(mavsdk.Configuration.create_manual(1, 100, True)), free_port()
    sdk.add_any_connection(f"udpin://127.0.0.1:{port}")
    server = FtpServer(sdk.server_component())
    server.set_root_dir(str(tmp_path))
    with closing(connect(f"udpout:127.0.0.1:{port}", settings_of())) as aircraft:
        link, logged = aircraft.connection, []
        link.on_packet = logged.append
        pickup = FtpPickup(link, lambda: 100, "/")
        hear = link.listeners.pop()
        count = iter(range(1, 10**9))
        link.listeners.append(lambda *heard: next(count) % (lose_every or 10**9) and hear(*heard))
        poller = Worker("link", aircraft.poll, 60)
        try:
            until(sdk.get_systems)
            pickup.prepare()
            (card / "NEW.JPG").write_bytes(photo())
            assert until(lambda: pickup.take("", set())) == (photo(), ".JPG")
            assert not pickup.has_new()
            (card / "NEXT.JPG").write_bytes(photo(1))
            assert pickup.take("mftp://DCIM/100MEDIA/NEXT.JPG", set()) == (photo(1), ".JPG")
        finally:
            poller.stop(60)
            sdk.destroy()
    assert sum(map(len, logged)) < len(photo()) / 2  # the telemetry log holds no photo
