"""The figures of the command line. They need no display."""
