"""Workarounds for defects of the Rumoca version that Sideslip pins.

tests/modelica/test_rumoca_defects.py shows each defect on Rumoca alone. When a new Rumoca makes a
case there fail, delete the repair that the case names. `syntax` and `instances` serve the repairs
of modifiers, and go with the last of them.
"""
