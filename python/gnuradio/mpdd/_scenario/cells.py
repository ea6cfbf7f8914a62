"""The cells of a text table, as spreadsheets and scripts save them."""

import csv
import re
from collections.abc import Iterator

from .._base.errors import ScenarioError
from .._base.text import count_words, opened, read_pieces, to_number
from .._base.types import FileName
from .document import is_number

MAX_TABLE_CHARACTERS = 8 << 20
"""Over twice the largest SIM's phases at full precision, or 2 kB for each of the most rays."""
_DELIMITERS = ";\t|,"

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

# A spreadsheet's error values, such as #N/A and #DIV/0!, are cells and not comments.
_COMMENT = re.compile(r'"?(#(?!N/A|[A-Z/0]+[!?])|%|sep=)')


def number_in(text: str) -> float | None:
    number = to_number(text.rstrip("°").replace(",", "."))
    return number if is_number(number) else None


def read_table(file: FileName) -> str:
    kept, size = [], 0
    with opened(file) as stream:
        for piece in read_pieces(stream):
            kept.append(piece)
            if (size := size + len(piece)) > MAX_TABLE_CHARACTERS:
                raise ScenarioError(
                    f"the file is over the limit of {MAX_TABLE_CHARACTERS >> 20} MB for a table"
                )
    return "".join(kept)


def _lines(text: str, most_lines: int, most_cells: int, wanted: str) -> list[tuple[int, str]]:
    """Those with cells, by their numbers. A spreadsheet's empty rows are passed over quickly."""
    lines, number, place = [], 1, 0
    for count, found in enumerate(re.finditer(r"[^\s,;|].*", text)):
        if count == most_lines:
            raise ScenarioError(f"the file is over the limit of {most_lines:,} lines; {wanted}")
        number, place = number + text.count("\n", place, found.start()), found.start()
        line = text[text.rfind("\n", 0, place) + 1 : found.end()]
        if not _COMMENT.match(line.lstrip()):
            lines.append((number, line))
    filled = "\n".join(line.rstrip(_DELIMITERS + " ") for _, line in lines)
    if max(count_words(filled), *map(filled.count, _DELIMITERS)) > most_cells:
        raise ScenarioError(f"the file is over the limit of {most_cells:,} cells; {wanted}")
    return lines


def splits(text: str, most_lines: int, most_cells: int, wanted: str) -> Iterator[list[Row]]:
    """The rows under each delimiter that the text could have, the likeliest first.

    wanted: ends the message about a table that is too large.
    """
    lines = _lines(text, most_lines, most_cells, wanted)
    body = "".join(line for _, line in lines[len(lines) // 2 :])
    # None is for spaces, and for a single column, whose commas are then decimal.
    for delimiter in [*(mark for mark in _DELIMITERS if mark in body), None]:
        rows = []
        for number, line in lines:
            if delimiter:
                filled = [line.rstrip(delimiter + " ")]
                cells = next(csv.reader(filled, delimiter=delimiter, skipinitialspace=True))
            else:
                cells = line.split()
            cells = [cell.strip().strip("\"'") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((number, cells))
        yield rows
