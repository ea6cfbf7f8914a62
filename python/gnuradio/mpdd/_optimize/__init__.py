"""Computing the phases of the surfaces."""
