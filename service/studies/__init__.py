"""Questions that take many runs: which controller, capacity, generation, connection and battery."""
