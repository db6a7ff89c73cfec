within Sideslip.Plants;
model FullVehicle "Body that heaves, pitches and rolls on four sprung, spinning wheels"
  extends Interfaces.PartialFourWheelVehicle;
  extends Interfaces.PartialRollingVehicle(wheel_lean={roll_camber_front, roll_camber_rear});
  parameter Units.Inertia pitch_inertia(min=0) = 1800 "Of the sprung mass about its own centre"
    annotation (Dialog(group="Mass and inertia"));
  parameter Units.Stiffness spring_stiffness_front(min=0) = 33400 "Of one spring, at the wheel"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  parameter Units.Stiffness spring_stiffness_rear(min=0) = 22300 "Of one spring, at the wheel"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  parameter Units.Stiffness tyre_vertical_stiffness(min=0) = 223000 "Of one tyre"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Length bump_travel_front(min=0) = 1 "From rest to the bump stop, front"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  parameter Units.Length bump_travel_rear(min=0) = 1 "From rest to the bump stop, rear"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  parameter Units.Length rebound_travel_front(min=0) = 1 "From rest to the rebound stop, front"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  parameter Units.Length rebound_travel_rear(min=0) = 1 "From rest to the rebound stop, rear"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  parameter Units.Stiffness bump_stop_stiffness(min=0) = 334000 "Of one stop, at the wheel"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));

  Interfaces.RealOutput heave(unit="m", start=0, fixed=true, nominal=0.1) "Rise of the body"
    annotation (Placement(transformation(extent={{200, -190}, {220, -170}})));
  Interfaces.RealOutput pitch(unit="rad", displayUnit="deg", start=0, fixed=true)
    "Pitch angle, positive with the nose down"
    annotation (Placement(transformation(extent={{200, -160}, {220, -140}})));
  Interfaces.RealOutput wheel_lift_fl(unit="m") = lift[1] "Gap below the tyre, front left"
    annotation (Placement(transformation(origin={144, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  Interfaces.RealOutput wheel_lift_fr(unit="m") = lift[2] "Gap below the tyre, front right"
    annotation (Placement(transformation(origin={158, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  Interfaces.RealOutput wheel_lift_rl(unit="m") = lift[3] "Gap below the tyre, rear left"
    annotation (Placement(transformation(origin={172, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  Interfaces.RealOutput wheel_lift_rr(unit="m") = lift[4] "Gap below the tyre, rear right"
    annotation (Placement(transformation(origin={186, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
protected
  constant Units.Angle outrigger_angle = 0.436 "Roll or pitch at which an outrigger lands";
  constant Units.Time outrigger_time = 0.03 "One over the body's natural frequency on it";
  parameter Units.Mass corner_mass[2] = axle_share*unsprung_mass/2 "Unsprung mass at one wheel";
  Units.Velocity heave_rate(start=0, fixed=true) "Rate of heave";
  Units.AngularVelocity pitch_rate(start=0, fixed=true) "Rate of pitch";
  Units.Length corner_z[4] "Rise of the body above each wheel";
  Units.Velocity corner_vz[4] "Rate of corner_z";
  Units.Force support[4] "Upward force of each suspension on the body, beyond that at rest";
  Units.Length lift[4] "Gap below each tyre";

  Components.Axle axle[2](
    track=axle_track,
    link_height={link_height + link_offset[1], link_height + link_offset[2]},
    bump_travel={bump_travel_front, bump_travel_rear},
    rebound_travel={rebound_travel_front, rebound_travel_rear},
    each stop_stiffness=if detailed then bump_stop_stiffness else 0,
    each extra_gravity=normal_gravity - gravity,
    each tyre_stiffness=tyre_vertical_stiffness,
    corner_mass=corner_mass,
    static_load={static_load[1], static_load[3]},
    spring_stiffness={spring_stiffness_front, spring_stiffness_rear},
    roll_stiffness=roll_stiffness,
    roll_damping=roll_damping,
    body_z={{corner_z[1], corner_z[2]}, {corner_z[3], corner_z[4]}},
    body_vz={{corner_vz[1], corner_vz[2]}, {corner_vz[3], corner_vz[4]}},
    road_fy=axle_fy) "The front and the rear suspension";
equation
  der(heave) = heave_rate;
  der(pitch) = pitch_rate;
  corner_z = fill(heave, 4) + wheel_y*roll - wheel_x*pitch;
  corner_vz = fill(heave_rate, 4) + wheel_y*roll_rate - wheel_x*pitch_rate;
  body_roll = roll;

  sprung_mass*(der(heave_rate) + (normal_gravity - gravity)) = sum(support) - sum(downforce);
  free_roll_inertia*der(roll_rate) = wheel_y*support
    + sway_arm*(road_fy + mass*normal_gravity*roll)
    - link_offset*(axle_fy + axle_share*mass*normal_gravity*roll)
    - free_roll_inertia*Functions.endStop(roll, roll_rate, outrigger_angle, outrigger_time);
  pitch_inertia*der(pitch_rate) = -wheel_x*support
    + cg_height*(mass*normal_gravity*pitch - pitching_fx) + {cg_to_front, -cg_to_rear}*downforce
    - pitch_inertia*Functions.endStop(pitch, pitch_rate, outrigger_angle, outrigger_time);
  assert(noEvent(max(abs(roll), abs(pitch)) < outrigger_angle),
    "The vehicle rolled over: it tipped by 25 deg, and only its outriggers hold it up.",
    AssertionLevel.warning);

  shift_x = fill(-cg_height*pitch, 4);
  shift_vx = fill(-cg_height*pitch_rate, 4);
  for j in 1:2 loop
    for k in 1:2 loop
      shift_y[2*j + k - 2] = (sway_arm - link_offset[j])*roll + axle[j].link_height*axle[j].tilt;
      shift_vy[2*j + k - 2] =
        (sway_arm - link_offset[j])*roll_rate + axle[j].link_height*axle[j].tilt_rate;
      support[2*j + k - 2] = axle[j].support[k];
      load[2*j + k - 2] = axle[j].load[k];
      lift[2*j + k - 2] = axle[j].lift[k];
    end for;
  end for;

  annotation (
    Diagram(coordinateSystem(extent={{-200, -200}, {200, 200}})),
    Icon(coordinateSystem(extent={{-200, -200}, {200, 200}}), graphics={
      Text(extent={{115, -158}, {195, -142}}, textString="pitch",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, -182}, {195, -166}}, textString="heave",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{135, -196}, {195, -180}}, textString="wheel_lift")}),
    Documentation(info="<html>
<p>Fourteen degrees of freedom: six of the body, and the rise and the spin of each wheel. Roll
and pitch angles are small. The body pitches about a line on the road, so there is no
anti-dive or anti-squat. Roll steers and cambers the wheels; heave and pitch do not.</p>
<p>Wheels lift and the vehicle can tip. Like a vehicle on a test track it has outriggers, which
land at 25 deg. The simulation then warns that the vehicle rolled over, and goes on.</p>
</html>"));
end FullVehicle;
