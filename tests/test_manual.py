"""The examples, the tutorial and the code in the manual run as they are written."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tomlkit

from sim_instruments import ScaledClock, SimulatedBench

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "examples/README.md"]
TRUE_BARRIER_EV = 0.85
RECIPE = "[sweep]\nstart_V = 0\nstop_V = 0.5\nstep_V = 0.05\ncompliance_A = 0.01\n"
# What a page's code takes for granted.
GIVEN = """
import schottky
_curve = schottky.read_curves("examples/simulated-series.csv")[0]
voltage_V, current_A = _curve.voltage_V, _curve.current_A
"""


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


def blocks(page, kind):
    return re.findall(f"```{kind}\n(.*?)```", page.read_text("utf-8"), re.S)


def python(folder, *arguments):
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def quoted_eV(printed):
    return float(re.search(r"([\d.]+) ± [\d.]+ eV at 0 K", printed)[1])


@pytest.mark.timeout(600)
def test_the_tutorial_leads_to_the_true_barrier_and_a_figure(folder):
    commands = "".join(blocks(ROOT / "docs/tutorial.md", "sh")).splitlines()
    printed = [python(folder, "-m", "app", *shlex.split(line)[1:]) for line in commands]
    for text in (printed[0], printed[1], printed[-1]):
        assert quoted_eV(text) == pytest.approx(TRUE_BARRIER_EV, abs=0.01)
    assert "not needed" in (folder / "paper/report.html").read_text("utf-8")
    for ending in ("pdf", "csv"):
        assert (folder / f"paper/figures/explanation-tunnelling-1.{ending}").is_file()


def test_the_script(folder):
    printed = python(folder, "examples/analyze_series.py")
    assert quoted_eV(printed) == pytest.approx(TRUE_BARRIER_EV, abs=0.01)
    assert (folder / "barrier.png").read_bytes().startswith(b"\x89PNG")


def test_the_notebook(folder):
    cells = json.loads((ROOT / "examples/series.ipynb").read_text("utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    printed = python(folder / "examples", "-c", code)
    assert quoted_eV(printed) == pytest.approx(TRUE_BARRIER_EV, abs=0.01)


# python.md has a test of its own, which also compares what it prints.
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page.name != "python.md"],
    ids=lambda page: page.name,
)
def test_the_code_of_each_page_runs_on_a_simulated_bench(folder, page):
    with SimulatedBench(clock=ScaledClock(100)) as bench:
        tables = bench.bench_table()
        (folder / "bench.toml").write_text(tomlkit.dumps(tables))
        (folder / "recipe.toml").write_text(RECIPE)
        code = "\n".join(blocks(page, "python"))
        code = re.sub(
            r'"(COM\d+|(ASRL|GPIB|TCPIP|USB)[^"]*::INSTR)"', repr(tables["source"]["address"]), code
        )
        code = code.replace("application.exec()", "application.processEvents()")
        (folder / "page.py").write_text(GIVEN + code, "utf-8")
        assert python(folder, "page.py")
        assert not bench.output_on


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)(?:#([^)]+))?\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings
            ]
