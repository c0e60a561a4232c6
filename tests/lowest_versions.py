"""Runs the README's samples with nothing but the package and Pyomo installed. See `.ci/run`."""

import contextlib
import re
import shlex
import tempfile
import urllib.request
from pathlib import Path

import openpyxl
import pyomo.environ as pyo
from openpyxl.workbook.defined_name import DefinedName

import rbb_sym as rbb
from rbb_sym.cli import app
from rbb_sym.live.questions import Subject
from rbb_sym.live.server import listen, serving

README = (Path(__file__).parent.parent / "README.md").read_text(encoding="utf-8")


def save_plan():
    """The workbook that the README names."""
    book = openpyxl.Workbook()
    book.active.append(["Size", 1])
    book.active.append(["Cost", "=1+(B1-2)^2"])
    for name, value in {"adj": "Sheet!$B$1", "opt": "Sheet!$B$2", "typ": "2", "neg": "1"}.items():
        book.active.defined_names.add(DefinedName(f"solver_{name}", attr_text=value, hidden=True))
    book.save("plan.xlsx")


def main():
    save_plan()
    for sample in re.findall(r"^```python\n(.*?)^```", README, re.S | re.M):
        exec(sample, {})
    commands = re.findall(r"^rbb-sym (.*)", README, re.M)
    for command in [*commands, "solve --help", "solve zdt1 --designs 5 --plot front.png"]:
        assert not app(shlex.split(command, comments=True), standalone_mode=False), command
    with listen(0) as listener, serving(Subject(rbb.load_model("zdt1"), ("zdt1",)), listener) as address:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert b"script.js" in direct.open(address).read()
        assert b'"certified"' in direct.open(address.replace("/?", "/ask?tab=a&turn=1&"), b"{}").read()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 3))
    model.cost = pyo.Objective(expr=2 * model.x)
    model.need = pyo.Constraint(expr=model.x >= 1)
    assert abs(rbb.solve(rbb.from_pyomo(model)).values[0, 0] - 2) < 1e-6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main()
