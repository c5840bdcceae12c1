"""What setup.py does with the kernels when the compiler is MSVC. `make windows-check` runs them."""

import runpy
import subprocess
from pathlib import Path

import pytest
from support import ROOT


@pytest.fixture
def build(monkeypatch, tmp_path):
    """Gives the module that holds the kernels, as MSVC is left to compile and link it."""
    pytest.importorskip("Cython")
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path))
    monkeypatch.setenv("PROGRAMFILES(X86)", str(tmp_path / "x86"))
    setup = runpy.run_path("setup.py")

    def run(platform="win-amd64"):
        module = setup["extension"](setup["PACKAGE"] / "_dispatch.pyx")
        setup["give_kernels_to_clang"](module, platform, tmp_path / "objects")
        return module

    return run


def install_clang(folder):
    folder.mkdir(parents=True)
    for name in ("clang", "clang.exe"):
        (folder / name).touch(0o755)


@pytest.mark.parametrize(
    "folder",
    [
        "LLVM/bin",
        "Microsoft Visual Studio/2022/Community/VC/Tools/Llvm/x64/bin",
        "x86/Microsoft Visual Studio/2022/BuildTools/VC/Tools/Llvm/x64/bin",
    ],
)
def test_clang_gets_the_kernels(build, folder, tmp_path, monkeypatch, capsys):
    install_clang(tmp_path / folder)
    commands = []
    monkeypatch.setattr(subprocess, "run", lambda command, check: commands.append(command))
    module = build()
    assert [Path(source).name for source in module.sources] == ["_dispatch.pyx"]
    assert module.extra_objects == [command[-1] for command in commands]
    assert all("-ffp-contract=off" in command for command in commands)
    assert [Path(c[-1]).stem for c in commands if "-mavx2" in c] == ["target_avx2"]
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("has_clang", "platform", "cause"),
    [(False, "win-amd64", "not found"), (True, "win-amd64", "failed"), (True, "win32", "win32")],
)
def test_otherwise_msvc_builds_plain_c(build, has_clang, platform, cause, tmp_path, capsys):
    if has_clang:  # an empty file, which cannot be run
        install_clang(tmp_path / "LLVM/bin")
    module, notice = build(platform), capsys.readouterr().err
    assert "only the slow kernel" in notice
    assert cause in notice
    assert ("BBCM_PLAIN_C", "1") in module.define_macros
    assert (len(module.sources), module.extra_objects) == (6, [])
