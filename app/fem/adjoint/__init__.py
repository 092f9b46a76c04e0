"""Responses with their derivatives: by the cells' densities, and by the places of the nodes."""
