"""SigMF metadata: what a recording's says, and what holds of it after the channel."""

import itertools
import json
import warnings
from dataclasses import dataclass, field
from typing import Any

import jsonschema

from .._base.errors import ScenarioError, refuse, shown
from .._base.text import MAX_FILE_BYTES, verbatim
from .._base.types import Keys
from .._native import VERSION
from .names import Facts

EXTENSION = {"name": "mpdd", "version": "1.0.0", "optional": True}
"""docs/mpdd.sigmf-ext.md defines it."""
_EXTENSION_FIELDS = {
    "mpdd:oversampling": {"type": "integer", "minimum": 1, "maximum": 2**31},
    "mpdd:offset_hz": {"type": "number", "minimum": -1e12, "maximum": 1e12},
    "mpdd:signal_power_dbfs": {"type": "number", "minimum": -1e12, "maximum": 1e12},
}
_LABEL = "gr-mpdd"
"""Of the annotation that spans a recording which began here, and so tells if it is cut short."""
_START, _COUNT, _FREQUENCY = "core:sample_start", "core:sample_count", "core:frequency"
_HEADER = "core:header_bytes"
_OF_THE_OLD_FILES = (
    *("core:dataset", "core:trailing_bytes", "core:metadata_only"),
    *("core:data_doi", "core:meta_doi", "core:collection"),
)


@dataclass(frozen=True)
class Capture:
    start: int
    """Counted from the file's first sample."""
    centre_hz: float | None
    header_bytes: int


def _given(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if value is not None}


def _check(items: list[Keys], rules: Keys) -> None:
    for key, rule in rules.items():
        validator = jsonschema.Draft7Validator(rule)
        for value in (item[key] for item in items if item.get(key) is not None):
            for error in validator.iter_errors(value):
                raise ScenarioError(f"{key} is {shown(value)}; {error.message[:200]}")
            if value != value:
                refuse(key, value, "a number")


