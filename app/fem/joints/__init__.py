"""Supports, couplings, ties and the loads on facets and nodes."""
