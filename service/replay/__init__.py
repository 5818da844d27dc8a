"""Past years, replayed through the dispatcher."""
