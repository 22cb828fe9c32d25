"""Fast kernel sums and density estimates, with an error bound that holds at every query.

`Density`, `gauss_transform`, `KernelMatrix` and `select_bandwidth` need only NumPy.
`KernelRegression`, `MeanShift` and `KernelDensity`, which stands in for scikit-learn's class, need
scikit-learn. `gaussian_kde` stands in for SciPy's and needs SciPy, and `dfgt.dask` needs Dask.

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
from dfgt.density import Density
from dfgt.matrix import KernelMatrix
from dfgt.selection import BandwidthSelection, BandwidthWarning, select_bandwidth

__all__ = [
    "BandwidthSelection",
    "BandwidthWarning",
    "Density",
    "KernelDensity",
    "KernelMatrix",
    "KernelRegression",
    "MeanShift",
    "gauss_transform",
    "gaussian_kde",
    "select_bandwidth",
]

if _typing.TYPE_CHECKING:
    from dfgt.cluster import MeanShift
    from dfgt.neighbors import KernelDensity
    from dfgt.regression import KernelRegression
    from dfgt.stats import gaussian_kde
else:
    # Each of these is imported on first use, as the package that it builds on is slow to import.
    _HOMES_AND_NEEDS = {
        "KernelDensity": ("dfgt.neighbors", "sklearn"),
        "KernelRegression": ("dfgt.regression", "sklearn"),
        "MeanShift": ("dfgt.cluster", "sklearn"),
        "gaussian_kde": ("dfgt.stats", "scipy"),
    }

    # `import *` and `help` fetch every listed name, so list only those that can be had.
    for _name, (_, _need) in _HOMES_AND_NEEDS.items():
        if _importlib_util.find_spec(_need) is None:
            __all__.remove(_name)

    def __getattr__(name: str) -> object:
        if name == "dask":
            return _importlib.import_module("dfgt.dask")
        if name not in _HOMES_AND_NEEDS:
            raise AttributeError(f"module 'dfgt' has no attribute {name!r}")
        home, _ = _HOMES_AND_NEEDS[name]
        return getattr(_importlib.import_module(home), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
