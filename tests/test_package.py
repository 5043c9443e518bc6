import ast
import inspect
import tomllib

import pytest
import yaml
from example_recipe import RECIPES
from packaging.requirements import Requirement

import corrcomb
from corrcomb.cli.reading import ReadingFlags

from support import EXAMPLE, ROOT

LAYERS = [
    "choices",
    "errors",
    "notes",
    "yaml_files",
    "files",
    "progress",
    "estimators",
    "engine",
    "readers",
    "backtests",
    "combining",
    "hubs",
    "replication",
    "output",
    "api",
    "cli",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    package = ROOT / "corrcomb"
    paths = [*package.glob(f"{layer}.py"), *package.glob(f"{layer}/**/*.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    used = {module.split(".")[1] for module in modules if module.startswith("corrcomb.")}
    assert paths
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_public_api():
    assert all(getattr(corrcomb, name).__doc__ for name in corrcomb.__all__)
    assert set(corrcomb.Options.__annotations__) == set(inspect.signature(ReadingFlags).parameters)
    with pytest.raises(TypeError, match="Did you mean min_train"):
        corrcomb.backtest(EXAMPLE, mintrain=3)


def test_the_pinned_versions_and_the_citation_cover_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = (ROOT / "requirements-replication.txt").read_text().lower().splitlines()
    pinned = dict(line.split("==") for line in pins if not line.startswith("#"))
    for needed in map(Requirement, project["dependencies"]):
        assert pinned[needed.name] in needed.specifier
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == corrcomb.__version__


@pytest.mark.parametrize("name", RECIPES)
def test_the_example_files_follow_their_recipes(name):
    assert (ROOT / "data" / name).read_text() == RECIPES[name]().to_csv(
        index=False, lineterminator="\n"
    )
