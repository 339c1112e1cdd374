"""Checks commands without running them: make's targets, our flags, and the checkout's paths."""

import functools
import re
import shlex

import typer

from sensorfront.cli.main import build_app
from sensorfront.registry import Registry
from support import ROOT

CHECKOUT_PATH = re.compile(r"(core|plugins|services|proto|deploy|tests|docs|\.ci)/[\w./-]*")


@functools.cache
def _commands():
    return typer.main.get_command(build_app(Registry.discover())).commands


def simple_commands(script):
    """The words of each command of a script, less its redirections and here-documents."""
    script = re.sub(r"<<-?\s*['\"]?(\w+)['\"]?.*?\n\s*\1$", "", script, flags=re.S | re.M)
    lexer = shlex.shlex(script.replace("\\\n", " ").replace("\n", "\n;"), None, True, True)
    lexer.whitespace_split = True
    words = []
    for word in [*lexer, ";"]:
        if not word or word.strip("();<>|&"):
            words.append(word)
        elif words:
            yield words
            words = []


def check_command(words, whole):
    """A command that is not `whole`, as in a sentence, may lack arguments or have placeholders."""
    for word in words:
        if CHECKOUT_PATH.fullmatch(word) and not re.search("[A-Z]{3}|node_modules", word):
            assert (ROOT / word).exists(), f"the checkout has no {word}"
    while words and (words[0] in ("do", "then", "exec") or re.match(r"\w+=", words[0])):
        words = words[1:]
    program, *arguments = words or [""]
    if program == "make":
        _check_make(arguments)
    elif program.rpartition("/")[2] == "sensorfront":
        _check_ours([word for word in arguments if word != "--debug"], whole)


def _check_make(arguments):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for word in arguments:
        if only := re.fullmatch("ONLY=([a-z_]+)", word):
            assert (ROOT / f"tests/benchmarks/bench_{only[1]}.py").exists(), f"no benchmark {word}"
        elif "=" not in word and not word.startswith("-"):
            assert word in targets, f"make has no target {word!r}"


def _check_ours(arguments, whole):
    if not arguments or arguments[0] in ("COMMAND", "--help", "--version"):
        return
    name, *rest = arguments
    assert name in _commands(), f"sensorfront has no command {name!r}"
    command = _commands()[name]
    flags = {"--help", *(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))}
    for word in rest[: rest.index("--") if "--" in rest else None]:
        if flag := re.match(r"\[?(--[\w-]+)", word):
            assert flag[1] in flags, f"sensorfront {name} has no {flag[1]}"
    if whole and "--help" not in rest and not any("$" in word for word in rest):
        command.make_context(name, rest)
