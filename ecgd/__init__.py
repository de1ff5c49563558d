"""A headless ECG monitor. The public Python surface is what `__all__` names; all else is internal."""

from typing import TYPE_CHECKING, Any

from ecgd.errors import EcgdError, InputError

if TYPE_CHECKING:
    from ecgd.analyzer import ECGAnalyzer

__all__ = ["ECGAnalyzer", "EcgdError", "InputError", "__version__"]
__version__ = "1.1.0"


def __getattr__(name: str) -> Any:
    # Imported late, so that a command can limit numpy's threads first, and explain a missing core in one line.
    if name == "ECGAnalyzer":
        from ecgd.analyzer import ECGAnalyzer

        return ECGAnalyzer
    raise AttributeError(f"module 'ecgd' has no attribute {name!r}")
