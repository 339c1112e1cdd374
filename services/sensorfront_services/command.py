"""Any executable as an evaluator: a JSON line in and a JSON line out for each design."""

import errno
import json
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from sensorfront.api import InputError, OptionError
from sensorfront.evaluators import same_model, script_version
from sensorfront_services import wire
from sensorfront_services.groups import GroupWorker
from sensorfront_services.v1 import evaluator_pb2 as pb
from sensorfront_services.worker import Busy, Crashed, Refused, TimedOut

_SCRIPTS = (".py", ".js", ".mjs", ".cjs", ".sh", ".r", ".jl", ".m", ".rb", ".pl", ".lua", ".jar")
_ALMOST_JSON = re.compile(r"\{'.*\}|\}|[(\[]?(?=.*\d)([-+.,;\seE\d()]|np\.float64)+\]?")
"""An answer in the wrong form: a Python dictionary, the end of indented JSON, or bare numbers."""
_ONE_LINE_EACH = 'It must write one line for each design, like {"cost": 15.4, "reach": 87}.'


class Command:
    """A program, its arguments and its working folder."""

    def __init__(self, arguments: Sequence[str], folder: Path) -> None:
        self.arguments = list(arguments)
        self.folder = folder.absolute()
        self.has_answered = False
        """Whether it has been seen to write a line for each design."""
        self._version = ""
        self._files: list[Path] = []
        self._stamps: list[tuple[int, ...]] | None = None
        self._lock = threading.Lock()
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
        """Names the code that it runs as that is now; empty if none of it can be found."""
        with self._lock:
            stamps = [_stamp(path) for path in self._files]
            if stamps != self._stamps or not stamps:
                self._version, files = script_version(self._scripts(), self._other_code())
                # Stamps from before the reading, so that a change during it is seen next time.
                self._stamps = stamps if files == self._files else None
                self._files = files
            return self._version

    def _scripts(self) -> list[Path]:
        """The program if its path is relative, and the arguments that are named like scripts."""
        program = self.arguments[0]
        names = [program] if os.sep in program and not os.path.isabs(program) else []
        names += [name for name in self.arguments if name.lower().endswith(_SCRIPTS)]
        return [self.folder / name for name in names]

    def _other_code(self) -> list[Path]:
        """A program in the study's folder, a module run with -m, and scripts with a #! line."""
        program, *arguments = self.arguments
        paths = []
        if os.path.isabs(program) and Path(program).resolve().is_relative_to(self.folder.resolve()):
            paths.append(Path(program))
        for before, argument in zip(self.arguments, arguments, strict=False):
            if before == "-m":
                module = argument.replace(".", "/")
                paths += [self.folder / f"{module}.py", self.folder / module / "__main__.py"]
            elif _starts_with_shebang(self.folder / argument):
                paths.append(self.folder / argument)
        return paths


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _starts_with_shebang(path: Path) -> bool:
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return file.read(2) == b"#!"
    return False


class CommandWorker(GroupWorker):
    """Runs the command once for each batch, so it may answer line by line or all at the end."""

    def __init__(self, command: Command) -> None:
        super().__init__()
        self._command = command

    def describe(self) -> pb.DescribeResponse:
        return pb.DescribeResponse(
            protocol_version=wire.PROTOCOL_VERSION, model_version=self._command.version()
        )

    def model_version(self) -> str:
        return self._command.version()

    def evaluate(self, request: pb.EvaluateRequest) -> pb.EvaluateResponse:
        if request.HasField("rows"):
            raise Refused("runs a command, which takes designs_json and not rows.")
        try:
            lines = [f"{json.dumps(json.loads(text))}\n" for text in request.designs_json]
        except (ValueError, RecursionError):
            raise Refused("was sent a design that is not JSON.") from None
        if not lines:
            return pb.EvaluateResponse()
        command, version = self._command, self.model_version()
        # With as many designs as outputs, a line for each output would pass for the right form.
        answers = []
        if not command.has_answered and 1 < len(lines) == len(request.outputs):
            answers += self._answer([lines.pop(0)], request.seconds)
        answers += self._answer(lines, request.seconds)
        if version and not same_model(version, self.model_version()):
            raise Busy("had its script changed during a call.")
        try:
            results = [wire.as_result(answer, request.outputs) for answer in answers]
        except InputError as error:
            raise Refused(f"runs a command with a wrong form of output: {error}") from None
        command.has_answered |= any(result.status == pb.STATUS_OK for result in results)
        return pb.EvaluateResponse(results=results, model_version=version)

    def _answer(self, lines: list[str], seconds: float) -> list[Any]:
        try:  # files, not pipes: neither side can block, and no stray child can hold one open
            with (
                tempfile.TemporaryFile() as stdin,
                tempfile.TemporaryFile() as stdout,
                tempfile.TemporaryFile() as stderr,
            ):
                stdin.write("".join(lines).encode())
                stdin.seek(0)
                return self._run(len(lines), seconds, stdin, stdout, stderr)
        except OSError as error:
            raise Busy(f"could not run {self._command.arguments[0]}: {error.strerror}.") from None

    def _run(
        self, count: int, seconds: float, stdin: IO[bytes], stdout: IO[bytes], stderr: IO[bytes]
    ) -> list[Any]:
        command = self._command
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
        alarm = threading.Timer(seconds or threading.TIMEOUT_MAX, group.kill)
        alarm.daemon = True
        alarm.start()
        status = group.process.wait()
        stopped = group.killed
        alarm.cancel()
        group.kill()
        if status and stopped:
            raise TimedOut(f"the command gave no answer within {seconds:g} s.")
        answers, last_chatter = _read_output(stdout)
        explained = all(isinstance(answer, dict) and answer.get("error") for answer in answers)
        if len(answers) == count and (status == 0 or explained):
            return answers
        if status == 0 and len(answers) > count:
            raise Refused(
                f"runs a command that wrote {len(answers)} JSON lines for {count} designs. "
                f"{_ONE_LINE_EACH} Send anything else to standard error."
            )
        if status == 0 and not command.has_answered and _ALMOST_JSON.fullmatch(last_chatter):
            raise Refused(
                f"runs a command that wrote {last_chatter!r:.100}, which is not a line of JSON. "
                f"{_ONE_LINE_EACH}"
            )
        what = group.ending() if status else f"wrote {len(answers)} JSON lines for {count} designs"
        why = f"the command {what}{_last_words(stderr)}"
        if status == os.EX_TEMPFAIL:
            return [{"error": why, "retry": True}] * count
        raise Crashed(why)


def _read_output(stdout: IO[bytes]) -> tuple[list[Any], str]:
    """The lines that are JSON, and the last of the others, which are the program's chatter."""
    stdout.seek(0)
    answers, last_chatter = [], ""
    for line in stdout:
        text = line.decode("utf-8-sig", "replace").strip()
        try:
            answers.append(json.loads(text))
        except (ValueError, RecursionError):
            last_chatter = text[:1000] or last_chatter
    return answers, last_chatter


def _last_words(stderr: IO[bytes]) -> str:
    stderr.seek(max(stderr.seek(0, os.SEEK_END) - 4096, 0))
    lines = stderr.read().decode(errors="replace").strip().splitlines()
    return f": {wire.reason(' '.join(lines[-3:])[-300:])}" if lines else "."
