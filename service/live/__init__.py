"""The dispatcher beside a real or simulated battery: its feeds, its store and its jobs."""
