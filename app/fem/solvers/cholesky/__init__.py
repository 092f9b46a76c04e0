"""A multifrontal Cholesky factorization, for matrices whose pattern stays the same."""
