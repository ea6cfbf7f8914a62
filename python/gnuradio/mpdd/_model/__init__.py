"""The physics: arrays, surfaces, fading profiles and motion, and the paths that they give."""
