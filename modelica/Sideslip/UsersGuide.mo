within Sideslip;
package UsersGuide "How to use this library"
  annotation (
    DocumentationClass=true,
    Icon(graphics={
      Ellipse(extent={{-100, -100}, {100, 100}}, fillColor={0, 114, 178},
        fillPattern=FillPattern.Solid),
      Text(extent={{-80, -80}, {80, 80}}, textString="i", textColor={255, 255, 255})}),
    Documentation(info="<html>
<h4>Getting started</h4>
<p>Simulate <a href=\"modelica://Sideslip.Examples.YawControl\">Examples.YawControl</a>, then
duplicate it and put in your own controller. The connectors are plain signals, so they connect to
the blocks of the Modelica Standard Library, but the library does not need it.</p>
<h4>Wiring a plant</h4>
<p><a href=\"modelica://Sideslip.Blocks.Vehicle\">Blocks.Vehicle</a> offers a few connectors and
holds the other inputs at rest. Each model in <a href=\"modelica://Sideslip.Plants\">Plants</a>
offers all of them: controls on the left, the road and the air at the top, motion on the right, and
the wheels' signals at the bottom. Every input needs a connection or a modifier, as in
<a href=\"modelica://Sideslip.Examples.BrakingInATurn\">Examples.BrakingInATurn</a>. Friction and
the stiffness scales are neutral at 1, and all other inputs at 0.</p>
<h4>Conventions</h4>
<p>Axes follow ISO 8855: x forward, y left, z up. Wheels are in the order front left, front right,
rear left, rear right, and axles in the order front, rear. A positive slip angle gives a negative
lateral force. Cornering stiffness is positive, and is that of a whole axle.</p>
<h4>Your own vehicle</h4>
<p>The parameters have the names of the keys in a Sideslip vehicle file. The defaults are those of
the SUV of Elmi, Ohadi and Samadi, and do not scale when you change the mass, so set them all.
Choose the force law on the tab Tyres. For <code>Tyres.MagicFormula</code>, give the coefficients of
your .tir file as modifiers, such as <code>tyre(PKY1=-20)</code>.</p>
</html>"));
end UsersGuide;
