"""MMA, GCMMA, ADMM, continuation and stopping, on plain arrays and a communicator."""
