"""Co-simulation of vehicle stability control with Modelica plants and Python controllers.

`__init__.pyi` lists the public names. Packages whose names begin with an underscore are private.
"""

import lazy_loader

# Imported on first use, so that the command line starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
