"""What a frozen program needs, though no import in Python code names it."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

# python-flint has no hook of its own, and its compiled modules import others.
hiddenimports = collect_submodules("flint", lambda name: not name.startswith("flint.test"))
hiddenimports += ["scipy.special.cython_special"]
# NumPy's licences must go wherever the compiled modules do.
datas = collect_data_files("bbcm", includes=["NUMPY_LICENSES.txt"])
# Numba finds this module through an entry point, which is in the metadata.
hiddenimports += ["bbcm._numba"]
datas += copy_metadata("bbcm")
