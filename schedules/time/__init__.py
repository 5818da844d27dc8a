"""Time series, the calendar of steps, weekly windows and the auctions' days."""
