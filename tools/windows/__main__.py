"""Any arguments go to pytest, in place of the whole suite."""

from __future__ import annotations

import json
import os
import subprocess
import sys

from bbcm._dispatch import supported
from windows import system, wheel
from windows.system import ROOT, WORK, run_python


def compare_bits(kernel: str) -> None:
    script = (ROOT / "tools" / "windows" / "bits.py").relative_to(ROOT)
    here, there = (WORK.relative_to(ROOT) / f"{name}.json" for name in ("linux", "windows"))
    environment = os.environ | {"BBCM_KERNEL": kernel}
    subprocess.run([sys.executable, script, here], cwd=ROOT, env=environment, check=True)
    if run_python(script, there, BBCM_KERNEL=kernel):
        sys.exit(f"the {kernel} kernel does not run on Windows")
    ours, theirs = (json.loads((ROOT / path).read_text()) for path in (here, there))
    if differing := [name for name in ours if ours[name] != theirs[name]]:
        sys.exit(f"the {kernel} kernel differs from Linux's in: {', '.join(differing)}")
    print(f"The {kernel} kernel gives the bits that it gives on Linux", flush=True)


def main() -> int:
    system.check_programs()
    system.install_python()
    built = wheel.build().relative_to(ROOT)
    options = [
        "--quiet",
        "--no-index",
        "--no-deps",
        "--force-reinstall",
        "--no-warn-script-location",
    ]
    if run_python("-m", "pip", "install", "--disable-pip-version-check", *options, built):
        sys.exit("the wheel does not install")
    for kernel in supported():
        compare_bits(kernel)
    selection = sys.argv[1:] or ["-n", "auto", "--dist", "worksteal"]
    return run_python(
        "-m", "pytest", "-q", "-p", "no:cacheprovider", *selection, BBCM_TEST_VECTORS="1"
    )


if __name__ == "__main__":
    sys.exit(main())
