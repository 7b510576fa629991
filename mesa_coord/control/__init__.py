"""Whom to pay, and how much."""
