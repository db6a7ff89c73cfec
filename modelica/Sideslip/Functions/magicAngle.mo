within Sideslip.Functions;
function magicAngle "The angle of which the Magic Formula takes the sine or cosine"
  input Units.Ratio x "Slip times the stiffness factor B";
  input Units.Ratio C "Shape factor";
  input Units.Ratio E(max=1) "Curvature factor";
  output Units.Angle angle "Argument of the sine or cosine";
algorithm
  angle := C*atan(x - E*(x - atan(x)));
end magicAngle;
