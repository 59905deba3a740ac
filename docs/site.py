"""Hooks for mkdocs: the reference is made from the docstrings, and formulas become MathML.

Both happen as the site is built, so that a page needs nothing from the network.
"""

import html
import re
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

import diffq as dq

TOP_LEVEL = {
    "queues": ("Queues and laws", "model laws processes errors"),
    "waits": ("Waits, simulation and limits", "analysis exact approx"),
    "staffing": ("Servers, staffing and files", "staffing tables"),
}
FORMULA = re.compile(r'<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>', re.DOTALL)


def reference_pages() -> dict[str, tuple[str, list[str]]]:
    """Each page's title, and the full names that it documents."""
    pages = {}
    for page, (title, packages) in TOP_LEVEL.items():
        names = [name for package in packages.split() for name in dq._NAMES[package].split()]
        pages[page] = title, [f"diffq.{name}" for name in names]
    pages["waits"][1].insert(1, "diffq.analysis.Distribution")  # what `Wait.sojourn` gives
    for package in dq._PACKAGES:
        names = getattr(dq, package).__all__
        pages[package] = f"dq.{package}", [f"diffq.{package}.{name}" for name in names]
    return pages


def on_files(files: Files, config: Any) -> Files:
    for page, (title, names) in reference_pages().items():
        text = "\n\n".join([f"# {title}", *(f"::: {name}" for name in names)])
        files.append(File.generated(config, f"reference/{page}.md", content=text))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """In the list of public names, each leads to its docstring."""
    if page.file.src_uri != "python.md":
        return markdown
    lines, module = [], None
    for line in markdown.splitlines():
        if line.startswith("## "):
            module = (found := re.fullmatch(r"## `dq(\S*)`", line)) and f"diffq{found[1]}"
        if module and line.startswith("| `"):
            names, rest = line[1:].split("|", 1)
            linked = re.sub(r"`(\w+)`", rf"[`\1`][{module}.\1]", names)
            line = f"|{linked}|{rest}"
        lines.append(line)
    return "\n".join(lines)


def on_page_content(content: str, **_: Any) -> str:
    def as_mathml(formula: re.Match[str]) -> str:
        display = "block" if formula[1] == "div" else "inline"
        mathml = convert(html.unescape(formula[2]), display=display)
        return f'<{formula[1]} class="formula">{mathml}</{formula[1]}>'

    return FORMULA.sub(as_mathml, content)
