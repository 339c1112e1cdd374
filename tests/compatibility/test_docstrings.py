"""Every public Python name is documented, and the examples in its docstring are true."""

import doctest

import numpy as np
import pytest

from compatibility.interface import MODULES
from python_api import every_name

NAMES = {name.title: name for name in every_name()}
WITH_EXAMPLES = [
    title for title, name in NAMES.items() if name.docstring and ">>>" in name.docstring.value
]
MAIN_NAMES = (
    "Algorithm Batch Block Column Crossover Decision Engine Geography Inputs.table Mutation "
    "Picture Problem Repair Sampling Space check_objective check_problem kernel objective"
)


def test_every_public_name_has_a_docstring():
    fields = {  # a field is described among the arguments of its class
        f"{title}.{item.name}" for title, name in NAMES.items() for item in name.items("parameters")
    }
    assert [title for title, name in NAMES.items() if not name.text and title not in fields] == []


def test_every_parameter_is_described():
    undescribed = [
        f"{title}({parameter.name})"
        for title, name in NAMES.items()
        for parameter in name.parameters
        if not name.describe(parameter)
    ]
    assert undescribed == []


def test_no_docstring_describes_a_parameter_that_is_gone():
    stale = [
        f"{title}({item.name})"
        for title, name in NAMES.items()
        for item in name.items("parameters")
        if name.is_callable or name.constructible
        if item.name.lstrip("*") not in [parameter.name for parameter in name.parameters]
    ]
    assert stale == []


def test_every_result_is_described():
    undescribed = [
        title
        for title, name in NAMES.items()
        if name.is_callable and str(name.definition.returns) != "None"
        if not (name.items("returns") or name.items("yields"))
    ]
    assert undescribed == []


def test_the_main_names_have_examples():
    assert set(MAIN_NAMES.split()) - set(WITH_EXAMPLES) == set()


@pytest.mark.parametrize("title", WITH_EXAMPLES)
def test_an_example_runs_as_shown(title, tmp_path, monkeypatch):
    """It starts in an empty folder, with only what the reference says that examples assume."""
    monkeypatch.chdir(tmp_path)
    docstring, path = NAMES[title].docstring, str(NAMES[title].definition.filepath)
    namespace = {"__name__": "__main__", "np": np}
    for module in MODULES:
        if title.partition(".")[0] in module.__all__:
            namespace |= {name: getattr(module, name) for name in module.__all__}
    example = doctest.DocTestParser().get_doctest(
        docstring.value, namespace, title, path, docstring.lineno - 1
    )
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    failed, attempted = runner.run(example, out=report.append)
    assert attempted
    assert not failed, "".join(report)
