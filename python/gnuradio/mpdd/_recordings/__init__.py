"""Recordings of a radio's samples, and what the commands do with them."""
