"""Where a server listens, TLS, and tokens."""

import os
import subprocess

import pytest

import sensorfront
from sensorfront.evaluators import open_evaluator
from services.rig import (
    SIGNED,
    assert_same,
    certify,
    reserved_port,
    running,
    study,
    undisturbed,
    unshared,
    write_study,
)
from support import COMMAND, serving

TOKEN = "7f3c9e1ab5d24c68"


def test_mutual_tls_and_a_token_that_is_written_nowhere(tmp_path, monkeypatch, caplog):
    certify(tmp_path, "ca")
    certify(tmp_path, "other")
    certify(tmp_path, "server", *SIGNED, "-addext", "subjectAltName=IP:127.0.0.1")
    certify(tmp_path, "client", *SIGNED)
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding="utf-8-sig")
    path = write_study(tmp_path, "assert 'SENSORFRONT_TOKEN' not in os.environ")
    tls = ["--tls-cert", "server.pem", "--tls-key", "server.key", "--tls-ca", "ca.pem"]
    process = {
        "cwd": tmp_path,
        "stderr": subprocess.PIPE,
        "env": {**os.environ, "SENSORFRONT_TOKEN": TOKEN},
    }
    good = {"tls_ca": "ca.pem", "tls_cert": "client.pem", "tls_key": "client.key"}
    with serving("model.py:evaluate", *tls, "--log", "json", **process) as server:

        def run(out=None, **options):
            settings = [f"evaluator.{key}={value}" for key, value in options.items()]
            return sensorfront.run(
                path, evaluator=f"grpc://{server.target}", settings=settings, out=out
            )

        with pytest.raises(sensorfront.InputError, match="needs a token"):
            run(**good)
        monkeypatch.setenv("SENSORFRONT_TOKEN", "wrong")
        with pytest.raises(sensorfront.InputError, match="refused the token"):
            run(**good)
        result = run(tmp_path / "run", **good, token_file="token")
        monkeypatch.setenv("SENSORFRONT_TOKEN", TOKEN)
        with pytest.raises(sensorfront.InputError, match="failed the TLS handshake"):
            run(**{**good, "tls_ca": "other.pem"})
        for lacking in (
            {},
            {"tls_ca": "ca.pem"},
            {**good, "tls_cert": "other.pem", "tls_key": "other.key"},
        ):
            with pytest.raises(sensorfront.SensorfrontError, match="TLS"):
                run(**lacking, wait=0.5)
        with pytest.raises(sensorfront.InputError, match=r"evaluator\.tls_key: .*not the"):
            run(**{**good, "tls_key": "other.key"})
        server.terminate()
        log = server.stderr.read()
    assert_same(result, undisturbed())
    assert "UNAUTHENTICATED" in log
    assert TOKEN not in log + caplog.text
    assert not [
        file for file in (tmp_path / "run").iterdir() if TOKEN.encode() in file.read_bytes()
    ]


def test_a_token_does_not_leave_this_computer_in_the_clear(monkeypatch):
    monkeypatch.setenv("SENSORFRONT_TOKEN", TOKEN)
    with reserved_port() as target:
        address = f"grpc://{target.replace('127.0.0.1', '0.0.0.0')}"  # opening connects nowhere
        with pytest.raises(sensorfront.InputError, match="in the clear"):
            open_evaluator(address)
        open_evaluator(address, options={"insecure": True}).close()


def test_a_token_in_the_study_is_refused_and_not_kept(tmp_path):
    with pytest.raises(sensorfront.InputError, match="Did you mean 'token_file'") as caught:
        sensorfront.run(study(evaluator={"token": TOKEN}), out=tmp_path)
    assert TOKEN not in str(caught.value)
    assert not list(tmp_path.iterdir())


def test_a_server_stays_on_loopback_unless_told():
    serve = [*unshared("--net"), *COMMAND, "serve"]
    done = subprocess.run(
        [*serve, "--listen", "0.0.0.0:0"], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 2
    assert "Add --tls-cert and --tls-key, or --insecure" in done.stderr
    quick = ["--command", "--", "true"]
    with running([*serve, "--listen", "0.0.0.0:0", "--insecure", *quick]) as server:
        assert server.target.startswith("0.0.0.0:")
    with running([*serve, *quick]) as server:
        assert server.target == "127.0.0.1:50051"
