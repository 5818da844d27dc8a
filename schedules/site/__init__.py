"""What a site consists of: the battery, its connection, communities, tariffs and generators; and a plan."""
