"""Fast kernel sums and density estimates, with an error bound that holds at every query.

`gauss_transform` and `select_bandwidth` need only NumPy. `KernelDensity` stands in for
scikit-learn's class and needs scikit-learn; `gaussian_kde` stands in for SciPy's and needs SciPy.

Examples
--------
>>> import dfgt
>>> dfgt.gauss_transform([0.0, 1.0], bandwidth=1.0).round(4)
array([1.6065, 1.6065])
"""

import importlib as _importlib
import importlib.util as _importlib_util
import typing as _typing

from dfgt._native import __version__ as __version__
from dfgt._transform import gauss_transform
from dfgt.selection import BandwidthSelection, BandwidthWarning, select_bandwidth

__all__ = [
    "BandwidthSelection",
    "BandwidthWarning",
    "KernelDensity",
    "gauss_transform",
    "gaussian_kde",
    "select_bandwidth",
]

if _typing.TYPE_CHECKING:
    from dfgt.neighbors import KernelDensity
    from dfgt.stats import gaussian_kde
else:
    # Each class is imported on first use, as the package that it builds on is slow to import.
    _HOMES = {"KernelDensity": "dfgt.neighbors", "gaussian_kde": "dfgt.stats"}

    # `import *` and `help` fetch every listed name, so list only those that can be had.
    if _importlib_util.find_spec("sklearn") is None:
        __all__.remove("KernelDensity")
    if _importlib_util.find_spec("scipy") is None:
        __all__.remove("gaussian_kde")

    def __getattr__(name: str) -> type:
        if name not in _HOMES:
            raise AttributeError(f"module 'dfgt' has no attribute {name!r}")
        return getattr(_importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
