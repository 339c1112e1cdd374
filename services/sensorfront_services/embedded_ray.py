"""Starts a Ray that stays on this computer.

By default Ray listens on the machine's outward address, and queries cloud metadata addresses
even with usage statistics off. The two settings here and a scratch `HOME` with an empty
bootstrap file leave only loopback traffic.
"""

import logging
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sensorfront.api import RunError

_STAY_LOCAL = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextmanager
def embedded_ray(cpus: int) -> Iterator[Any]:
    """Run Ray for the length of a block, and give its module. Workers restore their own `HOME`."""
    constants = sys.modules.get("ray._private.ray_constants")
    if constants and constants.ENABLE_RAY_CLUSTER:
        raise RunError(
            "Ray was imported before sensorfront could keep it on this computer. Set "
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 before `import ray`, or give a cluster's address."
        )
    with tempfile.TemporaryDirectory(prefix="sf-", ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        with _environment(_STAY_LOCAL):
            import ray

            try:
                with _environment({"HOME": home}):
                    ray.init(
                        address="local",
                        num_cpus=cpus,
                        include_dashboard=False,
                        object_store_memory=80 << 20,
                        logging_level=logging.ERROR,
                    )
                yield ray
            finally:
                ray.shutdown()
