"""The words that scikit-learn and SciPy use for a fault, which their users' code matches on.

Each table pairs a pattern in one of our messages with their phrase for the same fault.
"""

import re
from typing import TypeAlias

Phrases: TypeAlias = dict[str, str]

_MUST_BE = "parameter of KernelDensity must be"

SCIKIT_LEARN: Phrases = {
    r"weight NaN is not finite": "Input sample_weight contains NaN",
    r"weight -?inf is not finite": "Input sample_weight contains infinity",
    r"column \d+: NaN is not a finite": "Input X contains NaN",
    r"column \d+: -?inf is not a finite": "Input X contains infinity",
    r"weight \S+ is negative": "Negative values in data passed to `sample_weight`",
    r"all the weights are zero": "Sample weights must contain at least one non-zero number",
    r"(\d+) weights for (\d+) points": r"sample_weight.shape == (\1,), expected (\2,)!",
    r"^sample_weight: expected shape": "Sample weights must be 1D array or scalar",
    r"^the haversine distance takes a": "Haversine distance only valid in 2 dimensions",
    r"^unknown kernel": f"The 'kernel' {_MUST_BE} one of those",
    r"^unknown method": f"The 'bandwidth' {_MUST_BE} a number or one of those",
    r"^the bandwidth \S+ is not": f"The 'bandwidth' {_MUST_BE} positive",
    r"^bandwidth: ": f"The 'bandwidth' {_MUST_BE} valid",
    r"^(algorithm|atol|kernel|leaf_size|metric|metric_params|rtol) must": (
        rf"The '\1' {_MUST_BE} valid"
    ),
}

SCIPY: Phrases = {
    r"(NaN|inf) is not (a )?finite": "array must not contain infs or NaNs",
    r"weight \S+ is negative": "aweights cannot be negative",
    r"\d+ weights for \d+ points": "`weights` input should be of length n",
    r"^weights: expected shape": "`weights` input should be one-dimensional",
    r"^unknown method": "`bw_method` should be 'scott', 'silverman', a scalar or a callable",
    r"queries have (\d+) dimensions, but the references have (\d+)": (
        r"points have dimension \1, dataset has dimension \2"
    ),
    r"^the estimates have": "KDEs are not the same dimensionality",
}


def add_phrase(error: Exception, phrases: Phrases) -> None:
    """End the error's message with their phrase for it, if they have one. Its type stays."""
    message = str(error)
    for pattern, phrase in phrases.items():
        if match := re.search(pattern, message):
            words = match.expand(phrase)
            if words not in message:
                error.args = (f"{message} ({words})",)
            return
