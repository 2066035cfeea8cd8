import ast
import re
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import packages_distributions

import pytest

from tests.conftest import REPOSITORY

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]


def run(*arguments, **options):
    result = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def normalised(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


@pytest.mark.slow
@pytest.mark.parametrize("form", ["wheel", "git"])
def test_an_installed_copy_builds_outside_the_checkout(tmp_path, erp_sqlite, eer_configs, form):
    pip = (sys.executable, "-m", "pip", "--quiet")
    if form == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, REPOSITORY)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{REPOSITORY.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    python, r2eg = tmp_path / "env/bin/python", tmp_path / "env/bin/r2eg"
    run(*pip, "--python", python, "install", "--no-deps", package)
    # Borrow the libraries, which take a minute to install. The next test holds their list.
    (site,) = tmp_path.glob("env/lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    assert str(site) in run(python, "-c", "import r2eg; print(r2eg.__file__)", cwd=tmp_path)
    summary = run(
        r2eg, "build", erp_sqlite, "-c", eer_configs / "erp.json", "-o", "out", cwd=tmp_path
    )
    assert "LEvent" in summary
    assert (tmp_path / "out" / "import.args").is_file()


def test_every_imported_library_is_declared_and_locked():
    imported = set()
    for path in (REPOSITORY / "r2eg").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    distributions = packages_distributions()
    used = {
        normalised(distributions[name][0]) for name in imported - {"r2eg", *sys.stdlib_module_names}
    }
    requirements = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["mysql"]
    declared = set(map(normalised, requirements))
    lock = (REPOSITORY / "requirements.lock").read_text()
    assert used <= declared <= set(map(normalised, lock.splitlines()))
    assert "://" not in lock
