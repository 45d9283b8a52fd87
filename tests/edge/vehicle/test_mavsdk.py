"""MAVSDK as an independent peer: first commanding our camera, then being the camera."""

import time

import pytest

from tests.edge.rig import Flying, free_port, photo, photo_folder, until

mavsdk = pytest.importorskip("mavsdk", minversion="4")


@pytest.fixture
def join():
    started = []

    def as_component(system, component):
        sdk = mavsdk.Mavsdk(mavsdk.Configuration.create_manual(system, component, True))
        started.append(sdk)
        port = free_port()
        sdk.add_any_connection(f"udpin://127.0.0.1:{port}")
        return sdk, f"udpout://127.0.0.1:{port}"

    yield as_component
    for sdk in started:
        sdk.destroy()


def test_mavsdk_finds_and_commands_our_camera(tmp_path, join):
    from mavsdk.plugins.camera import Camera, Mode, PhotosRange

    sdk, url = join(245, 190)
    photos = photo_folder(tmp_path / "photos", [photo()] * 40)
    options = {"mavlink": {"system_id": 1}, "measures": False}
    with Flying(url, photos, tmp_path / "flight", **options) as agent:
        camera = Camera(until(lambda: [each for each in sdk.get_systems() if each.has_camera()])[0])
        (found,) = until(lambda: camera.camera_list().cameras)
        assert (found.component_id, found.vendor_name) == (100, "Soffit")
        assert found.horizontal_resolution_px == 400
        captures, storages = {}, []
        camera.subscribe_storage(lambda update, _: storages.append(update))
        camera.subscribe_capture_info(lambda info, _: captures.update({info.index: info}))
        camera.set_mode(100, Mode.PHOTO)
        for count in (1, 2, 3):
            camera.take_photo(100)
            until(lambda count=count: len(captures) == count)
        camera.start_photo_interval(100, 0.3)
        until(lambda: len(captures) >= 5)
        camera.stop_photo_interval(100)
        assert until(lambda: storages)[-1].storage.total_storage_mib > 0
        listed = camera.list_photos(100, PhotosRange.ALL)
        assert [info.file_url for info in listed[:2]] == ["frames/000000.jpg", "frames/000001.jpg"]
        until(lambda: len(captures) == len(list((agent.out / "frames").glob("0*"))))
    assert sorted(captures) == list(range(agent.summary.shots))
    assert all(info.is_success for info in captures.values())


def test_we_command_mavsdks_camera_server_and_collect_its_files(tmp_path, join):
    from mavsdk.plugins import camera_server as plugin

    sdk, url = join(1, 100)
    card, taken = photo_folder(tmp_path / "card", []), []
    server = plugin.CameraServer(sdk.server_component())
    server.set_information(
        plugin.Information("Other", "Still", "1.0.0", 4, 6, 4, 400, 300, 0, 0, "", False, False)
    )

    def take_photo(index, _):
        taken.append(photo(len(taken) % 3))
        path = card / f"DSC{len(taken):05d}.JPG"
        path.write_bytes(taken[-1])
        place, attitude = plugin.Position(0, 0, 0, 0), plugin.Quaternion(1, 0, 0, 0)
        info = plugin.CaptureInfo(place, attitude, time.time_ns() // 1000, True, index, str(path))
        server.respond_take_photo(plugin.CameraFeedback.OK, info)

    server.subscribe_take_photo(take_photo)
    trigger = {"needs_range": False, "blind_interval_s": 0.3, "retakes": 0}
    options = {"auto": True, "trigger": trigger, "camera": {"timeout_s": 30}}
    with Flying(url, f"mavlink:{card}", tmp_path / "flight", **options) as agent:
        until(lambda: len(taken) >= 3)
        agent.records(3)
    saved = [path.read_bytes() for path in sorted((agent.out / "frames").iterdir())]
    assert saved == taken[: len(saved)]
