"""Non-CSS quantum code embeddings, their circuits and their thresholds.

The public names stand in `__init__.pyi`. Each is imported on first use, so that importing the
package stays quick.
"""

import lazy_loader as _lazy_loader

__version__ = "2.0.0"
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
