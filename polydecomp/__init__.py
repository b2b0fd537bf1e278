"""Cut tissue outlines into fragments of bounded area for laser microdissection."""

import sys

import lazy_loader

from polydecomp._moved import MovedModules

__version__ = "0.5.0"

# The public names are listed in __init__.pyi. Each loads on first use, so that `polydecomp --help`
# waits for no scientific library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(MovedModules())
