within Sideslip.Components;
model Differential "The clutch of a limited-slip differential"
  parameter Units.Ratio lock(min=0, max=1) "Largest torque difference over the drive torque";
  parameter Units.Torque preload(min=0) "Torque difference that it holds without drive torque";
  parameter Units.Inertia wheel_inertia(min=0) "Spin inertia of one wheel";
  constant Units.Time stick_time = 0.005 "Time constant with which the two speeds become equal";

  input Units.Torque drive_torque "Of both wheels together";
  input Units.AngularVelocity spin_difference "Spin rate, left less right";
  input Units.Torque torque_difference "Net torque without the clutch, left less right";
  output Units.Torque transfer "Torque that the clutch moves from the left wheel to the right";
equation
  2*transfer = Functions.limit(torque_difference + wheel_inertia*spin_difference/stick_time,
    preload + lock*abs(drive_torque));

  annotation (Documentation(info="<html>
<p>Equal drive torques on both wheels are an open differential. The clutch adds dry friction
between them, without events, as the brake of <code>Wheel</code> does. A large preload locks
the axle.</p>
</html>"));
end Differential;
