"""A user's `controllers/` and `plant.py` beside our packages of those names."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import cosim
from tests.support import case, scratch, write

MINE = """
import plant
from controllers import helper
from controllers.base import Controller
from plant import Model
from plant.interface import Setpoints
from .helper import KW

class Mine(Controller):
    def decide(self, seen, award):
        return Setpoints(battery_kw=helper.KW + KW + Model().kw() + plant.KW)
"""
PLANT = "KW = 4\nlimit = 3\nclass Model:\n    def kw(self):\n        return limit\n"
CHARGED_KWH = 2 * (5 + 5 + 3 + 4)
COMMAND = "import sys; sys.path.pop(0); from cosim.cli import main; main()"
INITS = [None, "", "from .mine import Mine\n"]


def project(init, **more):
    folder = scratch()
    (folder / "controllers").mkdir()
    files = {"controllers/mine": MINE, "controllers/helper": "KW = 5", "plant": PLANT}
    for name, text in (files | {"controllers/__init__": init} | more).items():
        if text is not None:
            (folder / f"{name}.py").write_text(text)
    site = {"battery": {"capacity_kwh": 1000, "power_kw": 60}}
    write(case(site, hours=2), folder).rename(folder / "site.toml")
    return folder


def python(folder, *arguments, expect=0):
    environment = os.environ | {"PYTHONPATH": str(Path(cosim.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == expect, done.stderr
    return done


def charged(done):
    return {row["battery_charge_kwh"] for row in json.loads(done.stdout)["rows"]}


@pytest.mark.parametrize("init", INITS)
@pytest.mark.parametrize("start", [("-c", COMMAND), ("-m", "cosim")])
def test_both_kinds_work_in_a_worker(start, init):
    kinds = "controllers/mine.py:Mine,controllers.mine:Mine"
    study = "compare", "site.toml", "--controllers", kinds, "--workers", "1", "--json"
    assert charged(python(project(init), *start, *study)) == {CHARGED_KWH}


def test_a_file_finds_its_package_from_another_folder():
    folder = project("")
    kind = f"{folder}/controllers/mine.py:Mine"
    study = "compare", folder / "site.toml", "--controllers", kind, "--workers", "1", "--json"
    assert charged(python(scratch(), "-m", "cosim", *study)) == {CHARGED_KWH}


@pytest.mark.parametrize(
    ("init", "first"),
    [
        *((init, "") for init in INITS),
        *((init, "import plant, controllers.helper") for init in INITS[:2]),
    ],
)
def test_a_script_may_import_its_own_before_or_after_cosim(init, first):
    script = f"""{first}
import cosim, plant
from controllers.mine import Mine
print(cosim.run("site.toml", controller=Mine).summary["system"]["battery_charge_kwh"])
print(cosim.compare("site.toml", controllers=[Mine], workers=1).table["battery_charge_kwh"][0])
plant.KW = 0
print(cosim.run("site.toml", controller=Mine).summary["system"]["battery_charge_kwh"])
"""
    done = python(project(init, script=script), "script.py")
    assert [*map(float, done.stdout.split())] == [CHARGED_KWH, CHARGED_KWH, CHARGED_KWH - 8]


@pytest.mark.parametrize(
    ("kind", "helper", "name"),
    [
        ("controllers.fuel:Mine", "KW = 5", "controllers.fuel"),
        ("controllers.mine:Mine", "from controllers import fuel", "controllers.fuel"),
        ("controllers/mine.py:Mine", "from .fuel import KW", "controllers.fuel"),
        ("controllers/mine.py:Mine", "import plant\nKW = plant.limit", "plant.limit"),
    ],
)
def test_a_true_clash_is_named(kind, helper, name):
    folder = project(None, **{"controllers/fuel": "KW = 5", "controllers/helper": helper})
    said = python(folder, "-m", "cosim", "site.toml", "--controller", kind, expect=2).stderr
    assert f"{name} is both a module of cosim and your" in said
    assert "Rename" in said


def test_a_name_of_ours_is_harmless_until_it_is_asked_for():
    script = "{}\nfrom controllers.base import KW\nimport cosim"
    files = {"controllers/rule": MINE, "controllers/base": "KW = 1"}
    folder = project("", late=script.format("import cosim"), early=script.format(""), **files)
    python(
        folder, "-m", "cosim", "site.toml", "--controller", "controllers/rule.py:Mine", "--strict"
    )
    for name in ("early.py", "late.py"):
        assert "controllers.base is both" in python(folder, name, expect=1).stderr


def test_checking_runs_none_of_it():
    folder = project("raise SystemExit(9)", plant="raise SystemExit(9)")
    kind = 'controller.kind="controllers.mine:Mine"'
    python(folder, "-m", "cosim", "check", "site.toml", "--set", kind)


def test_a_class_of_the_script_takes_the_shared_package_to_a_worker():
    script = """
from controllers import helper  # before cosim, from a folder with no __init__.py
import cosim, plant.interface
class Here:
    def decide(self, seen, award):
        return plant.interface.Setpoints(battery_kw=plant.KW + helper.KW)
print(cosim.compare("site.toml", controllers=[Here], workers=1).table["battery_charge_kwh"][0])
"""
    assert float(python(project(None, script=script), "script.py").stdout) == 2 * (4 + 5)
