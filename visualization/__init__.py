"""Matplotlib plots, each a plain function of an axis. Importing them does not load Solara."""

from .curves import plot_adoption, plot_counts
from .saving import save_plot
from .state import plot_state

__all__ = ["plot_adoption", "plot_counts", "plot_state", "save_plot"]
