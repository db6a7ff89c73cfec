within Sideslip.Interfaces;
connector RealInput = input Real "An input signal. It connects to those of the Standard Library"
  annotation (
    Icon(graphics={Polygon(points={{-100, 100}, {100, 0}, {-100, -100}}, lineColor={0, 0, 127},
      fillColor={0, 0, 127}, fillPattern=FillPattern.Solid)}),
    Diagram(graphics={Polygon(points={{-100, 100}, {100, 0}, {-100, -100}}, lineColor={0, 0, 127},
      fillColor={0, 0, 127}, fillPattern=FillPattern.Solid),
      Text(extent={{-100, 100}, {100, 160}}, textString="%name", textColor={0, 0, 127})}));
