"""`python -m ratetip`."""

import sys

from ratetip._cli.main import main

sys.exit(main())
