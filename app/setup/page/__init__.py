"""The `setup` command: a page in the browser on which a case is built, checked and run."""
