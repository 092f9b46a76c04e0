"""What runs in the CAD kernel's own process. Nothing here may import MPI."""
