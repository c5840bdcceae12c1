import csv
import os
import signal
import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path

import pytest
from flint import arb, ctx

ROOT = Path(__file__).resolve().parents[1]


def reference(name):
    with (ROOT / "tests" / "data" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def printed(text):
    """The ball of numbers within a unit in the last place of `text`."""
    with ctx.workprec(600):
        return arb(text, f"1e{Decimal(text).as_tuple().exponent}")


def run_python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments],
        capture_output=True,
        text=True,
        # A child pytest that took itself for a parallel worker would turn its benchmarks off.
        env={k: v for k, v in os.environ.items() if "XDIST" not in k} | environment,
        cwd=ROOT,
        check=False,
    )


def output_of(program, **environment):
    done = run_python("-c", program, **environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def assert_interruptible(statement):
    """Ctrl-C ends `statement`, which would run for minutes, and flint's precision is kept.

    The deadline only tells an answer from a hang; it is no measure of speed.
    """
    if os.name != "posix":
        pytest.skip("needs SIGINT")
    program = (
        "import signal, bbcm, flint, numpy as np\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "bbcm.certified, bbcm.stehfest, bbcm.montecarlo, bbcm.finite\n"
        "flint.ctx.prec = 77\n"
        "try:\n"
        "    print('started', flush=True)\n"
        f"    {statement}\n"
        "except KeyboardInterrupt:\n"
        "    print('interrupted', flint.ctx.prec)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=10)[0] == "interrupted 77\n"
        finally:
            child.kill()
