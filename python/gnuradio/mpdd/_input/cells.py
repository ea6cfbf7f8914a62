"""The cells of a text table, as spreadsheets and scripts save them."""

import csv
import re
from collections.abc import Iterator

from .document import is_number
from .text import to_number

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

# A spreadsheet's error values, such as #N/A and #DIV/0!, are cells and not comments.
_COMMENT = re.compile(r'"?(#(?!N/A|[A-Z/0]+[!?])|%|sep=)')


def number_in(text: str) -> float | None:
    number = to_number(text.rstrip("°").replace(",", "."))
    return number if is_number(number) else None


def splits(text: str) -> Iterator[list[Row]]:
    """The rows under each delimiter that the text could have, the likeliest first."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not _COMMENT.match(line.strip())
    ]
    body = "".join(line for _, line in lines[len(lines) // 2 :])
    # None is for spaces, and for a single column, whose commas are then decimal.
    for delimiter in [*(mark for mark in ";\t|," if mark in body), None]:
        rows = []
        for number, line in lines:
            cells = line.split()
            if delimiter:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            cells = [cell.strip().strip("\"'") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((number, cells))
        yield rows
