"""What a frozen program needs, and no import in Python code names."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

# python-flint has no hook of its own, and its compiled modules import others.
hiddenimports = collect_submodules("flint", lambda name: not name.startswith("flint.test"))
# NumPy's licences must go wherever the compiled modules do.
datas = collect_data_files("bbcm", includes=["NUMPY_LICENSES.txt"])
