"""The HTTP server, on a thread of its own."""

import re
import socket
import threading
import time

import uvicorn
from starlette.types import ASGIApp

from soffit_core.errors import InputError


def parse_address(http: str) -> tuple[str, int]:
    """HOST:PORT, [IPV6]:PORT, or a port alone for loopback. Port 0 takes a free one."""
    pattern = r"(?:http://)?(?:(?:\[(.+)\]|([^:]*)):)?(\d{1,5})/?"
    match = re.fullmatch(pattern, http.strip(), re.ASCII)
    if match is None or int(match[3]) > 65535:
        raise InputError(f"--http {http}: give HOST:PORT, such as 127.0.0.1:8765.")
    return match[1] or match[2] or "127.0.0.1", int(match[3])


class WebServer:
    def __init__(self, app: ASGIApp, host: str, port: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._socket = socket.create_server((host, port), family=family)
        except OSError as error:
            raise InputError(
                f"Cannot serve the page on {host}:{port} ({error.strerror}). "
                "Choose another address with --http."
            ) from error
        # Connections inherit it. asyncio skips such a socket, and each answer then waits 40 ms.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        shown = socket.gethostname() if host in ("0.0.0.0", "::") else host
        shown = f"[{shown}]" if ":" in shown else shown
        self.url = f"http://{shown}:{self._socket.getsockname()[1]}"
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=self._server.run, args=([self._socket],), name="soffit-http", daemon=True
        )
        self._thread.start()
        while not self._server.started:
            if not self._thread.is_alive():
                raise RuntimeError("the web server stopped while starting")
            time.sleep(0.01)

    def close(self) -> None:
        self._server.should_exit = True
        self._thread.join()
        self._socket.close()
