"""When each partition is planned, and on what."""
