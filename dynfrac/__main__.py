"""`python -m dynfrac` is the command `dynfrac`."""

from dynfrac.cli import main

raise SystemExit(main())
