"""The entry point of `python -m app`."""

import sys

from app.cli.main import main

sys.exit(main())
