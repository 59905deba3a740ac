"""Every example in the README and the docs runs, and the reference matches the product."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer

import diffq as dq
from diffq.cli import main
from diffq.cli._app import app

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)

SHOWN_FILE = re.compile(r"^\$ cat (\S+)\n((?:[^$].*\n)*)", re.MULTILINE)
REMAKE = runpy.run_path(str(ROOT / "validation" / "remake.py"))

TUTORIALS = {"tutorial.md", "log-tutorial.md", "plan-tutorial.md", "check-a-limit.md"}
SHOW_OUTPUT = {"README.md", "sizing.md", "trust.md", "bounds.md", *TUTORIALS}
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(page):
    return page.read_text(encoding="utf-8")


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[2:] for line in lines if line.startswith("$ diffq ")]


def run_command(arguments):
    with pytest.raises(SystemExit) as ending:
        main(arguments)
    assert ending.value.code == 0, shlex.join(arguments)


def run_examples(page):
    text = read(page)
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            lines_above = "\n" * text.count("\n", 0, block.start(2))  # for the traceback
            exec(compile(lines_above + code, str(page), "exec"), namespace)
        else:
            for name, content in SHOWN_FILE.findall(code):
                Path(name).write_text(content, encoding="utf-8")
            for arguments in commands(code):
                run_command(arguments)


def shown_output(page):
    """The lines under each command, and the comments that have a line of Python to themselves."""
    for language, code in BLOCK.findall(read(page)):
        if language == "python":
            yield from re.findall(r"^# (.*)", code, re.MULTILINE)
        else:
            lines = SHOWN_FILE.sub("", code.replace("\\\n", " ")).splitlines()
            yield from (line for line in lines if not line.startswith(("$", "...")))


@every_page
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    run_examples(page)
    if page.name in SHOW_OUTPUT:
        printed = [line.split() for line in "".join(capsys.readouterr()).splitlines()]
        shown = list(shown_output(page))
        assert shown
        assert [line for line in shown if line.split() not in printed] == []


def test_python_reference_lists_exactly_the_public_names():
    sections = re.findall(r"^## `(\S+)`\n(.*?)(?=^## |\Z)", read(DOCS / "python.md"), re.M | re.S)
    listed = {}
    for module, text in sections:
        first_column = "".join(re.findall(r"^\|([^|]*)", text, re.MULTILINE))
        listed[module] = sorted(re.findall(r"`(\w+)`", first_column))
    packages = {f"dq.{name}": getattr(dq, name) for name in dir(dq) if name not in dq.__all__}
    assert listed == {
        name: sorted(module.__all__) for name, module in {"dq": dq, **packages}.items()
    }


def test_command_reference_has_exactly_the_commands_and_options():
    text = read(DOCS / "cli.md")
    offered = typer.main.get_command(app).commands
    parameters = [parameter for command in offered.values() for parameter in command.params]
    flags = {flag for each in parameters for flag in [*each.opts, *each.secondary_opts]}
    options = {flag for flag in flags if flag.startswith("--")} | {"--help", "--version"}
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)) == options
    assert [name for name in offered if f"| `{name}` |" not in text] == []


@pytest.mark.parametrize(
    "contents", [DOCS / "index.md", ROOT / ".mkdocs.yml"], ids=["front", "site"]
)
def test_contents_list_every_page(contents):
    listed = {"index.md", *re.findall(r"(?<![\w/-])[\w-]+\.md", read(contents))}
    assert listed == {page.name for page in PAGES[1:]}


def test_remake_runs_every_script_that_the_docs_quote():
    quoted = {name for page in PAGES for name in re.findall(r"validation/(\w+\.py)", read(page))}
    remade = {command.split()[0] for command in REMAKE["RUNS"].values()}
    assert quoted - remade == {"remake.py", "draw_queues.py", "fit_correction.py"}
    assert [name for name in remade if not (ROOT / "validation" / name).exists()] == []


def test_remake_reports_a_missing_data_file(tmp_path, capsys):
    assert not REMAKE["remake"]("bank_log", tmp_path, tmp_path)
    assert "no bank_call_log_1999_02.txt" in capsys.readouterr().out


@every_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", read(page), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@every_page
def test_no_page_installs_the_unrelated_package_of_this_name(page):
    assert not re.search(r"pip install [\"']?diffq(?![-/\w])", read(page))


def test_readme_gives_the_command_that_ci_runs():
    command = read(ROOT / ".ci" / "run").splitlines()[-1]
    assert command in read(PAGES[0]).splitlines()


def test_continued_commands_are_joined_and_output_is_skipped():
    block = "$ diffq wait --at 1 \\\n    --service 'a;b'  # why\nmean_wait 3\n$ ls\n"
    assert commands(block) == [["wait", "--at", "1", "--service", "a;b"]]
