"""Just enough of a container engine, made of Linux namespaces. It needs root."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from support import ROOT
from system.deploy.manifests import instructions

_ENDS_WITH_THE_TESTS = ["setpriv", "--pdeathsig", "KILL"]


def _text(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Namespace:
    """A `mount` or `net` namespace, which lasts until it is closed."""

    def __init__(self, kind):
        hold = ["unshare", f"--{kind}", "sh", "-c", "echo; exec cat"]
        self._holder = subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._holder.stdout.readline()
        self.pid = self._holder.pid
        self.enter = ["nsenter", f"--target={self.pid}", f"--{kind}"]

    def run(self, *command, **options):
        return _text(*self.enter, *command, **options)

    def close(self):
        self._holder.communicate()


class Host(Namespace):
    """A network stack that has only loopback, until a `Network` plugs it in."""

    address = "127.0.0.1"

    def __init__(self):
        super().__init__("net")
        self.run("ip", "link", "set", "lo", "up")


class Image:
    """The Dockerfile, carried out on an overlay of this computer's own files."""

    def __init__(self, folder):
        self.folder, self.root = folder, folder / "root"
        self.mounts = Namespace("mount")
        self.env = {"PATH": "/opt/python/bin:/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8"}
        self.user, self.workdir, self.entrypoint, self.cmd = "0:0", "/", [], []

    def path(self, inside):
        """Where the tests find one of the image's files."""
        return Path(f"/proc/{self.mounts.pid}/root{self.root}{inside}")

    def build(self):
        for keyword, rest in instructions():
            match keyword:
                case "FROM":
                    self._stand_in_for_the_base()
                case "RUN":
                    self.change(rest)
                case "COPY":
                    self._copy_context(rest.removeprefix(". "))
                case "ENV":
                    self.env.update(pair.split("=", 1) for pair in shlex.split(rest))
                case "USER" | "WORKDIR":
                    setattr(self, keyword.lower(), rest)
                case "ENTRYPOINT" | "CMD":
                    setattr(self, keyword.lower(), json.loads(rest))
                case _:
                    raise NotImplementedError(keyword)

    def change(self, script):
        """Run a script in the image as root, with this computer's way to its package registries."""
        env = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
        env |= {**self.env, "DEBIAN_FRONTEND": "noninteractive", "TMPDIR": "/tmp"}
        env["PIP_ONLY_BINARY"] = ":all:"  # the base image has no compiler
        enter = 'mount -t proc none "$0/proc"; mount --rbind /dev "$0/dev"; exec chroot "$0" "$@"'
        apart = ["unshare", "--mount", "--pid", "--kill-child", "sh", "-ec", enter, self.root]
        self.mounts.run(*apart, "sh", "-c", script, env=env, timeout=1800)

    def _stand_in_for_the_base(self):
        run, folder = self.mounts.run, self.folder
        run("mount", "-t", "tmpfs", "none", folder)
        run("mkdir", "-p", self.root, folder / "work", folder / "upper/tmp", folder / "container")
        tmp = f"/proc/{self.mounts.pid}/root{folder}/upper/tmp"
        os.setxattr(tmp, "trusted.overlay.opaque", b"y")  # hides what this computer has there
        os.chmod(tmp, 0o1777)
        layers = f"lowerdir=/,upperdir={folder}/upper,workdir={folder}/work"
        run("mount", "-t", "overlay", "-o", layers, "none", self.root)
        python = Path(sys.executable).resolve()
        self.change(
            f"chmod a+x {shlex.join(map(str, python.parents))} && {python} -m venv /opt/python"
            # As in Debian's images, installing a package starts no daemon.
            " && printf '#!/bin/sh\\nexit 101\\n' > /usr/sbin/policy-rc.d"
            " && chmod +x /usr/sbin/policy-rc.d"
        )

    def _copy_context(self, target):
        everything, *rules, caches = (ROOT / ".dockerignore").read_text().splitlines()[1:]
        assert (everything, caches) == ("*", "**/__pycache__")
        kept = [rule.removeprefix("!") for rule in rules]

        def left_out(folder, names):
            return set(names) - set(kept) if Path(folder) == ROOT else ["__pycache__"]

        shutil.copytree(ROOT, self.path(target), ignore=left_out)


