"""The one dispatcher, which runs live and in backtests."""
