"""`python -m gnuradio.mpdd` is the `mpdd` command."""

import sys

from ._cli import main

sys.exit(main())
