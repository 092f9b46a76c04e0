"""The solid shape: extract, re-mesh, check and export."""
