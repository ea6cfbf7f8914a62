"""Starts `mpdd`. It lies outside the package, so that it can say why that does not import."""

import sys

from .stopping import stoppable


@stoppable
def main() -> int:
    try:
        if sys.argv[1:] in (["doctor"], ["doctor", "--json"]):
            from .doctor import report

            return report("--json" in sys.argv)
        from gnuradio.mpdd import _cli
    except ImportError as error:
        print(f"mpdd: {error}\nmpdd: `mpdd doctor` looks for the cause", file=sys.stderr)
        return 2
    return _cli.main()
