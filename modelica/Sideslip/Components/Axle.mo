within Sideslip.Components;
model Axle "Two sprung wheels on vertically elastic tyres, with an anti-roll bar"
  parameter Units.Length track(min=0) "Distance between the wheels";
  parameter Units.Mass corner_mass(min=0) "Unsprung mass at one wheel";
  parameter Units.Force static_load(min=0) "Load on one tyre at rest";
  parameter Units.Length link_height "Arm of the lateral force's moment that no spring carries";
  parameter Units.Stiffness spring_stiffness(min=0) "Of one spring, at the wheel";
  parameter Units.Stiffness tyre_stiffness(min=0) "Vertical stiffness of one tyre";
  parameter Units.RotationalStiffness roll_stiffness(min=0) "Of springs, bar and tyres together";
  parameter Units.RotationalDamping roll_damping(min=0) "Of the two dampers";
  parameter Units.Length bump_travel(min=0) = 1 "Compression at which a wheel meets its stop";
  parameter Units.Length rebound_travel(min=0) = 1 "Extension at which a wheel meets its stop";
  parameter Units.Stiffness stop_stiffness(min=0) = 0 "Of one stop, at the wheel";
  final parameter Units.RotationalStiffness bar_stiffness =
    1/(1/roll_stiffness - 2/(tyre_stiffness*track^2)) - spring_stiffness*track^2/2
    "What the anti-roll bar must add to the springs, in series with the tyres";
  final parameter Units.Damping damping = 2*roll_damping/track^2 "Of one damper, at the wheel";

  input Units.Length body_z[2] "Rise of the body above the left and the right wheel";
  input Units.Velocity body_vz[2] "Rate of body_z";
  input Units.Force road_fy "Lateral force of the road on both tyres";
  input Units.Acceleration extra_gravity = 0 "Load per unit of mass beyond that on a level road";

  output Units.Force support[2] "Upward force on the body, beyond that at rest";
  output Units.Force load[2] "Load on each tyre";
  output Units.Length lift[2] "Gap between each tyre and the road";
  output Units.Angle tilt "Roll angle of the line through both wheels";
  output Units.AngularVelocity tilt_rate "Rate of tilt";
protected
  constant Units.Ratio side[2] = {1, -1} "Left, right";
  Units.Length z[2](each start=0, each fixed=true, each nominal=0.1) "Rise of each wheel";
  Units.Velocity vz[2](each start=0, each fixed=true) "Rate of z";
  Units.Length travel[2] = z - body_z "Compression of each spring";
  Units.Torque bar_moment "Moment of the anti-roll bar on the body";
  Units.Torque link_moment "Roll moment that reaches the wheels through the links";
equation
  assert(2*roll_stiffness < tyre_stiffness*track^2,
    "The tyres alone are softer in roll than the axle. Raise tyre_vertical_stiffness.");
  assert(corner_mass > 0, "The wheels need a mass. Raise unsprung_mass.");
  der(z) = vz;
  tilt*track = z[1] - z[2];
  tilt_rate*track = vz[1] - vz[2];
  bar_moment = bar_stiffness*(travel[1] - travel[2])/track;
  link_moment = link_height*(road_fy + 2*static_load*(1 + extra_gravity/gravity)*tilt);
  for k in 1:2 loop
    support[k] = spring_stiffness*travel[k] + damping*(vz[k] - body_vz[k])
      + side[k]*bar_moment/track
      + stop_stiffness*(max(travel[k] - bump_travel, 0) + min(travel[k] + rebound_travel, 0));
    load[k] = max(static_load - tyre_stiffness*z[k], 0);
    lift[k] = max(z[k] - static_load/tyre_stiffness, 0);
    corner_mass*(der(vz[k]) + extra_gravity) =
      load[k] - static_load - support[k] + side[k]*link_moment/track;
  end for;

  annotation (Documentation(info="<html>
<p>Heights are measured from the position at rest. Springs, dampers and stops are linear.
A tyre pushes on the road but cannot pull. The bar's stiffness comes out negative
for an axle whose springs sit inboard of its wheels.</p>
</html>"));
end Axle;
