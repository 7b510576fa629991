"""The colours of all pictures."""

from __future__ import annotations

import numpy as np

from .._util.arrays import Floats

# Okabe and Ito's palette, which stays distinct under every common kind of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")
INK = "#222222"
FAINT = "#B8BCC2"
BLANK = "#F1F2F4"

# From dark to light, so that the order survives printing in grey.
_RAMP = np.array([(23, 55, 130), (0, 114, 178), (0, 158, 135), (140, 195, 80), (250, 205, 50)])


def colour(number: int) -> str:
    """The colour of the choice or curve with this number."""
    return COLOURS[number % len(COLOURS)]


def ramp(shares: Floats) -> list[str]:
    """A colour for each number from 0, the earliest, to 1."""
    stops = np.linspace(0, 1, len(_RAMP))
    channels = np.column_stack([np.interp(shares, stops, channel) for channel in _RAMP.T])
    return ["#{:02X}{:02X}{:02X}".format(*rgb) for rgb in channels.round().astype(int).tolist()]
