package Sideslip "Vehicle models for the design of stability control"
  constant Units.Acceleration gravity = 9.81 "Acceleration of gravity";
  constant Units.Density air_density = 1.2 "Density of the air";

  annotation (Documentation(info="<html>
<p>Five vehicle plants with the same inputs, and three tyres for the nonlinear ones. The library
needs no other.</p>
<p>Axes follow ISO 8855: x forward, y left, z up. Arrays over the
wheels are in the order front left, front right, rear left, rear right; arrays over the axles
are in the order front, rear.</p>
</html>"));
end Sideslip;
