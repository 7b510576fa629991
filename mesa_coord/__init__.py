"""Simulate network games on Mesa, test whether they settle, and plan the cheapest rewards."""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._util.openers import OPENERS as _OPENERS
from ._util.pickles import install_aliases as _install_aliases

__version__ = "0.4.0"
_install_aliases()
_OPENERS["fit"] = lambda given: importlib.import_module(f"{__name__}.estimation").read_fit(given)

if TYPE_CHECKING:
    from ._api import *
else:

    def __getattr__(name: str) -> Any:
        # Loaded on first use, so that `mesa-coord --help` does not wait for Mesa and Numba.
        is_module = any(Path(folder, name).exists() for folder in __path__)
        if is_module or Path(__file__).with_name(f"{name}.py").exists():
            return importlib.import_module(f"{__name__}.{name}")
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module(f"{__name__}._api")
            if name == "__all__" or name in api.__all__:
                return globals().setdefault(name, getattr(api, name))  # found at once next time
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return ["__version__", *__getattr__("__all__")]


# In a checkout, `models` and `visualization` lie beside this folder, not inside it.
_root = Path(__file__).parent.parent
if (_root / "pyproject.toml").is_file() and (_root / "models").is_dir():
    __path__.append(str(_root))
