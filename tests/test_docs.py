"""Runs the examples in the README and the docs.

A block whose first line is `# NAME.ext` is saved under that name. Other `python` blocks are
executed, and so are the `cosim` commands in `sh` blocks. A `text` block after a command must be
part of its output. Commands that take minutes stand in `console` blocks, and are only parsed.
"""

import re
import runpy
import shlex
import shutil

import pytest
import typer

from cosim import cli
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        if found := re.search(r"(?:^|-m )cosim (.*)", line):
            yield cli._with_command(shlex.split(found[1], comments=True))


@each_page
def test_examples(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    names, printed, group = {"__name__": "example"}, "", typer.main.get_command(cli.app)
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)
    for language, block in blocks:
        if saved := re.match(r"# (\S+\.\w+)\n", block):
            (tmp_path / saved[1]).write_text(block.removeprefix(saved[0]), encoding="utf-8")
        elif language == "python":
            exec(block, names)
        elif language == "sh":
            for arguments in commands(block):
                assert not group.main(arguments, standalone_mode=False), arguments
        elif language == "console":
            for name, *arguments in commands(block):
                group.commands[name].make_context(name, arguments)
        elif language == "text":
            assert [line for line in block.splitlines() if line not in printed + "..."] == []
        printed += capsys.readouterr().out


@each_page
def test_generated_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    updated = runpy.run_path(ROOT / "scripts" / "update_docs.py")["updated"]
    assert updated(text) == text, "run scripts/update_docs.py"
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_ci_runs_the_readmes_test_command():
    (line,) = (line for line in PAGES[0].read_text("utf-8").splitlines() if "bin/pytest" in line)
    assert line in (ROOT / ".ci" / "run").read_text()
