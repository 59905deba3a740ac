"""Every example in the README and the docs runs, in the order of its page."""

import re
import shlex
from pathlib import Path

import pytest

from diffq.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[2:] for line in lines if line.startswith("$ diffq ")]


def run_command(arguments):
    with pytest.raises(SystemExit) as ending:
        main(arguments)
    assert ending.value.code == 0, shlex.join(arguments)


@every_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            lines_above = "\n" * text.count("\n", 0, block.start(2))  # for the traceback
            exec(compile(lines_above + code, str(page), "exec"), namespace)
        else:
            for arguments in commands(code):
                run_command(arguments)


@every_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@every_page
def test_no_page_installs_the_unrelated_package_of_this_name(page):
    assert not re.search(r"pip install [\"']?diffq(?![-/\w])", page.read_text(encoding="utf-8"))


def test_readme_gives_the_command_that_ci_runs():
    command = (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()[-1]
    assert command in PAGES[0].read_text(encoding="utf-8").splitlines()


def test_continued_commands_are_joined_and_output_is_skipped():
    block = "$ diffq wait --at 1 \\\n    --service 'a;b'  # why\nmean_wait 3\n$ ls\n"
    assert commands(block) == [["wait", "--at", "1", "--service", "a;b"]]
