"""Cascades in draws, and what each level of reward would have lost in them."""
