"""Results to matplotlib figures. Each function takes a result and returns its axes; `__init__.pyi` lists them."""

import lazy_loader

from stabkit.plots import backend

backend.import_matplotlib()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
