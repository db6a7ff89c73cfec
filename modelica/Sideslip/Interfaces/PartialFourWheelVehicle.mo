within Sideslip.Interfaces;
partial model PartialFourWheelVehicle "Motion in the plane on four spinning wheels"
  extends PartialVehicle;
  extends ChassisParameters;
  parameter Units.Inertia wheel_inertia(min=0) = 1.2 "Spin inertia of one wheel"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Ratio rolling_resistance(min=0) = 0 "Rolling resistance per unit of load"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Area drag_area(min=0) = 0 "Drag coefficient times frontal area"
    annotation (Dialog(tab="Air and driveline", group="Aerodynamics"));
  parameter Units.Length tow_height = 0 "Height above the road at which tow_force acts"
    annotation (Dialog(tab="Advanced"));
  parameter Units.Ratio tyre_slip_stiffness(min=0) = 18
    "Longitudinal force per unit of slip and of load" annotation (Dialog(tab="Tyres"));
  parameter Units.Ratio tyre_shape(min=1, max=2) = 1.3 "Pacejka's C"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Ratio tyre_curvature(max=1) = -1 "Pacejka's E" annotation (Dialog(tab="Tyres"));
  parameter Units.Ratio tyre_load_sensitivity(min=0, max=0.5) = 0.1
    "Share of the friction that is lost at twice the static load" annotation (Dialog(tab="Tyres"));
  parameter Units.Ratio tyre_stiffness_peak_load(min=1) = 2
    "Load at which the cornering stiffness peaks, over the static load"
    annotation (Dialog(tab="Tyres"));

  replaceable model Tyre = Tyres.Pacejka89 constrainedby PartialTyres "Force law of the tyres"
    annotation (choicesAllMatching=true, Dialog(tab="Tyres"));
  replaceable model RearTyre = Tyres.Pacejka89 constrainedby PartialTyres
    "Force law of the rear tyres, if own_rear_tyre is set"
    annotation (choicesAllMatching=true, Dialog(tab="Tyres", enable=own_rear_tyre));
  parameter Boolean own_rear_tyre = false "Take the rear tyres from RearTyre"
    annotation (Evaluate=true, Dialog(tab="Tyres"));

  RealOutput wheel_speed_fl(unit="rad/s") = wheel[1].spin "Spin rate, front left"
    annotation (Placement(transformation(origin={78, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput wheel_speed_fr(unit="rad/s") = wheel[2].spin "Spin rate, front right"
    annotation (Placement(transformation(origin={92, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput wheel_speed_rl(unit="rad/s") = wheel[3].spin "Spin rate, rear left"
    annotation (Placement(transformation(origin={106, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput wheel_speed_rr(unit="rad/s") = wheel[4].spin "Spin rate, rear right"
    annotation (Placement(transformation(origin={120, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fx_fl(unit="N") = tyre_fx[1] "Tyre force along the wheel, front left"
    annotation (Placement(transformation(origin={-54, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fx_fr(unit="N") = tyre_fx[2] "Tyre force along the wheel, front right"
    annotation (Placement(transformation(origin={-40, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fx_rl(unit="N") = tyre_fx[3] "Tyre force along the wheel, rear left"
    annotation (Placement(transformation(origin={-26, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fx_rr(unit="N") = tyre_fx[4] "Tyre force along the wheel, rear right"
    annotation (Placement(transformation(origin={-12, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fz_fl(unit="N") = load[1] "Tyre load, front left"
    annotation (Placement(transformation(origin={12, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fz_fr(unit="N") = load[2] "Tyre load, front right"
    annotation (Placement(transformation(origin={26, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fz_rl(unit="N") = load[3] "Tyre load, rear left"
    annotation (Placement(transformation(origin={40, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fz_rr(unit="N") = load[4] "Tyre load, rear right"
    annotation (Placement(transformation(origin={54, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));

  Tyre tyre(
    final n=n_alike,
    slip_stiffness=tyre_slip_stiffness,
    shape=tyre_shape,
    curvature=tyre_curvature,
    load_sensitivity=tyre_load_sensitivity,
    stiffness_peak_load=tyre_stiffness_peak_load,
    final side=side[1:n_alike],
    static_load=static_load[1:n_alike],
    cornering_stiffness=tyre_stiffness[1:n_alike],
    shape_offset=shape_offset[1:n_alike],
    curvature_offset=curvature_offset[1:n_alike],
    slip_x=slip_x[1:n_alike],
    slip_y=tyre_slip[1:n_alike],
    direction=direction[1:n_alike],
    load=load[1:n_alike],
    mu=friction[1:n_alike],
    stiffness_scale=stiffness_scale[1:n_alike]) "All four tyres, or the front ones";
  RearTyre rear_tyre(
    final n=4 - n_alike,
    slip_stiffness=tyre_slip_stiffness,
    shape=tyre_shape,
    curvature=tyre_curvature,
    load_sensitivity=tyre_load_sensitivity,
    stiffness_peak_load=tyre_stiffness_peak_load,
    final side=side[n_alike + 1:4],
    static_load=static_load[n_alike + 1:4],
    cornering_stiffness=tyre_stiffness[n_alike + 1:4],
    shape_offset=shape_offset[n_alike + 1:4],
    curvature_offset=curvature_offset[n_alike + 1:4],
    slip_x=slip_x[n_alike + 1:4],
    slip_y=tyre_slip[n_alike + 1:4],
    direction=direction[n_alike + 1:4],
    load=load[n_alike + 1:4],
    mu=friction[n_alike + 1:4],
    stiffness_scale=stiffness_scale[n_alike + 1:4]) "The rear tyres, if they are their own";
protected
  constant Units.Velocity standstill = 0.1 "Below this speed the sideslip angle fades to zero";
  constant Units.Time compliance_lag = 0.01 "Time constant with which the links deflect";
  constant Units.Ratio side[4] = {1, -1, 1, -1} "1 on the left, -1 on the right";
  parameter Integer n_alike = if own_rear_tyre then 2 else 4 "Number of tyres that follow Tyre";
  parameter Units.Ratio shape_offset[4] = tyre_shape_difference/2*{1, 1, -1, -1} "Of each tyre";
  parameter Units.Ratio curvature_offset[4] = tyre_curvature_difference/2*{1, 1, -1, -1}
    "Of each tyre";
  parameter Units.Ratio axle_share[2] = {cg_to_rear, cg_to_front}/wheelbase
    "Share of the weight on each axle";
  parameter Units.Force static_load[4] =
    mass*gravity/2*{axle_share[1], axle_share[1], axle_share[2], axle_share[2]}
    "Load on each tyre at rest";
  parameter Units.CorneringStiffness tyre_stiffness[4] = {cornering_stiffness_front,
    cornering_stiffness_front, cornering_stiffness_rear, cornering_stiffness_rear}/2
    "Of each tyre at rest";
  parameter Units.Ratio tow_share = 1 - tow_height/cg_height "Arm of tow_force over cg_height";
  parameter Units.Ratio relaxes = if relaxation_length > 0 then 1 else 0 "1 with relaxation";
  parameter Real relaxation_rate(unit="1/m") = relaxes/max(relaxation_length, 1e-3)
    "One over the relaxation length";
  Units.Ratio up_z = cos(bank)*cos(grade) "Normal component of the upward unit vector";
  Units.Acceleration normal_gravity = gravity*up_z + yaw_rate*(vy*up_x - vx*up_y)/up_z
    "Load on the road per unit of mass, with what a banked turn adds";
  Units.Force downforce[2] = air_density/2*vx^2*{downforce_area_front, downforce_area_rear}
    "Aerodynamic load on each axle";
  Units.Ratio friction[4] = {grip_front*mu_fl, grip_front*mu_fr, grip_rear*mu_rl, grip_rear*mu_rr}
    "Friction between each tyre and the road";
  Units.Ratio stiffness_scale[4] = {stiffness_scale_front, stiffness_scale_front,
    stiffness_scale_rear, stiffness_scale_rear} "Factor on each tyre's cornering stiffness";
  Units.Ratio slip_x[4] = wheel.slip_x "Longitudinal slip of each tyre";
  Units.Ratio direction[4] = wheel.direction "1 when a wheel rolls forward, -1 backward";
  Units.Force tyre_fx[4] = cat(1, tyre.fx, rear_tyre.fx) "Force along each wheel";
  Units.Force tyre_fy[4] = cat(1, tyre.fy, rear_tyre.fy) "Force across each wheel";
  Units.Angle body_roll "Roll angle that steers and cambers the wheels";
  Units.Angle compliance_steer[2] "Steer angle of each axle from its lateral force";
  Units.Angle axle_steer[2] = {roll_steer_front, roll_steer_rear}*body_roll + compliance_steer
    "Steer angle of each axle from its suspension";
  Units.Angle wheel_steer[4] "Steer angle of each wheel";
  Units.Angle inclination[4] = -side.*{camber_front, camber_front, camber_rear, camber_rear}
    + {roll_camber_front, roll_camber_front, roll_camber_rear, roll_camber_rear}*body_roll
    "Lean of each wheel to the right";
  Units.Ratio steady_slip[4] = wheel.slip_y + camber_stiffness_ratio*inclination.*direction
    "Lateral slip, with the slip that is equivalent to the camber";
  Units.Ratio lagged_slip[4](each nominal=0.1) "steady_slip after the relaxation length";
  Units.Ratio tyre_slip[4] "Lateral slip that makes the force";
  Units.Torque coupling_torque[4] "Torque of the differentials' clutches on each wheel";
  Units.Torque aligning_moment[4] "Of each tyre";
  Units.Force load[4] "Load on each tyre";
  Units.Length shift_x[4] "How far pitch has moved each contact forward of its place";
  Units.Length shift_y[4] "How far roll has moved each contact to the left of its place";
  Units.Velocity shift_vx[4] "Rate of shift_x";
  Units.Velocity shift_vy[4] "Rate of shift_y";
  Units.Velocity contact_vx[4] "Forward speed of each contact";
  Units.Velocity contact_vy[4] "Lateral speed of each contact";
  Units.Force road_fx = sum(wheel.force_x) "Forward force of the road on the vehicle";
  Units.Force pitching_fx = road_fx + tow_share*tow_force
    "Forward force at the road that has the same pitch moment as all forward forces";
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
    coupling_torque=coupling_torque,
    brake_torque=brake_torque,
    vx=contact_vx,
    vy=contact_vy,
    load=load,
    fx=tyre_fx,
    fy=tyre_fy) "The wheels with their brakes";
  Components.Differential differential[2](
    lock={differential_lock_front, differential_lock_rear},
    preload={differential_preload_front, differential_preload_rear},
    each wheel_inertia=wheel_inertia,
    drive_torque={drive_torque_fl + drive_torque_fr, drive_torque_rl + drive_torque_rr},
    spin_difference={wheel[1].spin - wheel[2].spin, wheel[3].spin - wheel[4].spin},
    torque_difference={wheel[1].free_torque - wheel[2].free_torque,
      wheel[3].free_torque - wheel[4].free_torque}) "The front and the rear differential";
initial equation
  vx = initial_speed;
  if detailed then
    compliance_steer = zeros(2);
    lagged_slip = steady_slip;
  end if;
equation
  for k in 1:2 loop
    wheel_steer[k] = steer + axle_steer[1] - side[k]*toe_front
      + ackermann*(Functions.ackermannAngle(steer, wheel_y[k]/wheelbase) - steer);
    wheel_steer[k + 2] = axle_steer[2] - side[k]*toe_rear;
  end for;
  if detailed then
    compliance_lag*der(compliance_steer) + compliance_steer =
      {compliance_steer_front, compliance_steer_rear}.*axle_fy;
    der(lagged_slip) = relaxation_rate*wheel.reference.*(steady_slip - lagged_slip);
    // Near standstill the lag fades out, or the vehicle would rock on undamped tyres.
    tyre_slip = steady_slip + relaxes*direction.*direction.*(lagged_slip - steady_slip);
    coupling_torque = {-differential[1].transfer, differential[1].transfer,
      -differential[2].transfer, differential[2].transfer};
  else
    compliance_steer = zeros(2);
    lagged_slip = steady_slip;
    tyre_slip = steady_slip;
    coupling_torque = zeros(4);
  end if;

  for i in 1:4 loop
    aligning_moment[i] = -pneumatic_trail*direction[i]*tyre_fy[i]*Functions.trailFactor(
      tyre_slip_stiffness*slip_x[i], tyre_stiffness[i]/static_load[i]*tyre_slip[i],
      friction[i]);
    contact_vx[i] = vx - yaw_rate*(wheel_y[i] + shift_y[i]) + shift_vx[i];
    contact_vy[i] = vy + yaw_rate*(wheel_x[i] + shift_x[i]) + shift_vy[i];
  end for;

  ax = der(vx) - yaw_rate*vy;
  ay = der(vy) + yaw_rate*vx;
  mass*ax = road_fx + tow_force - air_density/2*drag_area*vx*abs(vx) - mass*gravity*up_x;
  mass*ay = road_fy + wind_force - mass*gravity*up_y;
  yaw_inertia*der(yaw_rate) = (wheel_x + shift_x)*wheel.force_y
    - (wheel_y + shift_y)*wheel.force_x + sum(aligning_moment) + yaw_moment + wind_moment;

  sideslip = atan2(vy, vx + max(0, standstill - (vx^2 + vy^2)/standstill));
  slip_angle_fl = atan(wheel[1].slip_y);
  slip_angle_fr = atan(wheel[2].slip_y);
  slip_angle_rl = atan(wheel[3].slip_y);
  slip_angle_rr = atan(wheel[4].slip_y);
  fy_fl = tyre_fy[1];
  fy_fr = tyre_fy[2];
  fy_rl = tyre_fy[3];
  fy_rr = tyre_fy[4];

  annotation (
    Diagram(coordinateSystem(extent={{-200, -200}, {200, 200}})),
    Icon(coordinateSystem(extent={{-200, -200}, {200, 200}}), graphics={
      Text(extent={{-63, -196}, {-3, -180}}, textString="fx"),
      Text(extent={{3, -196}, {63, -180}}, textString="fz"),
      Text(extent={{69, -196}, {129, -180}}, textString="wheel_speed")}),
    Documentation(info="<html>
<p>The balances are written for the whole vehicle's centre of gravity, whose velocity is
(<code>vx</code>, <code>vy</code>). When the body rolls or pitches, the contacts shift
relative to that point. A plant adds those shifts, the roll angle and the load on each tyre.</p>
<p>Drag and wind act at the centre of gravity, and downforce at the axles. Camber acts as an
equivalent slip angle. Compliance steer follows the axle's force with a short lag, which avoids
an algebraic loop.</p>
</html>"));
end PartialFourWheelVehicle;
