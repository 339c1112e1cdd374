"""Any executable as an evaluator: a JSON line in and a JSON line out for each design."""

import errno
import hashlib
import json
import os
import shutil
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from sensorfront.api import OptionError
from sensorfront_services import wire
from sensorfront_services.groups import GroupWorker
from sensorfront_services.v1 import evaluator_pb2 as pb
from sensorfront_services.worker import Busy, Crashed, Refused, TimedOut

_SCRIPTS = (".py", ".js", ".mjs", ".cjs", ".sh", ".r", ".jl", ".m", ".rb", ".pl", ".lua", ".jar")


class Command:
    """A program, its arguments and its working folder."""

    def __init__(self, arguments: Sequence[str], folder: Path) -> None:
        self.arguments = list(arguments)
        self.folder = folder.absolute()
        program = self.arguments[0]
        if any("\0" in argument for argument in arguments):
            raise OptionError("command", "has a null character. Remove it.")
        if not shutil.which(self.folder / program if os.sep in program else program):
            if os.path.isfile(self.folder / program):
                fix = "Make it executable" if os.sep in program else f"Write ./{program}"
                fix += ", or name its interpreter first."
            elif " " in program:
                fix = "No shell runs it, so give each argument by itself."
            else:
                fix = "Check its path."
            raise OptionError("command", f"{program!r} is no program that can be run. {fix}")

    def version(self) -> str:
        """A hash of the scripts that it names, and of the program if its path is relative."""
        program = self.arguments[0]
        names = [program] * (os.sep in program and not os.path.isabs(program))
        names += [name for name in self.arguments if name.lower().endswith(_SCRIPTS)]
        digest, found = hashlib.sha256(), ""
        for name in names:
            with suppress(OSError), open(self.folder / name, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
                found = os.path.basename(name)
        return found and f"{found}@{digest.hexdigest()[:12]}"


class CommandWorker(GroupWorker):
    """Runs the command once for each batch, so it may answer line by line or all at the end."""

    def __init__(self, command: Command) -> None:
        super().__init__()
        self._command = command

    def describe(self) -> pb.DescribeResponse:
        return pb.DescribeResponse(
            protocol_version=wire.PROTOCOL_VERSION, model_version=self._command.version()
        )

    def evaluate(self, request: pb.EvaluateRequest) -> pb.EvaluateResponse:
        if request.HasField("rows"):
            raise Refused("runs a command, which takes designs_json and not rows.")
        try:
            lines = "".join(f"{json.dumps(json.loads(text))}\n" for text in request.designs_json)
        except (ValueError, RecursionError):
            raise Refused("was sent a design that is not JSON.") from None
        if not lines:
            return pb.EvaluateResponse()
        try:  # files, not pipes: neither side can block, and no stray child can hold one open
            with (
                tempfile.TemporaryFile() as stdin,
                tempfile.TemporaryFile() as stdout,
                tempfile.TemporaryFile() as stderr,
            ):
                stdin.write(lines.encode())
                stdin.seek(0)
                answers = self._run(request, stdin, stdout, stderr)
        except OSError as error:
            raise Busy(f"could not run {self._command.arguments[0]}: {error.strerror}.") from None
        return pb.EvaluateResponse(results=[wire.as_result(a, request.outputs) for a in answers])

    def _run(
        self, request: pb.EvaluateRequest, stdin: IO[bytes], stdout: IO[bytes], stderr: IO[bytes]
    ) -> list[Any]:
        command, count = self._command, len(request.designs_json)
        try:
            group = self._launch(
                command.arguments, cwd=command.folder, stdin=stdin, stdout=stdout, stderr=stderr
            )
        except OSError as error:
            if error.errno != errno.ENOEXEC:
                raise
            cause = (
                f"cannot run {command.arguments[0]}. Give it a #! line, or name its interpreter."
            )
            raise Refused(cause) from None
        alarm = threading.Timer(request.seconds or threading.TIMEOUT_MAX, group.kill)
        alarm.daemon = True
        alarm.start()
        status = group.process.wait()
        stopped = group.killed
        alarm.cancel()
        group.kill()
        if status and stopped:
            raise TimedOut(f"the command gave no answer within {request.seconds:g} s.")
        answers = _answers(stdout)
        explained = all(isinstance(answer, dict) and answer.get("error") for answer in answers)
        if len(answers) == count and (status == 0 or explained):
            return answers
        what = group.ending() if status else f"wrote {len(answers)} JSON lines for {count} designs"
        why = f"the command {what}{_last_words(stderr)}"
        if status == os.EX_TEMPFAIL:
            return [{"error": why, "retry": True}] * count
        raise Crashed(why)


def _answers(stdout: IO[bytes]) -> list[Any]:
    """The lines that are JSON. Any other is the program's chatter."""
    stdout.seek(0)
    answers = []
    for line in stdout:
        with suppress(ValueError, RecursionError):
            answers.append(json.loads(line.decode("utf-8-sig", "replace")))
    return answers


def _last_words(stderr: IO[bytes]) -> str:
    stderr.seek(max(stderr.seek(0, os.SEEK_END) - 4096, 0))
    lines = stderr.read().decode(errors="replace").strip().splitlines()
    return f": {wire.reason(' '.join(lines[-3:])[-300:])}" if lines else "."
