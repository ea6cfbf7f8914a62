"""Links and radars on the kernels: NumPy arrays in, or a whole flowgraph run."""
