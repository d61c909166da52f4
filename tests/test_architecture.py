import ast
import subprocess
import sys
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import offerlab

ROOT = Path(offerlab.__file__).parent
MODELS = {"assortment", "demand", "joint", "pricing", "variety"}
LAYERS = [
    MODELS,
    {"lineup", "repricing"},
    {"files"},
    {"run"},
    {"report"},
    {"advice"},
    {"examples"},
    {"studies"},
    {"display"},
    {"cli"},
]
MAY_USE = {package: set().union(*LAYERS[:depth]) for depth, layer in enumerate(LAYERS) for package in layer}
MAY_USE["run"].add("report")
WITH_PUBLIC_NAMES = MODELS | {"advice", "lineup", "repricing", "display", "examples", "files", "report", "studies"}


def packages_used(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{base}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("offerlab."))


def test_imports_run_one_way():
    uses = {
        (path.relative_to(ROOT).with_suffix("").parts[0], used)
        for path in ROOT.rglob("*.py")
        if path != ROOT / "__init__.py"
        for used in packages_used(path)
        if used in MAY_USE and path.name != "__main__.py"
    }
    assert ("studies", "pricing") in uses
    assert {(user, used) for user, used in uses if used != user and used not in MAY_USE.get(user, ())} == set()


@pytest.mark.slow
def test_the_models_load_no_plotting_no_pyomo_and_none_of_scipys_large_parts():
    program = f"import sys; from offerlab import {', '.join(MODELS)}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "offerlab.pricing" in loaded
    assert not {"matplotlib", "ipywidgets", "pyomo", "seaborn"} & set(loaded)
    assert not {"scipy.ndimage", "scipy.optimize", "scipy.special", "scipy.stats"} & set(loaded)


@pytest.mark.parametrize("package", sorted(WITH_PUBLIC_NAMES))
def test_public_names_are_documented(package):
    module = import_module(f"offerlab.{package}")
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []
