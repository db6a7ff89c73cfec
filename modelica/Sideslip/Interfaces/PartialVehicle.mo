within Sideslip.Interfaces;
partial model PartialVehicle "The inputs and outputs that every plant has"
  extends VehicleParameters;

  RealInput steer(unit="rad", displayUnit="deg", start=0)
    "Steer angle of the front wheels, positive to the left"
    annotation (Placement(transformation(extent={{-220, 150}, {-200, 170}})));
  RealInput brake_torque_fl(unit="N.m", start=0) "Brake torque, front left"
    annotation (Placement(transformation(extent={{-220, 50}, {-200, 70}})));
  RealInput brake_torque_fr(unit="N.m", start=0) "Brake torque, front right"
    annotation (Placement(transformation(extent={{-220, 30}, {-200, 50}})));
  RealInput brake_torque_rl(unit="N.m", start=0) "Brake torque, rear left"
    annotation (Placement(transformation(extent={{-220, 10}, {-200, 30}})));
  RealInput brake_torque_rr(unit="N.m", start=0) "Brake torque, rear right"
    annotation (Placement(transformation(extent={{-220, -10}, {-200, 10}})));
  RealInput drive_torque_fl(unit="N.m", start=0) "Drive torque, front left"
    annotation (Placement(transformation(extent={{-220, -70}, {-200, -50}})));
  RealInput drive_torque_fr(unit="N.m", start=0) "Drive torque, front right"
    annotation (Placement(transformation(extent={{-220, -90}, {-200, -70}})));
  RealInput drive_torque_rl(unit="N.m", start=0) "Drive torque, rear left"
    annotation (Placement(transformation(extent={{-220, -110}, {-200, -90}})));
  RealInput drive_torque_rr(unit="N.m", start=0) "Drive torque, rear right"
    annotation (Placement(transformation(extent={{-220, -130}, {-200, -110}})));
  RealInput yaw_moment(unit="N.m", start=0) "Direct yaw moment"
    annotation (Placement(transformation(extent={{-220, 100}, {-200, 120}})));
  RealInput mu_fl(unit="1", start=1) "Friction coefficient of the road, front left"
    annotation (Placement(transformation(origin={-170, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));
  RealInput mu_fr(unit="1", start=1) "Friction coefficient of the road, front right"
    annotation (Placement(transformation(origin={-150, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));
  RealInput mu_rl(unit="1", start=1) "Friction coefficient of the road, rear left"
    annotation (Placement(transformation(origin={-130, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));
  RealInput mu_rr(unit="1", start=1) "Friction coefficient of the road, rear right"
    annotation (Placement(transformation(origin={-110, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));
  RealInput wind_force(unit="N", start=0) "Lateral wind force at the centre of gravity"
    annotation (Placement(transformation(origin={20, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));
  RealInput wind_moment(unit="N.m", start=0) "Yaw moment of the wind"
    annotation (Placement(transformation(origin={40, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));
  RealInput tow_force(unit="N", start=0) "Forward force on the body that no tyre gives"
    annotation (Placement(transformation(extent={{-220, -180}, {-200, -160}})));
  RealInput stiffness_scale_front(unit="1", start=1) "Factor on the front cornering stiffness"
    annotation (Placement(transformation(origin={85, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));
  RealInput stiffness_scale_rear(unit="1", start=1) "Factor on the rear cornering stiffness"
    annotation (Placement(transformation(origin={105, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));
  RealInput bank(unit="rad", displayUnit="deg", start=0)
    "Bank angle of the road, positive with the right side down"
    annotation (Placement(transformation(origin={-60, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));
  RealInput grade(unit="rad", displayUnit="deg", start=0) "Grade of the road, positive uphill"
    annotation (Placement(transformation(origin={-40, 210}, extent={{-10, -10}, {10, 10}},
      rotation=270)));

  RealOutput vx(unit="m/s", displayUnit="km/h", start=initial_speed) "Forward speed"
    annotation (Placement(transformation(extent={{200, 110}, {220, 130}})));
  RealOutput vy(unit="m/s", start=0, fixed=true) "Lateral speed"
    annotation (Placement(transformation(extent={{200, 80}, {220, 100}})));
  RealOutput yaw_rate(unit="rad/s", displayUnit="deg/s", start=0, fixed=true) "Yaw rate"
    annotation (Placement(transformation(extent={{200, 170}, {220, 190}})));
  RealOutput sideslip(unit="rad", displayUnit="deg") "Sideslip angle at the centre of gravity"
    annotation (Placement(transformation(extent={{200, 140}, {220, 160}})));
  RealOutput ax(unit="m/s2") "Forward acceleration of the centre of gravity"
    annotation (Placement(transformation(extent={{200, 50}, {220, 70}})));
  RealOutput ay(unit="m/s2") "Lateral acceleration of the centre of gravity"
    annotation (Placement(transformation(extent={{200, 20}, {220, 40}})));
  RealOutput x(unit="m", start=0, fixed=true) "Position along the initial heading"
    annotation (Placement(transformation(extent={{200, -10}, {220, 10}})));
  RealOutput y(unit="m", start=0, fixed=true) "Position to the left of the initial heading"
    annotation (Placement(transformation(extent={{200, -40}, {220, -20}})));
  RealOutput yaw(unit="rad", displayUnit="deg", start=0, fixed=true) "Heading"
    annotation (Placement(transformation(extent={{200, -70}, {220, -50}})));
  RealOutput slip_angle_fl(unit="rad", displayUnit="deg") "Slip angle, front left"
    annotation (Placement(transformation(origin={-186, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput slip_angle_fr(unit="rad", displayUnit="deg") "Slip angle, front right"
    annotation (Placement(transformation(origin={-172, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput slip_angle_rl(unit="rad", displayUnit="deg") "Slip angle, rear left"
    annotation (Placement(transformation(origin={-158, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput slip_angle_rr(unit="rad", displayUnit="deg") "Slip angle, rear right"
    annotation (Placement(transformation(origin={-144, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fy_fl(unit="N") "Tyre force across the wheel, front left"
    annotation (Placement(transformation(origin={-120, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fy_fr(unit="N") "Tyre force across the wheel, front right"
    annotation (Placement(transformation(origin={-106, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fy_rl(unit="N") "Tyre force across the wheel, rear left"
    annotation (Placement(transformation(origin={-92, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
  RealOutput fy_rr(unit="N") "Tyre force across the wheel, rear right"
    annotation (Placement(transformation(origin={-78, -207}, extent={{-7, -7}, {7, 7}},
      rotation=270)));
protected
  parameter Units.Length wheel_x[4] = {cg_to_front, cg_to_front, -cg_to_rear, -cg_to_rear}
    "Distance of each wheel ahead of the centre of gravity";
  parameter Units.Length wheel_y[4] =
    {axle_track[1], -axle_track[1], axle_track[2], -axle_track[2]}/2
    "Distance of each wheel to the left of the centre line";
  Units.Torque brake_torque[4] =
    {brake_torque_fl, brake_torque_fr, brake_torque_rl, brake_torque_rr} "Brake torques";
  Units.Torque drive_torque[4] =
    {drive_torque_fl, drive_torque_fr, drive_torque_rl, drive_torque_rr} "Drive torques";
  Units.Ratio up_x = sin(grade) "Forward component of the upward unit vector";
  Units.Ratio up_y = sin(bank)*cos(grade) "Its lateral component";
equation
  der(x) = vx*cos(yaw) - vy*sin(yaw);
  der(y) = vx*sin(yaw) + vy*cos(yaw);
  der(yaw) = yaw_rate;

  annotation (
    Diagram(coordinateSystem(extent={{-200, -200}, {200, 200}})),
    Icon(coordinateSystem(extent={{-200, -200}, {200, 200}}), graphics={
      Rectangle(extent={{-200, -200}, {200, 200}}, fillColor={255, 255, 255},
        fillPattern=FillPattern.Solid),
      Rectangle(extent={{-66, -95}, {-44, -45}}, fillColor={40, 40, 40},
        fillPattern=FillPattern.Solid, radius=5),
      Rectangle(extent={{-66, 35}, {-44, 85}}, fillColor={40, 40, 40},
        fillPattern=FillPattern.Solid, radius=5),
      Rectangle(extent={{44, -95}, {66, -45}}, fillColor={40, 40, 40},
        fillPattern=FillPattern.Solid, radius=5),
      Rectangle(extent={{44, 35}, {66, 85}}, fillColor={40, 40, 40},
        fillPattern=FillPattern.Solid, radius=5),
      Rectangle(extent={{-50, -125}, {50, 120}}, fillColor={0, 114, 178},
        fillPattern=FillPattern.Solid, radius=30),
      Polygon(points={{-40, 55}, {40, 55}, {32, 20}, {-32, 20}}, fillColor={215, 235, 250},
        fillPattern=FillPattern.Solid),
      Text(extent={{-200, 225}, {200, 265}}, textString="%name", textColor={0, 0, 255}),
      Text(extent={{-195, 152}, {-85, 168}}, textString="steer",
        horizontalAlignment=TextAlignment.Left),
      Text(extent={{-195, 102}, {-85, 118}}, textString="yaw_moment",
        horizontalAlignment=TextAlignment.Left),
      Text(extent={{-195, 22}, {-85, 38}}, textString="brake_torque",
        horizontalAlignment=TextAlignment.Left),
      Text(extent={{-195, -98}, {-85, -82}}, textString="drive_torque",
        horizontalAlignment=TextAlignment.Left),
      Text(extent={{-195, -173}, {-85, -157}}, textString="tow_force",
        horizontalAlignment=TextAlignment.Left),
      Text(extent={{-180, 180}, {-100, 196}}, textString="mu"),
      Text(extent={{-90, 180}, {-10, 196}}, textString="bank, grade"),
      Text(extent={{-10, 180}, {70, 196}}, textString="wind"),
      Text(extent={{70, 180}, {120, 196}}, textString="scale"),
      Text(extent={{115, 172}, {195, 188}}, textString="yaw_rate",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, 142}, {195, 158}}, textString="sideslip",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, 112}, {195, 128}}, textString="vx",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, 82}, {195, 98}}, textString="vy",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, 52}, {195, 68}}, textString="ax",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, 22}, {195, 38}}, textString="ay",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, -8}, {195, 8}}, textString="x",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, -38}, {195, -22}}, textString="y",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, -68}, {195, -52}}, textString="yaw",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{-195, -196}, {-135, -180}}, textString="slip_angle"),
      Text(extent={{-129, -196}, {-69, -180}}, textString="fy")}),
    Documentation(info="<html>
<p>Every input is a scalar with a neutral start value, so a master may leave any of them
unconnected. A positive slip angle gives a negative lateral force.</p>
<p>Bank and grade are measured along the vehicle's own axes, and all motion is relative to the
road's surface. <code>ax</code> and <code>ay</code> are kinematic: they do not include gravity.</p>
</html>"));
end PartialVehicle;
