"""Runs the manual: README.md and every page under docs/.

A page's blocks run in order, in one shell and one scratch folder, so `cd`, variables and servers
started with `&` carry over. The folder starts with `deploy/`, `proto/`, and whatever is in
`files/PAGE/` beside this file, which stands for the reader's own files. The page has a network
with only loopback, and a virtual environment of its own. Nothing that it starts outlives it.

    sh, or no language   runs, and every command must succeed
    python               runs as a script of its own
    toml                 must fit the study schema, and is searched for a few hundred evaluations.
                         Without a problem's `name` it is merged into the page's own example, or
                         `example:sst`. Keys outside any table go into `[problem]`.
    json, yaml           must parse
    text or json, right under another block
                         is what that block prints, but for spacing. `...` stands for any text.

Markers are comments right above a block, one to a line:

    <!-- skip: REASON -->     It cannot run here. Its syntax, make's targets, sensorfront's flags,
                              the checkout's paths and a study's keys are still checked, as they
                              are in every block, and in the code inside sentences.
    <!-- smaller: run FLAGS -->
                              Add these to each `sensorfront run`, or other command, in it.
    <!-- status: 2 -->        It must fail, with this exit status.
    <!-- output -->           It is what the block before it prints, although prose parts them.
    <!-- file: PATH -->       Write it to this file, instead of running it.
    <!-- append: PATH -->     Add it to the end of this file, instead of running it.
    <!-- study: STUDY -->     Merge it into `example:NAME` or a study in the folder.
    <!-- then: COMMAND -->    Run this after it, such as a script from `files/` that uses its code.
                              There, `plug_in MODULE` installs a module as a plugin.

To run one page: `pytest tests/system/docs -k tutorial`.
"""

import ast
import json
import os
import re
import subprocess
import tomllib
from contextlib import chdir, contextmanager
from urllib.parse import unquote, urlsplit

import jsonschema
import pytest
import yaml

from sensorfront.registry import Registry
from sensorfront.study.schema import study_schema
from support import ROOT
from system.docs.commands import check_command, simple_commands
from system.docs.pages import manual, read_page
from system.docs.session import HERE, base_studies, can_run_apart, run_page
from system.docs.studies import whole_study

every_page = pytest.mark.parametrize("path", manual(), ids=lambda p: str(p.relative_to(ROOT)))
PARSERS = {"python": ast.parse, "toml": tomllib.loads, "json": json.loads}


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def apart():
    if not can_run_apart():
        lacking("needs `unshare` and its rights")


@pytest.fixture(scope="module")
def schema():
    return jsonschema.Draft202012Validator(study_schema(Registry.discover()))


@contextmanager
def at(place):
    try:
        yield
    except Exception as error:
        error.add_note(f"at {place}")
        raise


def check_links(page):
    for link in page.links:
        scheme, _, name, _, anchor = urlsplit(unquote(link))
        target = page.path.parent / name if name else page.path
        assert scheme or target.exists(), f"{link} leads nowhere"
        if anchor and not scheme:
            assert anchor in read_page(target).anchors, f"{link} names no heading"


def check_text(page, schema):
    for span in page.spans:
        with at(f"`{span}`"):
            check_command(span.split(), whole=False)
    for block in page.blocks:
        with at(block.place):
            if block.language == "sh":
                assert not subprocess.run(["bash", "-n"], input=block.text, text=True).returncode
                for words in simple_commands(block.text):
                    check_command(words, whole=True)
            elif block.language == "yaml":
                list(yaml.safe_load_all(block.text))
            elif block.language in PARSERS and "output" not in block.markers:
                PARSERS[block.language](block.text)
            if block.language == "toml" and not block.path:
                given = HERE / "files" / page.path.stem
                with chdir(given if given.is_dir() else HERE):
                    study, _ = whole_study(block.text, *base_studies(block, page))
                errors = schema.iter_errors(json.loads(json.dumps(study, default=str)))
                assert not [
                    (e.json_path, e.message, *(c.message for c in e.context)) for e in errors
                ]


@every_page
def test_links_lead_somewhere(path):
    check_links(read_page(path))


def test_the_readme_leads_to_every_page():
    reached, ahead = set(), [ROOT / "README.md"]
    while ahead:
        if (path := ahead.pop()) not in reached:
            reached.add(path)
            names = (urlsplit(link).path for link in read_page(path).links if "://" not in link)
            ahead += [(path.parent / name).resolve() for name in names if name.endswith(".md")]
    assert set(manual()) <= reached


@every_page
def test_commands_and_studies_are_well_formed(path, schema):
    check_text(read_page(path), schema)


@every_page
def test_blocks_run(path, tmp_path, apart):
    page = read_page(path)
    runs_node = any(re.search("^node ", block.text, re.MULTILINE) for block in page.blocks)
    if runs_node and not (ROOT / "deploy/node/node_modules").is_dir():
        lacking("needs `make node-example`")
    run_page(page, tmp_path)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[a](missing.md)", "leads nowhere"),
        ("[a](#other)", "names no heading"),
        ("`make nothing`", "no target"),
        ("`tests/nothing.py`", "the checkout has no"),
        ("`sensorfront run STUDY --fast`", "has no --fast"),
        ("<!-- skip -->\n```sh\nfalse\n```", "needs a colon"),
        ("<!-- skip: slow -->\n```sh\nsensorfront run x --seed one\n```", "valid integer"),
        ("<!-- skip: slow -->\n```toml\nsteps = 3\n```", "steps"),
        ("```ruby\nputs 1\n```", "cannot run ruby"),
        ("```sh\nfalse\ntrue\n```", "page.md:3 failed"),
        ("<!-- status: 2 -->\n```sh\ntrue\n```", "failed"),
        ("```python\n1 / 0\n```", "ZeroDivisionError"),
        ('```toml\nexclude = ["Z"]\n```', "problem.exclude"),
        ("```sh\necho 12 apples\n```\n\n```text\n13 ...\n```", "is not what was printed"),
    ],
)
def test_a_mistake_in_a_page_is_caught(text, complaint, tmp_path, schema, apart):
    def check(path):
        page = read_page(path)
        check_links(page)
        check_text(page, schema)
        run_page(page, tmp_path)

    (tmp_path / "page.md").write_text(f"# Title\n\n{text}\n")
    with pytest.raises(Exception, match=complaint):
        check(tmp_path / "page.md")


def test_nothing_outlives_a_page(tmp_path, apart):
    start = "exec 9>held; flock 9; setsid sleep 60 &"
    (tmp_path / "page.md").write_text(f"# Title\n\n```sh\n{start}\n```\n")
    run_page(read_page(tmp_path / "page.md"), tmp_path)
    assert not subprocess.run(["flock", "--nonblock", tmp_path / "work/held", "true"]).returncode
