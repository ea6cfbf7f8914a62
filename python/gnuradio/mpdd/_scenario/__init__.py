"""From what users write, in files and in code, to a checked scene."""
