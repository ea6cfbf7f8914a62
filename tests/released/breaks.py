"""Compares what a release recorded with what today's build gives. Additions are no break."""

import math


def breaks(old, new, where=""):
    """A line for each break.

    A mapping may gain keys, a list may grow at its end, and a null stands for anything. Under the
    key `is`, the value must be equal. `required` may only shrink. Each overload needs a match.
    """
    key = where.rpartition("/")[2]
    if key != "is" and isinstance(old, float) and isinstance(new, float):
        # NumPy's sines differ in their last bit from one processor to another.
        if not math.isclose(old, new, rel_tol=1e-12):
            yield f"{where} was {old!r}, and is {new!r}"
    elif key == "is" or not isinstance(old, dict | list) or type(old) is not type(new):
        if old != new and (old is not None or key == "is"):
            yield f"{where} was {old!r}, and is {new!r}"
    elif key == "required":
        yield from (f"{where} now has {name}" for name in new if name not in old)
    elif key == "overloads" and new:
        for each in old:
            yield from min((list(breaks(each, other, f"{where}/")) for other in new), key=len)
    else:
        old, new = (
            dict(enumerate(each)) if isinstance(each, list) else each for each in (old, new)
        )
        for name, value in old.items():
            if name in new:
                yield from breaks(value, new[name], f"{where}/{name}")
            else:
                yield f"{where}/{name} is gone"
