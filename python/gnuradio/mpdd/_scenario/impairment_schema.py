"""The scenario keys of a radio's impairments."""

from .._base.types import Keys

END_KEYS: Keys = {}
"""What they add to the keys of an end."""
