"""Fractional-order epidemic models: solve them, analyse them and check claims about them.

The public names are those in ``__init__.pyi``. Each loads on first use, so that a plain solve
never pays for SymPy, pandas or matplotlib.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
