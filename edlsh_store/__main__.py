"""`python -m edlsh_store` is the `edlsh` command."""

import sys

from edlsh_store.cli import main

if __name__ == "__main__":
    sys.exit(main())
