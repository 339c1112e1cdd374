"""Makes a `Simulation` of a source that has `read`, from the files that it names."""

import codecs
import os
import re
import shutil
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePath

from sensorfront.base.errors import InputError, OptionError, listing, suggest
from sensorfront.evaluation.simulation import STDERR, STDOUT, Simulation
from sensorfront.evaluation.sources import Source
from sensorfront.inputs import Inputs
from sensorfront.inputs.code import read_code, script_version
from sensorfront.inputs.datafiles import files_near, read_data
from sensorfront.model.problem import Design

_SCRIPTS = (
    *(".py", ".js", ".mjs", ".cjs", ".ts", ".r", ".jl", ".m", ".rb", ".pl", ".lua", ".jar"),
    *(".sh", ".bash", ".zsh", ".bat", ".ps1", ".awk", ".sed", ".tcl", ".php"),
)
_MOST_DECK_BYTES = 1 << 24


def make_simulation(
    source: Source, files: Sequence[str], outputs: Sequence[str], example: Design, inputs: Inputs
) -> Simulation:
    """Read a source's files, and check that its templates and `read` fit the study."""
    assert source.command is not None
    assert source.read is not None
    try:
        templates = {_inside(name): _text(name, inputs) for name in source.templates}
        read = read_code(source.read, inputs) if isinstance(source.read, str) else source.read
    except InputError as error:
        raise OptionError("", str(error)) from error
    written = {STDOUT, STDERR, *templates}
    if isinstance(read, dict):
        # A copy left by a trial run must not pass for this design's output.
        written |= {_inside(place.file) for place in read.values() if place.file}
        for name in (name for name in outputs if name not in read):
            near = suggest(name, [other for other in read if other not in outputs])
            hint = f" {near}" if near.endswith("?") else ""
            cause = f"has nothing for {name!r}.{hint} Add read.{name} = {{ ... }}"
            raise OptionError("read", f"{cause}, or correct the name." if hint else f"{cause}.")
    scripts = _scripts(source.command, source.templates, inputs)
    given = {}
    for entry in (*files, *source.files, *scripts):
        for name in _names_read(entry, inputs):
            if _inside(name) not in written:
                given[_inside(name)] = inputs.files[name]
    stdin = source.stdin and _inside(source.stdin)
    if stdin and stdin not in (*templates, *given):
        fix = suggest(stdin, [*templates, *given])
        raise OptionError("stdin", f"{stdin!r} is not among the templates and files. {fix}")
    command = [_inside(word, keep_dot=True) if word in scripts else word for word in source.command]
    left_behind = _left_behind([*given, *written], inputs)
    simulation = Simulation(command, templates, given, read, stdin, list(outputs), left_behind)
    try:
        unused = simulation.check(example)
    except InputError as error:
        raise OptionError("templates", str(error)) from error
    if len(unused) == len(example):
        _refuse_unlisted_template(source.command, given, unused, inputs)
    for word in command[1:]:
        is_there = os.path.isabs(word) or _inside(word) in (*given, *written)
        if not is_there and inputs.has(word):
            inputs.note(
                f"the command names {word}, which is not copied into a design's folder. "
                f'If {command[0]} reads it, add files = ["{word}"].'
            )
    if unused and not source.outputs:
        inputs.note(f"no template or argument of {command[0]} uses {listing(unused)}.")
    return simulation


def _refuse_unlisted_template(
    command: Sequence[str], given: Mapping[str, bytes], variables: Sequence[str], inputs: Inputs
) -> None:
    """No variable reaches the program. If a file has a place for one, it was meant to be filled."""
    contents = dict(given)
    for word in command[1:]:
        if word not in inputs.files and inputs.has(word):
            with suppress(OSError), inputs.path(word).open("rb") as file:
                contents[word] = file.read(_MOST_DECK_BYTES)
    # A variable's name, anywhere in one of Jinja's expressions or statements.
    names = "|".join(map(re.escape, variables))
    place = re.compile(rf"\{{[{{%][^{{}}\n]{{0,200}}?(?<!\w)({names})(?!\w)".encode())
    for name, content in contents.items():
        if found := place.search(content):
            raise OptionError(
                "templates",
                f"lacks {name!r}, so its {{{{ {found[1].decode()} }}}} would not be filled in, and "
                f'every design would score the same. Add templates = ["{name}"].',
            )


def check_installed(simulation: Simulation) -> None:
    """Refuse a program that this computer lacks."""
    program = simulation.command[0]
    is_ours = _inside(program) in (*simulation.files, *simulation.templates) and os.sep in program
    if not is_ours and not shutil.which(program):
        fix = "No shell runs it, so give each argument by itself." if " " in program else ""
        raise OptionError(
            "command", f"{program!r} is no program that can be run. {fix or 'Check its path.'}"
        )


def installed_programs(simulation: Simulation) -> dict[str, str]:
    """The version of each program or script that it runs from this computer, and does not copy."""
    program, *arguments = simulation.command
    is_copied = os.sep in program and not os.path.isabs(program)
    paths = [] if is_copied else list(filter(None, [shutil.which(program)]))
    paths += [word for word in arguments if os.path.isabs(word) and word.lower().endswith(_SCRIPTS)]
    versions = {os.path.basename(path): script_version([Path(path)], [])[0] for path in paths}
    return {name: version for name, version in versions.items() if version}


def _left_behind(taken: Collection[str], inputs: Inputs) -> set[str]:
    """The files near the study that a design's folder lacks, by their paths from the study's."""
    if inputs.folder is None:
        return set()
    files = filter(os.path.isfile, files_near(inputs.folder))
    return {Path(os.path.relpath(file, inputs.folder)).as_posix() for file in files} - set(taken)


def _inside(name: str, *, keep_dot: bool = False) -> str:
    """Where a file goes in a design's folder. One from outside the study's goes to the top."""
    path = PurePath(name)
    parts = [path.name] if path.is_absolute() else [part for part in path.parts if part != ".."]
    return ("./" if keep_dot and os.sep in name else "") + "/".join(parts)


def _text(name: str, inputs: Inputs) -> str:
    """A template's text. Bytes in any code page pass through unchanged."""
    content = inputs.read(name)
    inputs.local_files.add(name)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    return content.decode("utf-8-sig", "surrogateescape")


def _scripts(command: Sequence[str], templates: Sequence[str], inputs: Inputs) -> list[str]:
    """The command's words that are relative paths of code, and the modules that those import."""

    def is_code(position: int, word: str) -> bool:
        named = word.lower().endswith(_SCRIPTS) or (position == 0 and os.sep in word)
        ours = not os.path.isabs(word) and _inside(word) not in map(_inside, templates)
        return named and ours and inputs.has(word)

    words = [word for position, word in enumerate(command) if is_code(position, word)]
    _, paths = script_version([inputs.path(word) for word in words], [])
    return [*words, *(os.path.relpath(path, inputs.path("")) for path in paths)]


def _names_read(entry: str, inputs: Inputs) -> list[str]:
    """Read a file, a folder or a pattern, and give the names under which `inputs` has them."""
    paths = read_data([entry], inputs)
    return [name for name, path in inputs.paths.items() if os.path.abspath(path) in paths]
