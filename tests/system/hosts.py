"""Computers made of namespaces: each has its own network, processes and scratch disk."""

import json
import os
import secrets
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from services.rig import descendants, lacking, unshared

NETWORK = "192.0.2"
"""Set aside for documentation, so it is nobody's."""
_OWN = ["--net", "--mount", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
_TOKEN = secrets.token_hex(32)
_BOOT = """
set -e
hostname "$1"
for folder in "$HOME" /dev/shm; do mount -t tmpfs tmpfs "$folder"; done
cd "$HOME"
echo '{}' > ray_bootstrap_config.yaml
printf '127.0.0.1 localhost\\n%s %s\\n' "$2" "$1" > hosts
echo 'hosts: files' > nsswitch.conf
: > resolv.conf
for file in hosts nsswitch.conf resolv.conf; do mount --bind $file /etc/$file; done
ip link set lo up
echo up
cat
"""


class Host:
    """All that runs on it ends with the block of `booted`."""

    def __init__(self, name, address, pid, environment):
        self.name, self.address, self.pid, self.environment = name, address, pid, environment
        self.within = ["nsenter", f"--target={pid}", "--preserve-credentials", "--user"]
        self.within += ["--net", "--mount", "--uts", "--pid", "--wd"]
        self.home = self.path(environment["HOME"])

    def path(self, path):
        """How the test reaches what this host has at a path."""
        return Path(f"/proc/{self.pid}/root{path}")

    def run(self, *command, status=0):
        done = subprocess.run(
            [*self.within, *map(str, command)],
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def ip(self, words):
        return json.loads(self.run("ip", "-json", *words.split()).stdout or "null")

    def ray(self, *options):
        ray = [sys.executable, "-m", "ray.scripts.scripts", "start", "--disable-usage-stats"]
        memory = f"--object-store-memory={80 << 20}"
        if "--head" not in options:  # Ray joins no other host while it is held to loopback
            ray = ["env", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=1", *ray]
        self.run(*ray, f"--node-ip-address={self.address}", memory, *options)


@contextmanager
def booted(name, number, home, hub=None):
    """A host. The first has the switch, and is the `hub` that each other one is plugged into."""
    address = f"{NETWORK}.{number}"
    environment = {
        **{key: value for key, value in os.environ.items() if "proxy" not in key.lower()},
        **dict.fromkeys(("HOME", "TMPDIR", "RAY_TMPDIR"), home),
        "PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin",
        "GRPC_ENABLE_FORK_SUPPORT": "0",  # or Ray Client's server dies as it starts, now and then
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": _TOKEN,
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }
    if not shutil.which("ip", path=environment["PATH"]):
        lacking("iproute2")
    make = unshared(*_OWN)
    if hub:  # one user namespace owns all the networks, so that a cable can join them
        make = ["nsenter", f"--target={hub.pid}", "--preserve-credentials", "--user"]
        make += ["unshare", *_OWN]
    command = [*make, "sh", "-c", _BOOT, "boot", name, address]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:
        assert process.stdout.readline() == "up\n"
        host = Host(name, address, descendants(process.pid)[0], environment)
        if hub:
            cable = f"ip link add {name} master eth0 up type veth peer eth0 netns {host.pid}"
            outside = [word for word in hub.within if word not in ("--pid", "--mount", "--wd")]
            subprocess.run([*outside, *cable.split()], env=environment, check=True)
        elif subprocess.run(
            [*host.within, "ip", "link", "add", "eth0", "type", "bridge"], env=environment
        ).returncode:
            lacking("the right to make a network bridge")
        host.ip(f"address add {address}/24 dev eth0")
        host.ip(f"link set eth0 address 02:00:00:00:00:{number:02x} up")
        yield host
