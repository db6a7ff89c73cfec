within Sideslip.Blocks;
block DirectYawControl "Proportional control of the yaw rate by a yaw moment"
  extends Icons.Block;
  parameter Units.RotationalDamping gain(min=0) = 20000 "Yaw moment per error in yaw rate";
  parameter Units.Torque max_moment(min=0) = 4000 "Largest yaw moment";
  parameter Units.Length wheelbase(min=0) = 2.54 "Distance between the axles"
    annotation (Dialog(group="Reference"));
  parameter Units.Gradient understeer_gradient(min=0) = 0.00438 "Of the steady turn"
    annotation (Dialog(group="Reference"));
  parameter Units.Acceleration max_acceleration(min=0) = 8 "Largest lateral acceleration"
    annotation (Dialog(group="Reference"));

  Interfaces.RealInput steer(unit="rad", displayUnit="deg") "Steer angle"
    annotation (Placement(transformation(extent={{-120, 50}, {-100, 70}})));
  Interfaces.RealInput vx(unit="m/s", displayUnit="km/h") "Forward speed"
    annotation (Placement(transformation(extent={{-120, -10}, {-100, 10}})));
  Interfaces.RealInput yaw_rate(unit="rad/s", displayUnit="deg/s") "Yaw rate"
    annotation (Placement(transformation(extent={{-120, -70}, {-100, -50}})));
  Interfaces.RealOutput yaw_moment(unit="N.m") "Yaw moment"
    annotation (Placement(transformation(extent={{100, -10}, {120, 10}})));
  Units.AngularVelocity yaw_rate_ref "Steady yaw rate of the bicycle model, within the grip";
protected
  constant Units.Velocity low_speed = 1 "Keeps the bound on the reference finite";
equation
  yaw_rate_ref = Functions.limit(
    vx*steer/(wheelbase + understeer_gradient*vx^2), max_acceleration/max(abs(vx), low_speed));
  yaw_moment = Functions.limit(gain*(yaw_rate_ref - yaw_rate), max_moment);

  annotation (Icon(graphics={Text(extent={{-80, -30}, {80, 30}}, textString="DYC")}));
end DirectYawControl;
