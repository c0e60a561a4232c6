"""The commands where the machine, and not the model, is at fault."""

import json
import os
import stat
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

import rbb_sym as rbb
from rbb_sym import cli
from rbb_sym.cli import processes, reading
from rbb_sym.solving import sweep_checkpoint
from rbb_sym.solving.question import Question
from rbb_sym.solving.running import interruptible

LINE = '[variables]\nID = [0, 1]\n[parameters]\np = 1\n[minimize]\n"σ" = "p * ID"\nb = "1 - ID"'
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and file modes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.toml").write_text(LINE, encoding="utf-8")


def run(command):
    return CliRunner().invoke(cli.app, command.split(), catch_exceptions=False)


def launch(command, **streams):
    program = [sys.executable, "-c", "from rbb_sym.cli import main; main()", *command.split()]
    return subprocess.run(program, stderr=subprocess.PIPE, text=True, **streams)


@posix
@pytest.mark.parametrize("command", ["--help", "solve line.toml --designs 3 --csv out.csv --json -"])
def test_a_closed_pipe_changes_nothing_and_a_full_disk_is_bad_output(command):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, open("/dev/full", "w") as full:
        closed, filled = launch(command, stdout=pipe), launch(command, stdout=full)
    assert closed.returncode == 0 and "Error" not in closed.stderr
    assert filled.returncode == 2 and "No space left" in filled.stderr and "Traceback" not in filled.stderr
    assert Path("out.csv").exists() == ("--csv" in command)


def test_a_crash_is_not_a_false_claim(monkeypatch):
    monkeypatch.setattr(cli, "app", lambda: 1 / 0)
    monkeypatch.setattr(cli.gc, "set_threshold", lambda _: None)
    for name in "stdout", "stderr":
        monkeypatch.setattr(sys, name, None)
    with pytest.raises(SystemExit, match="5"):
        cli.main()


def test_a_result_prints_under_cp1252(monkeypatch):
    result = rbb.solve("line.toml", designs=3)
    with open("out.txt", "w", encoding="cp1252") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        print(result)
    assert "\\u03c3" in (text := Path("out.txt").read_text("ascii")) and "-----" in text


def test_a_legacy_console_gets_no_escape_codes(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert "\x1b" in run("solve line.toml --designs 3").stdout
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: True)
    assert "\x1b" not in run("solve line.toml --designs 3").stdout


@posix
def test_a_file_keeps_its_mode_and_does_not_start_with_id():
    Path("line.toml").write_text(LINE.replace("σ", "a"))
    Path("out.csv").touch(0o600)
    assert run("solve line.toml --designs 3 --csv out.csv").exit_code == 0
    assert stat.S_IMODE(os.stat("out.csv").st_mode) == 0o600
    assert Path("out.csv").read_text().startswith('"ID",')


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(processes, "sys", type("sys", (), {"platform": "win32"}))
        with processes.local_processes(100) as pool:
            assert pool._max_workers == 61


def test_every_entry_point_names_the_switch_that_disables_the_kernels():
    rbb.solve("line.toml", designs=3).save("run.json")
    Path("rows.csv").write_text("ID\n0.5\n")
    script = """if True:
        import rbb_sym as rbb
        from typer.testing import CliRunner
        from rbb_sym.cli import app

        problem, one = rbb.load_model("line.toml").compile(), __import__("numpy").ones((1, 1))
        for call in (
            lambda: rbb.solve("line.toml"),
            lambda: rbb.solve("line.toml", ideal=(0, 0)),
            lambda: rbb.sweep("line.toml", {"p": [1, 2]}),
            lambda: rbb.Explorer("line.toml").ideal,
            lambda: rbb.audit("line.toml", [[0.5]]),
            lambda: problem.enclose(one, one),
            lambda: problem.approach(one),
        ):
            try:
                call()
            except rbb.InputError as error:
                assert "NUMBA_DISABLE_JIT" in str(error)
            else:
                raise AssertionError(call.__code__.co_firstlineno)
        for command in (
            "solve line.toml",
            "inspect line.toml",
            "sweep line.toml --vary p=1,2",
            "audit line.toml rows.csv",
            "verify run.json --proofs",
        ):
            ran = CliRunner().invoke(app, command.split(), catch_exceptions=False)
            needless = command.startswith("verify") and ran.exit_code == 0
            assert needless or (ran.exit_code == 2 and "NUMBA_DISABLE_JIT" in ran.output), command
    """
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ran = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


def starve(*_):
    raise MemoryError


def test_memory_that_runs_out_before_the_search_is_a_limit(monkeypatch):
    monkeypatch.setattr(Question, "problem", starve)
    assert run("solve line.toml --json run.json").exit_code == 4
    assert json.loads(Path("run.json").read_text())["status"] == "memory_limit"
    monkeypatch.setattr(reading, "read_model", starve)
    assert (ran := run("solve line.toml")).exit_code == 4 and "memory ran out" in ran.output


def test_a_sweep_keeps_its_runs_when_memory_runs_out(monkeypatch):
    add = sweep_checkpoint.SweepCheckpoint.add
    monkeypatch.setattr(sweep_checkpoint.SweepCheckpoint, "add", lambda *arguments: starve(add(*arguments)))
    study = rbb.sweep("line.toml", {"p": [1, 2]}, designs=3)
    assert [each.result.status for each in study.runs] == ["certified", "memory_limit"]


def test_a_sweep_keeps_its_runs_when_its_checkpoint_cannot_be_replaced(monkeypatch):
    def held_open(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(sweep_checkpoint, "SAVE_SECONDS", 0)
    monkeypatch.setattr(os, "replace", held_open)
    ran = run("sweep line.toml --vary p=1,2 --designs 3 --checkpoint saved.json")
    assert ran.exit_code == 0 and "2 certified" in ran.stdout
    assert ran.stdout.count("The checkpoint was not saved") == 1


def test_an_interrupted_sweep_does_no_work_for_the_runs_that_never_start():
    with interruptible() as interrupt:
        interrupt.set()
        study = rbb.sweep("line.toml", {"p": range(1, 1501)})
    assert len(study.runs) == 1500 and not any("tape" in vars(each.result.model) for each in study.runs)
    assert study.runs[-1].result.model.parameters == {"p": 1500}
    assert "first 20 runs" in (text := str(study)) and len(text.splitlines()) < 40


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--time-limit 0.01", "time limit of 0.01 s"),
        ("--memory-limit 0.01", "memory limit"),
        ("", "Interrupted"),
    ],
)
def test_a_limit_or_a_signal_ends_the_reading_of_a_model(monkeypatch, flags, message):
    def endless(*_):
        with interruptible() as interrupt:
            if not flags:
                interrupt.set()
        ballast, end = b"x" * 50_000_000, time.monotonic() + 30
        while ballast and time.monotonic() < end:
            pass
        pytest.fail("it was never ended")

    monkeypatch.setattr(reading, "GRACE_SECONDS", 0.01)
    monkeypatch.setattr(reading, "read_model", endless)
    threads = threading.active_count()
    assert (ran := run(f"solve line.toml {flags}")).exit_code == 4 and message in ran.output
    assert threading.active_count() <= threads
