within Sideslip.Blocks;
model Vehicle "A plant on a uniform road, with only the connectors that a first controller needs"
  extends Icons.Block;
  replaceable model Plant = Plants.EightDof constrainedby Interfaces.PartialVehicle "Kind of plant"
    annotation (choicesAllMatching=true);
  parameter Units.Ratio mu(min=0) = 1 "Friction coefficient" annotation (Dialog(group="Road"));
  parameter Units.Angle bank = 0 "Positive with the right side down"
    annotation (Dialog(group="Road"));
  parameter Units.Angle grade = 0 "Positive uphill" annotation (Dialog(group="Road"));

  Interfaces.RealInput steer(unit="rad", displayUnit="deg") "Steer angle"
    annotation (Placement(transformation(extent={{-120, 50}, {-100, 70}})));
  Interfaces.RealInput yaw_moment(unit="N.m") "Direct yaw moment"
    annotation (Placement(transformation(extent={{-120, -70}, {-100, -50}})));
  Interfaces.RealOutput sideslip(unit="rad", displayUnit="deg") "Sideslip angle"
    annotation (Placement(transformation(extent={{100, 50}, {120, 70}})));
  Interfaces.RealOutput vx(unit="m/s", displayUnit="km/h") "Forward speed"
    annotation (Placement(transformation(extent={{100, -10}, {120, 10}})));
  Interfaces.RealOutput yaw_rate(unit="rad/s", displayUnit="deg/s") "Yaw rate"
    annotation (Placement(transformation(extent={{100, -70}, {120, -50}})));
  Plant plant(
    brake_torque_fl=0,
    brake_torque_fr=0,
    brake_torque_rl=0,
    brake_torque_rr=0,
    drive_torque_fl=0,
    drive_torque_fr=0,
    drive_torque_rl=0,
    drive_torque_rr=0,
    mu_fl=mu,
    mu_fr=mu,
    mu_rl=mu,
    mu_rr=mu,
    bank=bank,
    grade=grade,
    wind_force=0,
    wind_moment=0,
    tow_force=0,
    stiffness_scale_front=1,
    stiffness_scale_rear=1) "The plant, which coasts"
    annotation (Placement(transformation(extent={{-40, -40}, {40, 40}})));
equation
  connect(steer, plant.steer)
    annotation (Line(points={{-110, 60}, {-60, 60}, {-60, 32}, {-42, 32}}, color={0, 0, 127}));
  connect(yaw_moment, plant.yaw_moment)
    annotation (Line(points={{-110, -60}, {-60, -60}, {-60, 22}, {-42, 22}}, color={0, 0, 127}));
  connect(plant.sideslip, sideslip)
    annotation (Line(points={{42, 30}, {90, 30}, {90, 60}, {110, 60}}, color={0, 0, 127}));
  connect(plant.vx, vx)
    annotation (Line(points={{42, 24}, {90, 24}, {90, 0}, {110, 0}}, color={0, 0, 127}));
  connect(plant.yaw_rate, yaw_rate)
    annotation (Line(points={{42, 36}, {70, 36}, {70, -60}, {110, -60}}, color={0, 0, 127}));

  annotation (Icon(graphics={Rectangle(extent={{-70, -32}, {70, 32}}, fillColor={0, 114, 178},
    fillPattern=FillPattern.Solid, radius=20)}));
end Vehicle;
