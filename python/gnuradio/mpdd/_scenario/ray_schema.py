"""The scenario keys that belong to ray tracers' files."""

from .._base.schema_rules import TEXT
from .._base.types import Keys

FILE_KEYS: Keys = {"file": TEXT}
"""Those of `paths: {file: NAME, ...}`."""
PATH_KEYS: Keys = {}
"""What a traced path has beside the keys of a typed one."""
