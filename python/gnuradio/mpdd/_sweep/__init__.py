"""Monte Carlo experiments: `mpdd.sweep` and `mpdd sweep`. docs/sweeps.md describes them."""
