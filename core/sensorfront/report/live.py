"""Serves the report of a run on loopback, with its workers and failures, and nothing else."""

import threading
from contextlib import suppress
from html import escape
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from sensorfront.base.errors import InputError, SensorfrontError
from sensorfront.base.files import as_json
from sensorfront.report.page import render_report
from sensorfront.results.reading import read_result
from sensorfront.results.run_result import RunResult
from sensorfront.results.status import run_status
from sensorfront.store.heartbeat import last_beat
from sensorfront.store.reader import JournalReader

_OWN_NAMES = ("127.0.0.1", "localhost", "[::1]")
_WAITING_PAGE = '<!doctype html><meta http-equiv="refresh" content="1"><title>Waiting</title><p>{}'


class LiveServer(ThreadingHTTPServer):
    """Reads the run anew only when it has changed, and never writes to it."""

    def __init__(self, folder: Path, port: int) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._edition = ""
        self._result: RunResult | None = None
        self._page = ""
        run_status(folder)  # refuses what is no run folder
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(
                f"--port {port}: cannot be used ({error.strerror}). Choose another."
            ) from None

    def status(self) -> dict[str, Any]:
        """The run's status, and an `edition` that changes when its report would."""
        with self._lock:
            result = self._current()
            return {**run_status(self._folder, result), "edition": self._edition}

    def page(self) -> str:
        """The report."""
        with self._lock:
            result = self._current()
            self._page = self._page or render_report(result, edition=self._edition)
            return self._page

    def _current(self) -> RunResult:
        record, beat = self._folder / "run.json", last_beat(self._folder)
        written = record.stat().st_mtime_ns if record.exists() else 0
        edition = f"{JournalReader(self._folder).last_block()} {written} {beat and beat['alive']}"
        if self._result is None or edition != self._edition:
            self._result = read_result(self._folder, quiet=True)
            self._result.record["convergence"] = self._result.convergence()
            self._edition, self._page = edition, ""
        return self._result


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer

    def do_GET(self) -> None:
        # A page elsewhere can point a name of its own at this address, and so read what is served.
        host = self.headers.get("Host", "").lower()
        if host not in _OWN_NAMES and host.rpartition(":")[0] not in _OWN_NAMES:
            return self._send(HTTPStatus.FORBIDDEN, "text/plain", "Open it as 127.0.0.1.")
        path = self.path.partition("?")[0]
        try:
            if path == "/":
                return self._send(HTTPStatus.OK, "text/html", self.server.page())
            if path == "/status":
                return self._send(HTTPStatus.OK, "application/json", as_json(self.server.status()))
        except SensorfrontError as error:  # such as a search that has not begun
            page = _WAITING_PAGE.format(escape(str(error)))
            return self._send(HTTPStatus.SERVICE_UNAVAILABLE, "text/html", page)
        return self._send(HTTPStatus.NOT_FOUND, "text/plain", "There is only the report.")

    def _send(self, status: HTTPStatus, kind: str, text: str) -> None:
        body = text.encode(errors="backslashreplace")
        with suppress(ConnectionError):  # the reader has left
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("X-Frame-Options", "DENY")
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        """Say nothing of each request."""
