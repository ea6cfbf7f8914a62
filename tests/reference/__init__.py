"""The parts of the dense float64 model that only the tests use: scenes and bursts.

The rest is `gnuradio.mpdd._reference`. Neither shares code with the module, so that each checks
the other.
"""
