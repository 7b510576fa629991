"""Whom to pay, and how much. The public names are those of `mesa_coord` itself."""
