"""One seed gives one front, wherever the designs are scored."""

import pytest

from support import CASES, cli, serving


@pytest.mark.shared
def test_local_two_servers_and_ray_write_the_same_bytes(tmp_path):
    study = CASES / "sst" / "study.toml"
    cli("run", study, "--out", tmp_path / "local")
    with serving() as one, serving() as two:
        servers = f"grpc://{one.target},{two.target}"
        cli("run", study, "--out", tmp_path / "grpc", "--evaluator", servers)
    cli("run", study, "--out", tmp_path / "ray", "--evaluator", "ray", "--workers", 2)
    for name in ("front.csv", "designs.jsonl"):
        local = (tmp_path / "local" / name).read_bytes()
        assert local.count(b"\n") > 1000
        assert (tmp_path / "grpc" / name).read_bytes() == local
        assert (tmp_path / "ray" / name).read_bytes() == local
