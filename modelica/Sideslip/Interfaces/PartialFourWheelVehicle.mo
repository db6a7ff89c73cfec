within Sideslip.Interfaces;
partial model PartialFourWheelVehicle "Motion in the plane on four spinning wheels"
  extends PartialVehicle;
  parameter Units.Inertia wheel_inertia(min=0) = 1.2 "Spin inertia of one wheel";
  parameter Units.Ratio rolling_resistance(min=0) = 0 "Rolling resistance per unit of load";
  parameter Units.Area drag_area(min=0) = 0 "Drag coefficient times frontal area";
  parameter Units.Ratio tyre_slip_stiffness(min=0) = 18
    "Longitudinal force per unit of slip and of load";
  parameter Units.Ratio tyre_shape(min=1, max=2) = 1.3 "Pacejka's C";
  parameter Units.Ratio tyre_curvature(max=1) = -1 "Pacejka's E";
  parameter Units.Ratio tyre_load_sensitivity(min=0, max=0.5) = 0.1
    "Share of the friction that is lost at twice the static load";
  parameter Units.Ratio tyre_stiffness_peak_load(min=1) = 2
    "Load at which the cornering stiffness peaks, over the static load";

  replaceable model Tyre = Tyres.Pacejka89 constrainedby PartialTyres "Force law of the tyres";

  output Units.AngularVelocity wheel_speed_fl = wheel[1].spin "Spin rate, front left";
  output Units.AngularVelocity wheel_speed_fr = wheel[2].spin "Spin rate, front right";
  output Units.AngularVelocity wheel_speed_rl = wheel[3].spin "Spin rate, rear left";
  output Units.AngularVelocity wheel_speed_rr = wheel[4].spin "Spin rate, rear right";
  output Units.Force fx_fl = tyre.fx[1] "Tyre force along the wheel, front left";
  output Units.Force fx_fr = tyre.fx[2] "Tyre force along the wheel, front right";
  output Units.Force fx_rl = tyre.fx[3] "Tyre force along the wheel, rear left";
  output Units.Force fx_rr = tyre.fx[4] "Tyre force along the wheel, rear right";
  output Units.Force fz_fl = load[1] "Tyre load, front left";
  output Units.Force fz_fr = load[2] "Tyre load, front right";
  output Units.Force fz_rl = load[3] "Tyre load, rear left";
  output Units.Force fz_rr = load[4] "Tyre load, rear right";

  Tyre tyre(
    final n=4,
    final side={1, -1, 1, -1},
    static_load=static_load,
    cornering_stiffness={cornering_stiffness_front, cornering_stiffness_front,
      cornering_stiffness_rear, cornering_stiffness_rear}/2,
    slip_stiffness=tyre_slip_stiffness,
    shape=tyre_shape,
    curvature=tyre_curvature,
    load_sensitivity=tyre_load_sensitivity,
    stiffness_peak_load=tyre_stiffness_peak_load,
    slip_x=wheel.slip_x,
    slip_y=wheel.slip_y,
    direction=wheel.direction,
    load=load,
    mu={mu_fl, mu_fr, mu_rl, mu_rr},
    stiffness_scale={stiffness_scale_front, stiffness_scale_front,
      stiffness_scale_rear, stiffness_scale_rear}) "The four tyres";
protected
  constant Units.Velocity standstill = 0.1 "Below this speed the sideslip angle fades to zero";
  parameter Units.Ratio axle_share[2] = {cg_to_rear, cg_to_front}/wheelbase
    "Share of the weight on each axle";
  parameter Units.Force static_load[4] =
    mass*gravity/2*{axle_share[1], axle_share[1], axle_share[2], axle_share[2]}
    "Load on each tyre at rest";
  Units.Angle wheel_steer[4] = {steer, steer, 0, 0} "Steer angle of each wheel";
  Units.Force load[4] "Load on each tyre";
  Units.Length shift_x[4] "How far pitch has moved each contact forward of its place";
  Units.Length shift_y[4] "How far roll has moved each contact to the left of its place";
  Units.Velocity shift_vx[4] "Rate of shift_x";
  Units.Velocity shift_vy[4] "Rate of shift_y";
  Units.Velocity contact_vx[4] "Forward speed of each contact";
  Units.Velocity contact_vy[4] "Lateral speed of each contact";
  Units.Force road_fx = sum(wheel.force_x) "Forward force of the road on the vehicle";
  Units.Force axle_fy[2] =
    {wheel[1].force_y + wheel[2].force_y, wheel[3].force_y + wheel[4].force_y}
    "Lateral force of the road on each axle";
  Units.Force road_fy = sum(axle_fy) "Lateral force of the road on the vehicle";
  Components.Wheel wheel[4](
    each radius=wheel_radius,
    each inertia=wheel_inertia,
    each rolling_resistance=rolling_resistance,
    each initial_speed=initial_speed,
    steer=wheel_steer,
    drive_torque=drive_torque,
    brake_torque=brake_torque,
    vx=contact_vx,
    vy=contact_vy,
    load=load,
    fx=tyre.fx,
    fy=tyre.fy) "The wheels with their brakes";
initial equation
  vx = initial_speed;
equation
  for i in 1:4 loop
    contact_vx[i] = vx - yaw_rate*(wheel_y[i] + shift_y[i]) + shift_vx[i];
    contact_vy[i] = vy + yaw_rate*(wheel_x[i] + shift_x[i]) + shift_vy[i];
  end for;

  ax = der(vx) - yaw_rate*vy;
  ay = der(vy) + yaw_rate*vx;
  mass*ax = road_fx - air_density/2*drag_area*vx*abs(vx);
  mass*ay = road_fy + wind_force;
  yaw_inertia*der(yaw_rate) = (wheel_x + shift_x)*wheel.force_y
    - (wheel_y + shift_y)*wheel.force_x + yaw_moment + wind_moment;

  sideslip = atan2(vy, vx + max(0, standstill - (vx^2 + vy^2)/standstill));
  slip_angle_fl = atan(wheel[1].slip_y);
  slip_angle_fr = atan(wheel[2].slip_y);
  slip_angle_rl = atan(wheel[3].slip_y);
  slip_angle_rr = atan(wheel[4].slip_y);
  fy_fl = tyre.fy[1];
  fy_fr = tyre.fy[2];
  fy_rl = tyre.fy[3];
  fy_rr = tyre.fy[4];

  annotation (Documentation(info="<html>
<p>The balances are written for the whole vehicle's centre of gravity, whose velocity is
(<code>vx</code>, <code>vy</code>). When the body rolls or pitches, the contacts shift
relative to that point. A plant adds those shifts and the load on each tyre.</p>
<p>Both front wheels steer by the same angle. The tyres' aligning moments are left out. Drag
and wind act at the centre of gravity.</p>
</html>"));
end PartialFourWheelVehicle;
