"""The methods that look for an allocation. `methods.py` says which of them can do what."""
