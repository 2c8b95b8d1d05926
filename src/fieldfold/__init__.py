"""fieldfold."""
