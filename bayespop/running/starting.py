"""Load the libraries sooner, in a process that is bayespop's own."""

import atexit
import gc
import sys
from importlib import import_module


def load(*modules: str) -> None:
    """Import these with Python's collector paused, and spare it from searching their objects again and again.

    A process that already has the libraries is someone else's, and is left as it is.
    """
    if "xarray" in sys.modules or not gc.isenabled():
        return
    gc.disable()
    try:
        for module in modules:
            import_module(module)
        gc.freeze()
        atexit.register(gc.freeze)  # or the last collection would search all that was loaded since
    finally:
        gc.enable()
