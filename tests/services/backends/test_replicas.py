"""Names that stand for several servers, looked up by the system's resolver in a file of ours."""

import asyncio
import itertools
import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import pytest

import sensorfront
from services.rig import (
    SIGNED,
    assert_same,
    certify,
    lacking,
    reserved_port,
    started,
    stranger,
    study,
    undisturbed,
    unshared,
    wait_until,
    write_study,
)
from support import read_jsonl

ASK = """
import sys
import sensorfront
from sensorfront.evaluators import open_evaluator, sample_tasks

((_, task),), designs = sample_tasks(sys.argv[1], 30)
for address in sys.argv[2:]:
    options = {"wait": 0.3 if "absent" in address else 60}
    with open_evaluator(address, options=options) as pool:
        try:
            print(sum(len(part.rows) for part in pool.evaluate(task, designs)), pool.capacity(task))
        except sensorfront.SensorfrontError as error:
            print(error)
"""


class Resolver:
    """A hosts file that is all that a command run `within` can look a name up in."""

    def __init__(self, folder):
        self._hosts, switch = folder / "hosts", folder / "nsswitch.conf"
        self._hosts.touch()
        switch.write_text("hosts: files\n")
        mounts = 'mount --bind "$0" /etc/hosts && mount --bind "$1" /etc/nsswitch.conf'
        script = f'{mounts} && shift && exec "$@"'
        self.within = [*unshared("--mount"), "sh", "-c", script, self._hosts, switch]
        # Debian's package sets `multi on`, without which a hosts file gives a name one address.
        self.environment = {**os.environ, "RESOLV_MULTI": "on"}

    def point(self, names, *addresses):
        with self._hosts.open("r+") as file:  # in one write, so that no look-up sees half
            file.write("".join(f"{address} {names}\n" for address in addresses).ljust(200))

    def ask(self, path, *addresses):
        """For each address, the designs scored and the capacity, or the error. And the notes."""
        command = [*self.within, sys.executable, "-c", ASK, path, *addresses]
        done = subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=300, check=True
        )
        return done.stdout.splitlines(), done.stderr


@pytest.fixture
def resolver(tmp_path):
    return Resolver(tmp_path)


def calls(log):
    return log.read_text().count("\n") if log.exists() else 0


@pytest.mark.system
def test_a_run_waits_for_a_name_and_follows_its_replicas(tmp_path, resolver):
    path, out, hold = write_study(tmp_path, evaluations=800), tmp_path / "run", tmp_path / "hold"
    one, two, three = logs = [tmp_path / name for name in ("one", "two", "three")]
    said = tmp_path / "said"
    with ExitStack() as stack:
        port = stack.enter_context(reserved_port()).partition(":")[2]
        stack.enter_context(stranger(f"127.0.0.2:{port}", log=one, hold=hold))
        slow = {"seconds": 0.01, "describe": {"limits": {"max_rows": 1}}}
        stack.enter_context(stranger(f"127.0.0.3:{port}", log=two, **slow))
        where = ["--evaluator", f"grpc://pool.test:{port}", "--set", "evaluator.wait=5"]
        process = {"env": resolver.environment, "stderr": stack.enter_context(said.open("w"))}
        stack.enter_context(stranger(f"127.0.0.4:{port}", log=three, seconds=0.002))
        hold.touch()
        run = stack.enter_context(
            started("run", path, "--out", out, *where, within=resolver.within, **process)
        )
        wait_until(lambda: "the name pool.test does not resolve" in said.read_text())
        resolver.point("pool.test", "127.0.0.2")
        wait_until(lambda: calls(one))

        resolver.point("pool.test", "127.0.0.3")  # the first leaves with a call in hand
        wait_until(lambda: calls(two))
        hold.unlink()
        resolver.point("nothing.test", "127.0.0.9")  # for more than one look-up
        wait_until(lambda: calls(two) > 80)

        resolver.point("pool.test", "127.0.0.3", "127.0.0.4")
        wait_until(lambda: calls(three))
        before = calls(two)
        wait_until(lambda: calls(two) > before)
        assert run.wait(300) == 0, said.read_text()
    undisturbed(evaluations=800, out=tmp_path / "calm")
    # These servers also give further outputs, which `front.csv` has after the objectives.
    front, calm = (
        (folder / "front.csv").read_text().split() for folder in (out, tmp_path / "calm")
    )
    assert [",".join(line.split(",")[:3]) for line in front] == calm
    (held,), *others = [read_jsonl(log) for log in logs]
    assert not [call for log in others for call in log if held["designs"][0] in call["designs"]]
    assert said.read_text().count("pool.test") == 2, "one note, of the name that was not there yet"


