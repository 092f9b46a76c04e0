"""The two-bar truss of the paper's section 3, solved by the same code as the continuum."""
