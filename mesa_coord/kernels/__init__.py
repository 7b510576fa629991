"""Numba functions over flat arrays. They import nothing from the rest of the package."""