def test_tls_checks_the_name_and_a_name_that_never_resolves_is_named(tmp_path, resolver):
    certify(tmp_path, "ca")
    certify(tmp_path, "server", *SIGNED, "-addext", "subjectAltName=DNS:pool.test,IP:127.0.0.2")
    resolver.point("pool.test other.test", "127.0.0.2")
    resolver.environment["GRPC_DEFAULT_SSL_ROOTS_FILE_PATH"] = str(tmp_path / "ca.pem")
    with stranger("127.0.0.2:0", tls=[tmp_path / "server.key", tmp_path / "server.pem"]) as server:
        port = server.target.partition(":")[2]
        addresses = [f"grpcs://{name}.test:{port}" for name in ("pool", "other", "absent")]
        (right, wrong, absent), _ = resolver.ask(write_study(tmp_path), *addresses)
    assert right == "30 1"
    assert "failed the TLS handshake" in wrong
    assert "for 0.3 s (evaluator.wait)" in absent
    assert "the name absent.test does not resolve" in absent


def test_a_server_with_an_address_in_each_family_counts_once(tmp_path, resolver):
    interfaces = Path("/proc/net/if_inet6")
    if not interfaces.exists() or " lo" not in interfaces.read_text():
        lacking("IPv6 on the loopback interface")
    resolver.point("localhost", "::1", "127.0.0.1")
    with ExitStack() as stack:
        four = stack.enter_context(stranger()).target.rpartition(":")[2]
        six = stack.enter_context(reserved_port()).rpartition(":")[2]
        both = stack.enter_context(stranger()).target.rpartition(":")[2]
        for port in (six, both):
            stack.enter_context(stranger(f"[::1]:{port}"))
        addresses = [f"grpc://localhost:{port}" for port in (four, six, both)]
        assert resolver.ask(write_study(tmp_path), *addresses) == (["30 1"] * 3, "")


@contextmanager
def load_balancer(*targets):
    """Give each connection to the next server. Yields the port."""
    turns, stop = itertools.cycle(target.split(":") for target in targets), threading.Event()

    async def copy(reader, writer):
        with suppress(OSError), closing(writer):
            while data := await reader.read(1 << 16):
                writer.write(data)

    async def relay(reader, writer):
        answers, requests = await asyncio.open_connection(*next(turns))
        await asyncio.gather(copy(reader, requests), copy(answers, writer))

    async def serve():
        async with await asyncio.start_server(relay, sock=listener):
            await asyncio.to_thread(stop.wait)

    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as threads:
        threads.submit(asyncio.run, serve())
        try:
            yield listener.getsockname()[1]
        finally:
            stop.set()


def test_a_name_may_be_a_load_balancer(tmp_path):
    logs = [tmp_path / "one", tmp_path / "two"]
    alike = {"always": "context", "seconds": 0.01, "describe": {"limits": {"max_in_flight": 2}}}
    with (
        stranger(log=logs[0], **alike) as one,
        stranger(log=logs[1], **alike) as two,
        load_balancer(one.target, two.target) as port,
    ):
        result = sensorfront.run(study(evaluations=400), evaluator=f"grpc://localhost:{port}")
    assert_same(result, undisturbed(evaluations=400))
    assert all(calls(log) > 1 for log in logs)
