within Sideslip.Functions;
function ackermannAngle "Steer angle at which a front wheel rolls about the bicycle's turn centre"
  input Units.Angle steer "Steer angle of a wheel on the centre line";
  input Units.Ratio offset "The wheel's distance to the left of that line, over the wheelbase";
  output Units.Angle angle "Steer angle of the wheel";
algorithm
  angle := atan2(sin(steer), cos(steer) - offset*sin(steer));
end ackermannAngle;
