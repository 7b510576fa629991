"""Between Mesa's spaces and our networks.

A space says where agents are, and a network says who influences whom. `reading` makes a network
from a space. `drawing` makes a space for a network, since Mesa's renderers draw nothing else.
"""

from .reading import network_of

__all__ = ["network_of"]
