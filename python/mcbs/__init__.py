"""A simulator of wireless links. Build a ``Link``, and pass it to ``simulate``.

The names in ``__all__`` are public, with those of ``dsp``, ``theory`` and ``complexity``.
"""

import lazy_loader

from mcbs import _core
from mcbs._support import moved as _moved

_moved.install()

__version__ = _core.VERSION
# The names in the stub beside this file load on first use (Scientific Python SPEC 1).
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
