within Sideslip.Components;
model Wheel "A steered, spinning wheel with a friction brake"
  parameter Units.Length radius(min=0) "Rolling radius";
  parameter Units.Inertia inertia(min=0) "Spin inertia";
  parameter Units.Ratio rolling_resistance(min=0) "Rolling resistance per unit of load";
  parameter Units.Velocity initial_speed "Speed at which the wheel rolls at the start";
  constant Units.Velocity low_speed = 1 "Below this speed the tyre turns into a damper";
  constant Units.Time stick_time = 0.005 "Time constant with which a held wheel comes to rest";

  input Units.Angle steer "Steer angle";
  input Units.Torque drive_torque "Drive torque";
  input Units.Torque coupling_torque = 0 "Torque of a differential's clutch";
  input Units.Torque brake_torque "Largest torque that the brake can hold";
  input Units.Velocity vx "Speed of the contact along the vehicle";
  input Units.Velocity vy "Speed of the contact across the vehicle";
  input Units.Force load "Vertical load";
  input Units.Force fx "Tyre force along the wheel";
  input Units.Force fy "Tyre force across the wheel";

  output Units.AngularVelocity spin(start=initial_speed/radius, fixed=true, nominal=10) "Spin rate";
  output Units.Ratio slip_x "Longitudinal slip";
  output Units.Ratio slip_y "Tangent of the slip angle";
  output Units.Ratio direction "1 when rolling forward, 0 at rest, -1 when rolling backward";
  output Units.Velocity reference "Rolling speed, rounded off so that it never reaches zero";
  output Units.Torque free_torque "Net torque that the wheel would feel without the coupling";
  output Units.Force force_x "Tyre force along the vehicle";
  output Units.Force force_y "Tyre force across the vehicle";
protected
  Units.Velocity along = vx*cos(steer) + vy*sin(steer) "Speed of the contact along the wheel";
  Units.Velocity across = vy*cos(steer) - vx*sin(steer) "Speed of the contact across the wheel";
  Units.Torque capacity "Largest torque of the brake and the rolling resistance";
  Units.Torque applied = drive_torque - fx*radius "Torque of the drive and the road";
  Units.Torque stopping = applied + inertia*spin/stick_time "Friction that would stop the wheel";
equation
  reference = noEvent(
    if abs(along) > low_speed then abs(along) else (along^2 + low_speed^2)/(2*low_speed));
  slip_x*reference = spin*radius - along;
  slip_y*reference = across;
  direction*reference = along;

  force_x = fx*cos(steer) - fy*sin(steer);
  force_y = fx*sin(steer) + fy*cos(steer);

  capacity = noEvent(if brake_torque < 0 then 0 else brake_torque) + rolling_resistance*load*radius;
  free_torque = applied - Functions.limit(stopping, capacity);
  inertia*der(spin) =
    applied + coupling_torque - Functions.limit(stopping + coupling_torque, capacity);

  annotation (Documentation(info="<html>
<p>The brake is dry friction without events. It gives the torque that would bring the wheel to
rest within <code>stick_time</code>, as far as its capacity allows. So it slides at full
torque, holds a wheel without creep, and never turns one backwards.</p>
<p>Slip is a sliding speed over the rolling speed. Below <code>low_speed</code> the divisor
levels off, which bounds the stiffness of the equations. The price is that a parked vehicle
creeps under a steady force, by some millimetres a second.</p>
</html>"));
end Wheel;
