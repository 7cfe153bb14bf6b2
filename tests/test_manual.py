"""The first examples run, and the reference covers the public interface."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import astropy_ppn as ppn

from .helpers import run_python, whole_systems
from .public_names import MODULES

DOCS = Path(__file__).parents[1] / "docs"
ACCURACY = DOCS.parent / "benchmarks" / "accuracy.py"


def test_quick_start_gives_the_published_deflection(tmp_path):
    """Fomalont & Kopeikin (2003) give 1190 uas, to three digits."""
    script = DOCS / "examples" / "quickstart.py"
    run = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    uas = re.search(r"Deflection by Jupiter +([\d.]+) uas", run.stdout)[1]
    assert float(uas) == pytest.approx(1190, abs=5)


def test_the_readme_example_runs(capsys):
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], {})
    assert "jupiter" in capsys.readouterr().out


def test_the_figure_of_accuracy_does_not_import_the_tests():
    """The extra "docs" lacks what they need."""
    code = """
        import runpy, sys
        import matplotlib
        matplotlib.use("Agg")
        runpy.run_path(sys.argv[1])["plot"]()
        print("tests" in sys.modules)
    """
    assert run_python(code, ACCURACY, cwd=DOCS.parent).strip() == "False"


@whole_systems
@pytest.mark.filterwarnings("ignore:.*dubious year")
def test_the_figure_of_accuracy_is_up_to_date():
    """If not, run ``python benchmarks/accuracy.py --save``."""
    script = runpy.run_path(str(ACCURACY))
    saved, measured = Table.read(script["SAVED"]), script["errors"]()
    assert list(saved["near"]) == list(measured["near"])
    for name in ("radii", *script["CODES"]):  # Rounding moves an error by under 1 nas.
        np.testing.assert_allclose(saved[name], measured[name], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_every_public_function_and_class_has_an_example(module):
    public = {name: getattr(module, name) for name in module.__all__}
    lacking = [
        name
        for name, value in public.items()
        if callable(value) and ">>>" not in value.__doc__
    ]
    assert not lacking


def test_the_reference_lists_every_top_level_name():
    pages = (DOCS / "reference").glob("*.rst")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    listed = re.findall(r"^\.\. \w+:: (?:astropy_ppn\.)?(\w+)", text, re.MULTILINE)
    assert set(ppn.__all__) <= set(listed)
