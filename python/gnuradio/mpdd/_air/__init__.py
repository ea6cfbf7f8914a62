"""The virtual air: a scene with many nodes, which radio programs join."""
