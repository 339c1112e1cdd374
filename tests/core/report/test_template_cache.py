"""The cache of compiled templates, which must never cost a report."""

import jinja2

from sensorfront.report.template_cache import TemplateCache


def render(source, folder):
    loader = jinja2.DictLoader({"page": source})
    environment = jinja2.Environment(loader=loader, bytecode_cache=TemplateCache(folder))
    return environment.get_template("page").render(n=2)


def test_an_edited_template_or_a_damaged_file_is_compiled_again(tmp_path):
    assert render("{{ n + 1 }}", tmp_path / "cache") == "3"
    assert render("{{ n + 2 }}", tmp_path / "cache") == "4"
    (path,) = (tmp_path / "cache").iterdir()
    whole = path.read_bytes()
    for length in (0, 20, 40, len(whole) // 2):
        path.write_bytes(whole[:length])
        assert render("{{ n + 2 }}", tmp_path / "cache") == "4"
        assert len(path.read_bytes()) > len(whole) // 2


def test_a_folder_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert render("{{ n }}", tmp_path / "file" / "cache") == "2"
