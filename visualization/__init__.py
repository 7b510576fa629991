"""Plots and Solara apps."""
