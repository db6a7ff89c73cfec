"""Co-simulation of vehicle stability control with Modelica plants and Python controllers."""
