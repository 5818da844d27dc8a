"""The transports that gateways and meters share."""
