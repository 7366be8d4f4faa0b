"""The examples in the README, the manual and the docstrings run as they are written."""

import doctest
import importlib
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import nearish
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_COMMAND = {
    **os.environ,
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
}


def examples(language):
    for page in PAGES:
        blocks = re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
        if blocks:
            yield pytest.param("\n".join(blocks), id=page.name)


@pytest.mark.parametrize("script", list(examples("sh")))
def test_shell_examples(script, tmp_path):
    # Building, installing and testing are what has led here.
    script = script.replace("cargo run --release --", "nearish")
    script = re.sub(r"^(scripts/test|pip install|cargo install).*", "", script, flags=re.MULTILINE)
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=WITH_COMMAND, check=True)
    assert any(tmp_path.iterdir())


@pytest.mark.parametrize("script", list(examples("python")))
def test_python_examples(script, tmp_path):
    (tmp_path / "example.py").write_text(script)
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    "module",
    [
        "",
        "._fit",
        "._generators",
        "._index",
        "._points",
        "._quadtree",
        "._simulation",
        "._spread",
        ".dask",
    ],
)
def test_docstrings(module):
    results = doctest.testmod(importlib.import_module(f"nearish{module}"))
    assert results.attempted > 0 and results.failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text()):
        name, _, anchor = link.partition("#")
        name = name or page.name
        assert (page.parent / name).exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / name).read_text(), re.MULTILINE)
            anchors = [heading.lower().replace(",", "").replace(" ", "-") for heading in headings]
            assert anchor in anchors, link


def public_callables():
    for name in set(nearish.__all__) - {"__version__", "State"}:
        item = getattr(nearish, name)
        # Users get these from functions, and never make them.
        if name not in {"Fit", "Graph", "Outbreak", "Points", "Run"}:
            yield item
        if inspect.isclass(item):
            methods = inspect.getmembers(item, inspect.isfunction)
            yield from (method for name, method in methods if not name.startswith("_"))


def test_docstrings_explain_every_argument():
    for item in public_callables():
        text = inspect.getdoc(item)
        entries = re.findall(r"^    (\w[\w, ]*):", text.partition("Args:")[2], re.MULTILINE)
        explained = re.findall(r"\w+", " ".join(entries)) or re.findall(r"`(\w+)`", text)
        arguments = inspect.signature(item).parameters.keys() - {"self", "options"}
        assert arguments <= set(explained), item.__qualname__
