"""Runs the README's samples with nothing but the package and Pyomo installed. See `.ci/run`."""

import contextlib
import re
import shlex
import tempfile
import urllib.request
from pathlib import Path

import pyomo.environ as pyo

import rbb_sym as rbb
from rbb_sym.cli import app
from rbb_sym.live.questions import Subject
from rbb_sym.live.server import listen, serving

README = (Path(__file__).parent.parent / "README.md").read_text(encoding="utf-8")


def main():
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
