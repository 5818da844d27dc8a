"""Questions that take many runs: which controller, which capacity, how much generation."""
