"""The dense float64 model, written straight from the equations of docs/model.md.

It shares no arithmetic with the rest of the module, so that each checks the other in the tests.
`mpdd bench` times it as its baseline, and a sweep takes the radar's Cramér-Rao bound from it.
"""
