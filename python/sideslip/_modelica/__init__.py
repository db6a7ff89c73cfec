"""From Modelica source to a model description, or to an FMU through OpenModelica."""
