package Sideslip "Vehicle models for the design of stability control"
  constant Units.Acceleration gravity = 9.81 "Acceleration of gravity";
  constant Units.Density air_density = 1.2 "Density of the air";

  annotation (Documentation(info="<html>
<p>Five vehicle plants with the same inputs, and three tyres for the nonlinear ones. The library
needs no other.</p>
<p>Begin with the <a href=\"modelica://Sideslip.UsersGuide\">User's Guide</a>.</p>
</html>"));
end Sideslip;
