within Sideslip.Blocks;
block SineWithDwell "The steer input of FMVSS 126: one sine that dwells at its second peak"
  extends Icons.Block;
  parameter Units.Angle amplitude = 0.1 "Road-wheel angle at the first peak";
  parameter Units.Time period(min=0) = 1/0.7 "Of the sine";
  parameter Units.Time dwell(min=0) = 0.5 "Time spent at the second peak";
  parameter Units.Time start_time = 1 "When the steering begins";

  Interfaces.RealOutput steer(unit="rad", displayUnit="deg") "Steer angle"
    annotation (Placement(transformation(extent={{100, -10}, {120, 10}})));
protected
  constant Units.Angle turn = 8*atan(1) "One period of the sine";
  Units.Time elapsed = max(time - start_time, 0) "Time since the start";
  Units.Time dwelt = min(max(elapsed - 0.75*period, 0), dwell) "Part of it spent in the dwell";
equation
  steer = amplitude*sin(turn*min((elapsed - dwelt)/period, 1));

  annotation (Icon(graphics={Line(points={{-85, 0}, {-60, 0}, {-45, 50}, {-35, 60}, {-25, 50},
    {5, -50}, {15, -60}, {45, -60}, {55, -50}, {70, 0}, {85, 0}})}));
end SineWithDwell;
