"""The names under which the models that release 0.1 pickled hold their dynamics."""

from .engine.dynamics import CompiledDynamics, PythonDynamics

__all__ = ["CompiledDynamics", "PythonDynamics"]
