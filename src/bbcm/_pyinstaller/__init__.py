"""PyInstaller's hook, which it finds through an entry point."""

from bbcm._pyinstaller._folders import hook_dirs

__all__ = ["hook_dirs"]
