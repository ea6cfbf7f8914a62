"""What the block files of GNU Radio Companion call, in its checks and in generated code."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from gnuradio import gr

from .._base.types import FileName
from .._scenario.scenario import Scenario
from .companion_fields import (
    check_ports,
    profile_fields,
    ris_from_fields,
    scenario_from_fields,
    sim_from_fields,
    untuned_scenario,
)

__all__ = [
    # For generated programs.
    "log_refusal",
    "ris_from_fields",
    "scenario_from_fields",
    "sim_from_fields",
    "untuned_scenario",
]
__all__ += ["accepts", "check_ports", "frame_label", "preview", "profile_fields", "require"]
__all__ += ["scenario_field_type"]


def log_refusal(block_id: str, change: Callable[[], object]) -> None:
    """Makes a slider's change, or logs why not. An exception in a Qt slot would end the program."""
    try:
        change()
    except Exception as error:
        gr.logger(block_id).error(f"change ignored, and the old values hold: {error}")


def _edited_block() -> Any:
    """The block whose expression Companion is evaluating, or None.

    A block file's expressions are given the values of the fields alone, so only the stack has it.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        caller = frame.f_locals.get("self")
        if getattr(type(caller), "is_block", False) and hasattr(caller, "add_error_message"):
            return caller
    return None


def _complain(sentence: str) -> bool:
    """The result for a failed check. Given False, Companion quotes the check's code instead."""
    if (block := _edited_block()) is None:
        return False
    block.add_error_message(sentence)
    return True


def require(condition: Callable[[], object], sentence: str) -> bool:
    """A check that shows the sentence, if the condition is false or cannot be evaluated."""
    try:
        holds = bool(condition())
    except Exception:
        holds = False
    return holds or _complain(sentence)


def accepts(build: Callable[[], object]) -> bool:
    """A check that shows the message of whatever `build` raises."""
    try:
        build()
    except (TypeError, AttributeError):
        return _complain("A field holds the wrong kind of value, or cannot be evaluated.")
    except Exception as error:
        text = str(error)
        return _complain((f"T{text[1:]}" if text.startswith("the ") else text).rstrip(".") + ".")
    return True


def preview(build: Callable[..., object], *arguments: Any) -> object:
    """A variable's value in the editor, or None. The block's own check then gives the cause."""
    try:
        return build(*arguments)
    except Exception:
        return None


def scenario_field_type() -> str:
    """The type of the field `file`. As a file's field, it would turn a Scenario's id into text."""
    block = _edited_block()
    value = block and preview(block.parent_flowgraph.evaluate, block.params["file"].get_value())
    return "raw" if isinstance(value, Scenario) else "file_open"


def frame_label(file: FileName | Scenario, overrides: Mapping[str, Any] | None) -> str:
    """Puts the waveform and size of a scenario's frame on the canvas."""
    scenario = preview(untuned_scenario, file, overrides)
    return f"{scenario.frame}, from" if isinstance(scenario, Scenario) else "Defined By"
