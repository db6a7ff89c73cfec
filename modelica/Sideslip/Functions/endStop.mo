within Sideslip.Functions;
function endStop "Deceleration by a damped elastic stop on either side of zero"
  input Units.Angle angle "Angle of the body";
  input Units.AngularVelocity rate "Rate of the angle";
  input Units.Angle clearance(min=0) "Angle at which the body meets the stop";
  input Units.Time response(min=0) "One over the natural frequency of the body on the stop";
  output Real deceleration(unit="rad/s2") "Moment of the stop over the body's inertia";
protected
  constant Units.AngularVelocity release = 0.2 "A body that leaves this fast feels no push";
  Units.Angle depth "How far the stop is pressed in, with the sign of the angle";
algorithm
  depth := angle - limit(angle, clearance);
  deceleration := depth/response^2*max(1 + sign(angle)*rate/release, 0);

  annotation (Documentation(info="<html>
<p>The damping grows with the depth, after Hunt and Crossley, so the moment has no jump.</p>
</html>"));
end endStop;
