"""The private modules that older pickles name.

Before format 4, an `Enclosure` and a `MatrixCertificate` were pickled by their module's path. Those
modules have moved, so each old path gets a stand-in that holds the class.
"""

import sys
from types import ModuleType

from .certificate import MatrixCertificate
from .root_discs import Enclosure

_OLD_PATHS = (
    "_api.certificate",
    "_results.certificate",
    "_results.root_discs",
    "_results.core",
    "_results.core.certificate",
    "_results.kinds",
    "_results.kinds.root_discs",
)

for _path in _OLD_PATHS:
    _module = ModuleType(f"sympy_agcd.{_path}")
    vars(_module).update(Enclosure=Enclosure, MatrixCertificate=MatrixCertificate)
    sys.modules.setdefault(_module.__name__, _module)
