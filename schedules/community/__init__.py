"""How a community's partition is planned: its planner, and the controllers that it can run."""