class Container:
    """A command in an image, as process 1, with files of its own. `mounts` maps a path to a
    source and whether it may be written."""

    def __init__(self, image, host, name, log, command, mounts, *, env=(), user=None, frozen=False):
        self.name, self.host, self._log, self._image = name, host, log, image
        self._env = {**image.env, "HOME": "/home/sensorfront", **dict(env)}
        layers = f"lowerdir={image.root},upperdir=upper,workdir=work"
        place = image.folder / "container"
        script = [
            f"hostname {name}; mount -t tmpfs none {place}; cd {place}; mkdir upper work root",
            f"mount -t overlay -o {layers} none root; cd root",
            "mount -t proc none proc; mount -t sysfs -o ro none sys",
            "mount --rbind /dev dev; mount -t tmpfs none dev/shm",
            "echo 'nameserver 127.0.0.1' > etc/resolv.conf",
        ]
        for target, (source, writable) in mounts.items():
            make = "mkdir -p" if source.is_dir() else "touch"
            mode = "rw" if writable else "ro"
            script.append(f"{make} .{target}; mount --bind -o {mode} {source} .{target}")
        script += ["mount -o remount,bind,ro ."] * frozen + ['exec chroot . "$@"']
        apart = ["unshare", "--mount", "--uts", "--ipc", "--pid", "--kill-child"]
        start = [*_ENDS_WITH_THE_TESTS, *host.enter, *image.mounts.enter, *apart]
        start += ["sh", "-ec", "\n".join(script), "sh", *self._as(user), *command]
        with open(log, "w") as output:
            self._process = subprocess.Popen(
                start, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )

    def _as(self, user):
        uid, gid = (user or self._image.user).split(":")
        become = [*_ENDS_WITH_THE_TESTS, f"--reuid={uid}", f"--regid={gid}", "--clear-groups"]
        variables = [f"{key}={value}" for key, value in self._env.items()]
        return [*become, "--no-new-privs", "env", "-i", "-C", self._image.workdir, *variables]

    def _first_process(self):
        pid = self._process.pid
        return int(Path(f"/proc/{pid}/task/{pid}/children").read_text())

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    @property
    def status(self):
        """None while it runs."""
        return self._process.poll()

    def wait(self):
        return self._process.wait(300)

    def run(self, *command, user=None):
        """Run another command inside, and give its output."""
        enter = ["nsenter", f"--target={self._first_process()}", "--all", "--root"]
        return _text(*enter, *self._as(user), *command, timeout=300)

    def signal(self, number):
        os.kill(self._first_process(), number)

    def kill(self):
        """End it and all its processes at once."""
        while self.status is None:
            with suppress(OSError, ValueError):  # it is just starting, or ending
                self.signal(signal.SIGKILL)
            time.sleep(0.02)


class Network(ExitStack):
    """Containers on a bridge with no way out. An /etc/hosts that they share stands in for DNS."""

    def __init__(self, image, folder, mounts):
        super().__init__()
        self.image, self.folder, self.containers = image, folder, []
        self._names, self._plugs = {"localhost": ["127.0.0.1"]}, 0
        self._mounts = {**mounts, "/etc/hosts": (folder / "hosts", False)}
        (folder / "hosts").touch()
        self._switch = self.lone_host()
        self._switch.run("ip", "link", "add", "switch", "up", "type", "bridge")

    def lone_host(self):
        host = Host()
        self.callback(host.close)
        return host

    def new_host(self):
        host = self.lone_host()
        self._plugs += 1
        host.address, plug = f"10.77.0.{self._plugs}", f"plug{self._plugs}"
        cable = f"ip link add {plug} up master switch type veth peer eth0 netns {host.pid}"
        self._switch.run(*cable.split())
        host.run("ip", "address", "add", f"{host.address}/24", "dev", "eth0")
        host.run("ip", "link", "set", "eth0", "up")
        return host

    def name(self, name, hosts):
        """Let a name resolve to these hosts from now on."""
        self._names[name] = [host.address for host in hosts]
        lines = "".join(f"{at} {key}\n" for key, places in self._names.items() for at in places)
        with open(self.folder / "hosts", "r+") as file:  # in place, and never seen empty
            file.write(lines.ljust(4000))

    def start(self, name, command, mounts=(), *, host=None, **options):
        host, name = host or self.new_host(), f"{name}-{len(self.containers)}"
        self.name(name, [host])
        log, mounts = self.folder / f"{name}.log", {**dict(mounts), **self._mounts}
        container = Container(self.image, host, name, log, command, mounts, **options)
        self.containers.append(container)
        self.callback(container.kill)
        return container

    def new_folder(self, name, owner=0, group=0, mode=0o755):
        """The folder for a volume, made at its first use."""
        folder = self.folder / name
        if not folder.exists():
            folder.mkdir()
            os.chown(folder, owner, group)
            folder.chmod(mode)
        return folder
