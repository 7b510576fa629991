"""Matplotlib plots, and the app. Importing the plots does not load Solara.

- The plots are plain functions of an axis, in `state`, `curves`, `fits` and `figures`.
  `drawing` draws the charts that `reporting.charts` describes.
- A model's page is a `dashboard` around Mesa's controls. Its `components` copy the model's state
  after each step, and a `painter` draws the copies in a thread.
- On the Control page, the `boxes` fill in a `form`. The tab's `desk` starts a `job` for each form,
  and `solving` turns the form into an answer, or into one of the `questions`.

Nothing slow happens in a render, and a render never sets what is being typed.
"""

from .curves import plot_adoption, plot_counts
from .saving import save_plot
from .state import plot_state

__all__ = ["plot_adoption", "plot_counts", "plot_state", "save_plot"]
