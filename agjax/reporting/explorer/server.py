"""Serving the page to this computer alone.

Another site's page could send requests here, or give its own name to this address. So a request must name this host,
and must not come from another origin. The page's own policy lets it fetch from nowhere else.
"""

import json
import logging
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any
from urllib.parse import unquote

from agjax.analysis.execution.status import under_way
from agjax.core.errors import AgjaxError, InputError
from agjax.core.limits import within
from agjax.core.model import Model
from agjax.reporting.explorer.replies import Explorer, Reply
from agjax.reporting.pages.parts import Caveats, render

_LOOPBACK = "127.0.0.1"
_PATIENCE = 30  # seconds, for a request to arrive whole
_HIGHEST_PORT = 65_535
_TEXT = "text/plain; charset=utf-8"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; style-src 'unsafe-inline'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_FAULT_OF_OURS = "agjax met a fault of its own. The window in which it was started has the details."


def explore(model: Model, *, port: int = 0, browser: bool = True, wait: bool = True) -> str:
    """Serve a page on which to try a model, with sliders, to this computer alone.

    Args:
        model: The model to show.
        port: Where to listen. By default, on any port that is free.
        browser: Whether to open the page.
        wait: Whether to serve until Ctrl-C. Otherwise it returns at once, and serves until Python ends.

    Returns:
        The page's address.

    Example:
        >>> agjax.explore(agjax.load("wa-grains"), browser=False, wait=False)
        'http://127.0.0.1:.../'
    """
    server = Server(model, port, Caveats())
    if wait:
        print(f"The page is at {server.address}")
        server.run(browser)
    else:
        threading.Thread(target=server.run, args=[browser], daemon=True).start()
    return server.address


class Server(ThreadingHTTPServer):
    allow_reuse_address = False  # which on Windows would let two programs share the port

    def __init__(self, model: Model, port: int, caveats: Caveats) -> None:
        """`caveats` are those from loading the model."""
        self.explorer = Explorer(model, caveats)
        self.turn = threading.Lock()  # since warnings are gathered for the whole process
        if not 0 <= port <= _HIGHEST_PORT:
            raise InputError(f"there is no port {port}. Give one from 1024 to {_HIGHEST_PORT}, or leave it out.")
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            raise InputError(f"port {port} cannot be used ({error.strerror}). Give another, or leave it out.") from None
        self.hosts = [f"{name}:{self.server_address[1]}" for name in (_LOOPBACK, "localhost")]
        self.address = f"http://{self.hosts[0]}/"

    def server_bind(self) -> None:
        """Without the usual look-up of this computer's name, which could ask the network."""
        TCPServer.server_bind(self)

    def run(self, browser: bool) -> None:
        if browser:
            threading.Thread(target=webbrowser.open, args=[self.address], daemon=True).start()
        with self:
            self.serve_forever()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = _PATIENCE

    def log_message(self, *_: Any) -> None:
        """The terminal is left to warnings and faults."""

    def do_GET(self) -> None:
        replies = {
            "/": lambda: Reply.of("explorer.html"),
            "/explorer.js": lambda: Reply("text/javascript; charset=utf-8", render("explorer.js").encode()),
            "/progress": lambda: Reply(_TEXT, under_way().encode()),
        }
        self._answer(replies.get(self.path))

    def do_POST(self) -> None:
        explorer = self.server.explorer
        replies = {
            "/controls": lambda body: explorer.controls(_parsed(body)),
            "/view": lambda body: explorer.view(_parsed(body)),
            "/download": lambda body: explorer.download(_parsed(body)),
            "/upload": lambda body: explorer.upload(body, unquote(self.headers.get("X-File-Name", ""))),
        }

        def in_turn() -> Reply:
            body = self._body()
            with self.server.turn:
                return replies[self.path](body)

        self._answer(in_turn if self.path in replies else None)

    def _is_from_our_page(self) -> bool:
        """A browser gives the origin of every POST, and of anything else that crosses origins."""
        host = self.headers.get("Host")
        origin = self.headers.get("Origin", None if self.command == "POST" else f"http://{host}")
        is_a_link = self.command == "GET" and self.path == "/"
        is_from_elsewhere = self.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        return host in self.server.hosts and origin == f"http://{host}" and (is_a_link or not is_from_elsewhere)

    def _body(self) -> bytes:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal():
            raise InputError("the request has no length. Reload the page.")
        within("bytes in a model file", int(length), "Choose the model's own file.")
        return self.rfile.read(int(length))

    def _answer(self, reply: Callable[[], Reply] | None) -> None:
        if not self._is_from_our_page():
            self._send(HTTPStatus.FORBIDDEN, Reply(_TEXT, f"Open {self.server.address}".encode()))
        elif reply is None:
            self._send(HTTPStatus.NOT_FOUND, Reply(_TEXT, b"There is no such page."))
        else:
            self._send(*_attempted(reply))

    def _send(self, status: HTTPStatus, reply: Reply) -> None:
        with suppress(ConnectionError):  # the page has been closed
            self.send_response(status)
            for name, value in {"Content-Type": reply.kind, "Content-Length": len(reply.body), **_HEADERS}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(reply.body)


def _attempted(reply: Callable[[], Reply]) -> tuple[HTTPStatus, Reply]:
    try:
        return HTTPStatus.OK, reply()
    except AgjaxError as error:
        return HTTPStatus.UNPROCESSABLE_ENTITY, Reply(_TEXT, str(error).encode(errors="replace"))
    except Exception:  # the page must hear of it, and the next request must still be served
        logging.getLogger(__name__).exception("The page's request failed.")
        return HTTPStatus.INTERNAL_SERVER_ERROR, Reply(_TEXT, _FAULT_OF_OURS.encode())


def _parsed(body: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(request := json.loads(body), dict):
            return request
    raise InputError("the request could not be read. Reload the page.")
