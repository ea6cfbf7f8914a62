"""What every layer uses: errors, types, and reading and writing files."""
