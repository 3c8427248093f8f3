"""How far the figures rest on the luck of a short history."""
