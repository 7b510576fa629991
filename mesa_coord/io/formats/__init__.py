"""Graph formats: files that say themselves what they hold.

A format is known by a sign in its text, never by the file's name. To add one, write a function
from the text to `Edges`, and list it with its sign in `choosing`.
"""

from .choosing import read_format

__all__ = ["read_format"]
