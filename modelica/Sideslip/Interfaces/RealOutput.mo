within Sideslip.Interfaces;
connector RealOutput = output Real "An output signal. It connects to those of the Standard Library"
  annotation (
    Icon(graphics={Polygon(points={{-100, 100}, {100, 0}, {-100, -100}}, lineColor={0, 0, 127},
      fillColor={255, 255, 255}, fillPattern=FillPattern.Solid)}),
    Diagram(graphics={Polygon(points={{-100, 100}, {100, 0}, {-100, -100}}, lineColor={0, 0, 127},
      fillColor={255, 255, 255}, fillPattern=FillPattern.Solid),
      Text(extent={{-100, 100}, {100, 160}}, textString="%name", textColor={0, 0, 127})}));
