"""The commands that this package adds. gRPC is imported only when one of them runs."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from sensorfront.api import Inputs


def serve(
    function: Annotated[
        str | None,
        typer.Argument(metavar="[FILE.py:FUNCTION]", help="The installed problems if absent."),
    ] = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to listen. Port 0 takes a free one.")
    ] = "127.0.0.1:50051",
) -> None:
    """Score designs for runs that use --evaluator grpc://HOST:PORT."""
    from sensorfront_services.server import start_server

    server, target = start_server(listen, Inputs(folder=Path()).function(function))
    print(f"Serving on grpc://{target}", flush=True)
    with suppress(KeyboardInterrupt):
        server.wait_for_termination()
    server.stop(grace=60).wait()
