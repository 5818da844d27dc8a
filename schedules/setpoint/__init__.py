"""From the partitions' requests to one setpoint that the plant can follow."""
