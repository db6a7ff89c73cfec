within Sideslip.Examples;
model BrakingInATurn "The SUV turns left, then brakes with its left wheels on a wet lane"
  extends Icons.Example;
  Plants.EightDof vehicle(
    steer=0.05*(1 - exp(-(time/0.3)^2)),
    brake_torque_fl=0.7*brake,
    brake_torque_fr=0.7*brake,
    brake_torque_rl=0.3*brake,
    brake_torque_rr=0.3*brake,
    drive_torque_fl=0,
    drive_torque_fr=0,
    drive_torque_rl=0,
    drive_torque_rr=0,
    yaw_moment=0,
    mu_fl=0.7,
    mu_fr=1,
    mu_rl=0.7,
    mu_rr=1,
    tow_force=0,
    bank=0,
    grade=0,
    wind_force=0,
    wind_moment=0,
    stiffness_scale_front=1,
    stiffness_scale_rear=1) "The plant, with every input given"
    annotation (Placement(transformation(extent={{-40, -40}, {40, 40}})));
  Units.Torque brake = 250*(1 + tanh((time - 2)/0.2)) "Brake torque on each side";

  annotation (experiment(StopTime=4, Interval=0.01, Tolerance=1e-8), Documentation(info="<html>
<p>Plot <code>vehicle.yaw_rate</code>, <code>vehicle.roll</code> and the tyre loads.</p>
</html>"));
end BrakingInATurn;
