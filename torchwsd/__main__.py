"""`python -m torchwsd`, which is also how torchrun starts training."""

import sys

from torchwsd.cli import main

if __name__ == "__main__":
    sys.exit(main())
