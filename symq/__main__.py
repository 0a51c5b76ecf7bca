"""`python -m symq`."""

import sys

from symq.cli import main

sys.exit(main())
