"""The typed, validated, immutable description of a problem."""
