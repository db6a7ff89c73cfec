import subprocess
import sys

SCRIPT = """
import sys
from sideslip._control.catalogue import CONTROLLERS, ESTIMATORS, controller_class
import sideslip._vehicle.catalogue
for name in CONTROLLERS | ESTIMATORS:
    controller_class(name)
print(*{"casadi", "scipy", "control"} & sys.modules.keys())
"""


def test_loading_the_built_in_blocks_imports_no_slow_library():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True)
    assert not done.stdout.split()
