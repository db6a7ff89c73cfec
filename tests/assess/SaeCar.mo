model SaeCar "A bicycle as another tool might export it: y to the right, degrees and km/h"
  parameter Real U0(unit = "km/h") = 50;
  constant Real m = 1592;
  constant Real Iz = 2488;
  constant Real a = 1.18;
  constant Real b = 1.77;
  constant Real C = 68420;
  constant Real deg = 0.017453292519943295;
  input Real SWA(unit = "deg") "At the handwheel, which turns 16 times as far";
  output Real Vx(unit = "km/h");
  output Real Vy(unit = "m/s", start = 0, fixed = true);
  output Real AVz(unit = "deg/s");
  output Real Ay(unit = "m/s2");
  output Real X(unit = "m", start = 0, fixed = true);
  output Real Y(unit = "m", start = 0, fixed = true);
  output Real Psi(unit = "rad", start = 0, fixed = true);
protected
  Real r(start = 0, fixed = true);
  Real u;
  Real Ff;
  Real Fr;
equation
  Vx = U0;
  u = U0 / 3.6;
  Ff = C * (SWA * deg / 16 - (Vy + a * r) / u);
  Fr = -C * (Vy - b * r) / u;
  Ay = (Ff + Fr) / m;
  der(Vy) = Ay - u * r;
  der(r) = (a * Ff - b * Fr) / Iz;
  der(Psi) = r;
  der(X) = u * cos(Psi) - Vy * sin(Psi);
  der(Y) = u * sin(Psi) + Vy * cos(Psi);
  AVz = r / deg;
end SaeCar;
