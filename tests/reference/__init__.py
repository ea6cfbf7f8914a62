"""The dense float64 model, written straight from the equations of docs/model.md.

It shares no code with the module, so that each checks the other.
"""
