"""The first release's name for `torchwsd.io.decoding`."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("torchwsd.io.decoding")
