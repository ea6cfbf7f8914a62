"""The Qt displays of `mpdd.qt`."""
