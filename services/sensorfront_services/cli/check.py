"""`sensorfront check`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from sensorfront.evaluators import EvaluatorOptions
from sensorfront_services.cli.parameters import TokenOption, file_option


def check(
    address: Annotated[str, typer.Argument(metavar="grpc://HOST:PORT", help="The server.")],
    study: Annotated[
        str | None, typer.Option("--study", metavar="STUDY", help="Send this study's designs.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.001, max=1e6, help="The time for one design.")
    ] = 30,
    tls_ca: Annotated[Path | None, file_option("The authority that signed the server.")] = None,
    tls_cert: Annotated[
        Path | None, file_option("This client's certificate, for mutual TLS.")
    ] = None,
    tls_key: Annotated[Path | None, file_option("Its private key.")] = None,
    token_file: TokenOption = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Send the token to another computer without TLS.")
    ] = False,
) -> None:
    """Test a server against the contract, and say what is wrong."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from sensorfront_services.server.check import check_servers

    files = {"tls_ca": tls_ca, "tls_cert": tls_cert, "tls_key": tls_key, "token_file": token_file}
    given: dict[str, Any] = {key: str(path) for key, path in files.items() if path}
    if not check_servers(
        address, study, EvaluatorOptions(timeout=timeout, insecure=insecure, **given)
    ):
        raise typer.Exit(1)
