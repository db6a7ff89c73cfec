within Sideslip.Icons;
partial model Example "Icon of a model that runs as it is"
  annotation (Icon(graphics={
    Ellipse(extent={{-100, -100}, {100, 100}}, lineColor={0, 158, 115}),
    Polygon(points={{-35, 55}, {60, 0}, {-35, -55}}, lineColor={0, 158, 115},
      fillColor={0, 158, 115}, fillPattern=FillPattern.Solid)}));
end Example;
