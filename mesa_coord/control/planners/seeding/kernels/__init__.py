"""The compiled loops that draw reverse reachable sets and cover them."""
