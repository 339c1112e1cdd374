"""What lies between a run and its server: a broken connection is never a failed design."""

import select
import shutil
import socket
import socketserver
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import pytest

import sensorfront
from services.rig import (
    assert_same,
    evaluate,
    lacking,
    plain,
    reserved_port,
    stranger,
    study,
    undisturbed,
    wait_until,
    write_study,
)
from support import serving

NGINX = """
daemon off; master_process off; pid {folder}/nginx.pid; error_log {folder}/nginx.log;
events {{}}
http {{
  access_log off; {temporary}
  server {{
    listen {listen} http2;
    location / {{ grpc_pass grpc://{target}; grpc_read_timeout 1s; }}
  }}
}}
"""


def answers(target):
    host, port = target.split(":")
    with suppress(OSError), socket.create_connection((host, int(port))):
        return True


@contextmanager
def nginx(folder, target):
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin") or lacking("nginx")
    with reserved_port() as listen:
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        temporary = " ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
        text = NGINX.format(folder=folder, listen=listen, target=target, temporary=temporary)
        (folder / "nginx.conf").write_text(text)
        with subprocess.Popen([program, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
            try:
                wait_until(lambda: answers(listen), 20)
                yield f"grpc://{listen}"
            finally:
                process.kill()


@contextmanager
def relay(target, *, idle_seconds, drop_in_silence=False):
    """A balancer for TCP, which gives up a connection that has been idle."""
    host, port = target.split(":")
    done = threading.Event()

    class Pipe(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection((host, int(port))) as far:
                other = {self.request: far, far: self.request}
                while ready := select.select(list(other), [], [], idle_seconds)[0]:
                    if not (data := ready[0].recv(1 << 16)):
                        return
                    other[ready[0]].sendall(data)
                done.wait(60 if drop_in_silence else 0)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Pipe) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"grpc://127.0.0.1:{server.server_address[1]}"
        finally:
            done.set()
            server.shutdown()


@pytest.mark.parametrize(("ours", "proxy"), [(True, "nginx"), (False, "nginx"), (False, "tcp")])
@pytest.mark.system
def test_a_proxy_that_cuts_long_calls_is_named_and_no_design_fails(tmp_path, ours, proxy):
    slow = "time.sleep(6 * (x[:, 0] > 0.93).any() * (not there('direct')))"
    path, out = write_study(tmp_path, slow, evaluations=20), tmp_path / "run"
    with ExitStack() as stack:
        server = stack.enter_context(
            serving(tmp_path / "model.py:evaluate")
            if ours
            else stranger(always="slow", slow_seconds=6)
        )
        between = (
            nginx(tmp_path, server.target)
            if proxy == "nginx"
            else relay(server.target, idle_seconds=1)
        )
        address = stack.enter_context(between)
        with pytest.raises(sensorfront.RunError, match=r"cut after [\d.]+ s.*proxy") as stop:
            sensorfront.run(path, out=out, evaluator=address, seed=2)
    assert stop.value.result.record["failures"] == 0
    (tmp_path / "direct").touch()
    assert_same(sensorfront.resume(out), undisturbed(evaluations=20, seed=2))


@pytest.mark.system
def test_a_server_that_can_be_reached_directly_takes_what_a_proxy_cuts(tmp_path):
    with stranger(always="slow", slow_seconds=1.6) as server, nginx(tmp_path, server.target) as cut:
        designs, values, _ = evaluate(f"{cut},{server.target}", study(), 8)
    np.testing.assert_array_equal(values, plain(designs))


@pytest.mark.system
def test_a_long_call_survives_a_balancer_that_drops_idle_connections():
    # With a `wait` of 0.25 s, the handshakes come every second or two in place of every minute.
    with (
        stranger(seconds=7) as server,
        relay(server.target, idle_seconds=4, drop_in_silence=True) as address,
    ):
        started = time.monotonic()
        designs, values, _ = evaluate(address, study(), 1, wait=0.25, timeout=20, attempts=1)
    np.testing.assert_array_equal(values, plain(designs))
    assert time.monotonic() - started < 20, "the first call was answered, before its deadline"


def test_a_servers_own_deadline_is_a_crash_and_not_our_timeout(caplog):
    with stranger(calls=[None, "DEADLINE_EXCEEDED", None, None, "DEADLINE_EXCEEDED"]) as server:
        _, _, parts = evaluate(server.address, study(), 2, attempts=1)
    (error,) = [text for part in parts for text in part.errors.values()]
    assert "DEADLINE_EXCEEDED: the simulator is unwell" in error
    assert "no answer" not in caplog.text


def test_a_message_that_is_out_of_range_is_halved():
    with stranger(always="small") as server:
        result = sensorfront.run(study(evaluator={"attempts": 1}), evaluator=server.address)
        _, _, parts = evaluate(server.address, study(), 40, batch=12)
    assert_same(result, undisturbed())
    assert max(len(part.rows) for part in parts) == 3
