"""How the command ends when something is wrong, and what it shows while it works."""

import os
import pty
import select
import signal
import subprocess
import sys
import termios
import time

import pytest

from localgibbs.cli import progress
from localgibbs.cli.flags import objects

GRID = "--lattice 8x8 -q 13"
COMMAND = [sys.executable, "-m", "localgibbs"]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("smaple", "No such command"),
        ("sample", "No graph"),
        ("sample missing.csv -q 9", "cannot read missing.csv"),
        ("sample network.csv", "-q 13 or more"),
        ("sample network.csv -q 12 --method lookahead", "q >= 23"),
        ("sample --lattice 2^32x2^32 -q 4 0,0", "q >= 6"),
        ("sample --lattice 8x8 --model ising --coupling 0,1", "0.0,1.0"),
        ("sample --lattice 8x8 --model ising --coupling 0.1,0,0", "2 directions"),
        ("log-partition --lattice 99x99 -q 4", "too wide"),
        (f"log-partition {GRID} --pin 0,0=1 --given 0,0=2", "both 1 and 2"),
        ("sample network.csv -q", "needs a value"),
        ("sample network.csv -q many", "whole number"),
        ("sample network.csv -q 13 --sed 1", "--seed"),
        ("sample network.csv -q 13 --seed 2^64", "2**64 - 1"),
        ("sample network.csv -q 13 --seed 9^999999999", "whole number"),
        ("sample network.csv -q 13 --method fast", "lookahead"),
        ("sample network.csv -q 13 \x1b[2J", "no vertex"),
        ("sample network.csv -q 13 --pin Paris", "Paris=3"),
        ("sample network.csv -q 13 --pin Paris=1 --pin Paris=2", "both 1 and 2"),
        ("sample network.csv -q 13 --pin Paris=1 --pin Lyon=1", "'Lyon'"),
        ("sample network.csv -q 13 --coupling 0.1", "--model ising or potts"),
        ("sample network.csv -q 13 --boundary open", "needs --lattice"),
        ("sample network.csv -q 13 --tls", "needs --object"),
        ("sample network.csv --model ising", "needs --coupling"),
        ("sample network.csv --model ising --coupling km", "['weight']"),
        ("sample network.csv --model ising --coupling 0,1", "decimal point"),
        ("sample network.csv --model ising --coupling nan", "finite"),
        ("sample network.csv --model ising --coupling 1e200 --beta 1e200", "finite"),
        ("sample network.csv --model potts -q 3 --coupling 0 --field 1,2", "each of its 3"),
        ("sample network.csv -q 13 --format xls", "dimacs"),
        ("sample model.uai -q 3", "UAI"),
        ("sample - -q 9 --vertices -", "named twice"),
        ("sample --lattice 2^32x2^32 -q 13", "name some"),
        ("sample --lattice 2^33x2^32 -q 13", "2**64"),
        ("sample --lattice 8by8 -q 13", "100x200"),
        ("sample --lattice 3x4 --neighborhood hexagonal -q 13", "or --boundary open"),
        ("sample --random-regular 9 -q 13", "needs --degree"),
        (f"sample {GRID} 3", "as in 0,0"),
        (f"sample {GRID} --boundary open -1,0", "from 0 to 7"),
        (f"sample {GRID} --header", "there is none"),
        (f"sample {GRID} --object plane", "keep one"),
        (f"sample {GRID} -o out.xlsx", "--to"),
        (f"sample {GRID} -o nowhere/out.csv", "does not exist"),
        (f"sample {GRID} -o .", "directory"),
        (f"sample {GRID} --json --to csv", "contradict"),
        ("sample --object plane --seed 1", "localgibbs create"),
        ("window network.csv -q 13", "needs a lattice"),
        ("window --lattice 2^32x2^32 -q 13", "--shape 8x8"),
        (f"window {GRID} 0,0", "Unexpected argument"),
        (f"window {GRID} --shape 2^20x2^20", "limit"),
        (f"window {GRID} --shape 0x2^80", "limit"),
        (f"window {GRID} --shape 4", "2 dimensions"),
        (f"draw {GRID} -n -1", "at least 0"),
        (f"draw {GRID} -n 2^40", "limit"),
        (f"marginal {GRID} --epsilon 2 0,0", "between 0 and 1"),
        (f"marginal {GRID} --to mar 0,0", "all vertices"),
        (f"render {GRID}", "--output"),
        (f"render {GRID} -o a.jpg", ".png"),
        ("render --lattice 8x8 --model ising --coupling 0.2 --touched 0,0 -o a.png", "'rejection'"),
        ("list --server nowhere", "HOST:PORT"),
        ("list --token-file missing", "--token-file"),
        ("list --token-file network.csv", "one token"),
        ("list --tls-ca missing", "--tls-ca"),
        ("export plane -", "not a pipe"),
    ],
)
def test_a_mistake_is_one_line_with_advice(shell, line, advice):
    assert advice in shell.refusal(line)


def test_a_bug_is_one_line_unless_a_traceback_is_asked_for(shell, monkeypatch):
    monkeypatch.setattr(objects, "model_from", lambda *_: 1 / 0)
    outcome = shell.run(f"sample {GRID}")
    assert (outcome.status, outcome.err.count("\n")) == (70, 1)
    monkeypatch.setenv("LOCALGIBBS_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        shell.run(f"sample {GRID}")


def test_a_closed_pipe_ends_quietly():
    line = [*COMMAND, "window", "--lattice", "600x600", "-q", "300"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_a_terminal_shows_progress_and_ctrl_c_ends_quietly():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    line = "draw --lattice 2^32x2^32 -q 13 -n 2^28 0,0 -o draws.npy"
    process = subprocess.Popen([*COMMAND, *line.split()], stderr=terminal)
    try:
        shown, deadline = b"", time.monotonic() + 120
        while b"/268M" not in shown and time.monotonic() < deadline and process.poll() is None:
            shown += os.read(screen, 4096) if select.select([screen], [], [], 0.1)[0] else b""
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
        shown += os.read(screen, 65536) if select.select([screen], [], [], 0)[0] else b""
    finally:
        process.kill()
        process.wait()
        os.close(screen)
        os.close(terminal)
    assert b"drawing:" in shown
    assert b"\n" not in shown
    assert not os.path.exists("draws.npy")


def test_one_long_call_shows_its_work(capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown, deadline = "", time.monotonic() + 60
    with progress.progress("summing"):
        progress.work_reporter()(2000, 8000)
        while "updates" not in shown and time.monotonic() < deadline:
            time.sleep(0.05)
            shown += capsys.readouterr().err
    assert "2.00k of about 8.00k updates" in shown


def test_the_reasons_for_a_refusal_get_a_line_each_on_a_terminal(shell):
    shell.pretend_terminal("stderr")
    assert shell.run("sample --lattice 2^32x2^32 -q 4 0,0").err.count("\n- ") > 1


def test_a_pipe_gets_no_progress(capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.progress("sampling", 10):
        time.sleep(0.3)
    assert capsys.readouterr().err == ""


def test_a_local_query_loads_neither_grpc_nor_pillow():
    program = f"""
import sys
from localgibbs.cli import main
main("sample {GRID} 0,0".split())
print([name for name in ("grpc", "PIL", "networkx", "redis", "tqdm") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", program]).endswith(b"\n[]\n")