@dataclass(frozen=True)
class Metadata:
    """A SigMF document. Fields that no command uses are neither checked nor changed."""

    document: Keys = field(repr=False)

    @classmethod
    def new(cls, centre_hz: float) -> "Metadata":
        """For samples that had none."""
        # SigMF's schema ends at 1 THz.
        capture = {_START: 0} | ({_FREQUENCY: centre_hz} if abs(centre_hz) <= 1e12 else {})
        annotation = {_START: 0, _COUNT: 0, "core:label": _LABEL}
        return cls({"global": {}, "captures": [capture], "annotations": [annotation]})

    @classmethod
    def read(cls, stream: Any, size: int) -> "Metadata":
        if size > MAX_FILE_BYTES:
            raise ScenarioError("the metadata is over 128 MB")
        content = stream.read(size)
        try:
            document = json.loads(verbatim(content))
        except (json.JSONDecodeError, RecursionError) as error:
            raise ScenarioError(f"the metadata is cut short, or is not JSON: {error}") from None
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise ScenarioError("the metadata has no 'global' section, so it is not SigMF")
        for key in ("captures", "annotations"):
            items = document.setdefault(key, [])
            if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
                refuse(key, items, "a list of objects")
        metadata = cls(document)
        metadata._check_used_fields()
        metadata._check_extensions()
        return metadata

    def _check_used_fields(self) -> None:
        """By the library's schema. Its own `validate` refuses a file for a flaw in any field."""
        from sigmf.schema import get_schema

        schema = get_schema()["properties"]

        def rules(section: str, names: str) -> Keys:
            fields = schema[section].get("items", schema[section])["properties"]
            return {f"core:{name}": fields[f"core:{name}"] for name in names.split()}

        names = "datatype sample_rate num_channels offset trailing_bytes"
        _check([self.document["global"]], rules("global", names) | _EXTENSION_FIELDS)
        _check(self.document["captures"], rules("captures", "sample_start frequency header_bytes"))
        _check(self.document["annotations"], rules("annotations", "sample_start sample_count"))

    def _check_extensions(self) -> None:
        for each in self._extensions():
            if each.get("name") == EXTENSION["name"]:
                if not str(each.get("version")).startswith("1."):
                    refuse("the mpdd extension's version", each.get("version"), "1.x")
            elif each.get("optional") is False:
                warnings.warn(
                    f"the recording requires the SigMF extension {shown(each.get('name'))}, whose "
                    "fields are kept but not used",
                    stacklevel=2,
                )

    def _extensions(self) -> list[Keys]:
        listed = self.get("core:extensions")
        if isinstance(listed, dict):  # As before SigMF 1.0.
            return [{"name": k, "version": str(v), "optional": True} for k, v in listed.items()]
        return [each for each in listed if isinstance(each, dict)] if type(listed) is list else []

    def get(self, key: str) -> Any:
        """A global field, or None."""
        return self.document["global"].get(key)

    def count(self, key: str) -> int:
        """A global field that is a whole number, or 0."""
        return int(self.get(key) or 0)

    def facts(self) -> Facts:
        frame = self.get("mpdd:frame")
        return Facts(
            self.get("core:sample_rate"),
            self.count("mpdd:oversampling") or None,
            self.get("mpdd:offset_hz"),
            self.get("mpdd:signal_power_dbfs"),
            frame if isinstance(frame, dict) else None,
        )

    def _origin(self) -> int:
        """The index of the file's first sample. Some writers count from 0 despite core:offset."""
        first, segments = self.count("core:offset"), self._sorted("captures")
        return first if not segments or segments[0][_START] >= first else 0

    def _sorted(self, section: str) -> list[Keys]:
        items = [item | {_START: int(item.get(_START) or 0)} for item in self.document[section]]
        return sorted(items, key=lambda item: item[_START])

    def captures(self) -> list[Capture]:
        # Where this module wrote a recording and knew no offset, its core:frequency was a guess.
        guessed = self.get("mpdd:offset_hz") is None and any(
            each.get("core:label") == _LABEL for each in self.document["annotations"]
        )
        origin = self._origin()
        return [
            Capture(
                each[_START] - origin,
                None if guessed else each.get(_FREQUENCY),
                int(each.get(_HEADER) or 0),
            )
            for each in self._sorted("captures")
        ]

    def annotated_samples(self) -> int:
        """How many samples the annotations take there to be."""
        ends = (each[_START] + int(each.get(_COUNT) or 0) for each in self._sorted("annotations"))
        return max(ends, default=0) - self.count("core:offset")

    def until(self, samples: int) -> "Metadata":
        """Without what it says of later samples."""
        end, kept = self._origin() + samples, {}
        for section in ("captures", "annotations"):
            kept[section] = [each for each in self._sorted(section) if each[_START] < end]
        for each in kept["annotations"]:
            if each.get(_COUNT):
                each[_COUNT] = min(each[_COUNT], end - each[_START])
        return Metadata(self.document | kept)

    def resampled(self, ratio: float) -> "Metadata":
        """For a dataset with one sample for each `ratio` of these."""
        origin = self._origin()

        def moved(sample: int) -> int:
            return origin + round((sample - origin) / ratio)

        sections = {section: self._sorted(section) for section in ("captures", "annotations")}
        for each in itertools.chain(*sections.values()):
            start = each[_START]
            each[_START] = moved(start)
            if each.get(_COUNT):
                each[_COUNT] = max(moved(start + each[_COUNT]) - moved(start), 1)
        return Metadata(self.document | sections)

    def written(
        self, facts: Facts, datatype: str, channels: int, samples: int, sha512: str
    ) -> bytes:
        """The document for a new dataset, whose samples are numbered as the old one's."""
        from sigmf import SigMFFile

        others = [each for each in self._extensions() if each.get("name") != EXTENSION["name"]]
        about = {"core:recorder": f"gr-mpdd {VERSION}"} | self.document["global"]
        about |= dict.fromkeys(_OF_THE_OLD_FILES) | {
            "core:datatype": datatype + ("" if datatype.endswith("8") else "_le"),
            "core:sample_rate": facts.sample_rate_hz,
            "core:num_channels": channels,
            "core:sha512": sha512,
            "core:extensions": [*others, EXTENSION],
            "mpdd:oversampling": facts.oversampling,
            "mpdd:offset_hz": facts.offset_hz,
            "mpdd:signal_power_dbfs": facts.signal_power_dbfs,
            "mpdd:frame": facts.frame,
        }
        origin = self._origin()
        captures = [_given(each | {_HEADER: None}) for each in self._sorted("captures")]
        annotations = self._sorted("annotations")
        for each in annotations:
            if each.get("core:label") == _LABEL:
                each[_COUNT] = origin + samples - each[_START]
        sections = {"global": _given(about), "annotations": annotations}
        sections["captures"] = captures or [{_START: origin}]
        return f"{SigMFFile(self.document | sections).dumps()}\n".encode()
