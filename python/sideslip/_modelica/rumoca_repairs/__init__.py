"""Workarounds for defects of the Rumoca version that Sideslip pins.

Each repair names the case of tests/modelica/test_rumoca_defects.py that shows its defect on Rumoca
alone, as in "Defect: `dotted_modifier`". When a new Rumoca makes that case fail, delete the repair.
`instances` serves the repairs of modifiers, and goes with the last of them.
"""
