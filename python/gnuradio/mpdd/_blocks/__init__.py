"""The blocks that Python builds: hierarchical ones, live control, and displays."""
