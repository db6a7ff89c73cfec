within Sideslip.Interfaces;
partial model PartialVehicle "The inputs and outputs that every plant has"
  extends VehicleParameters;

  input Units.Angle steer(start=0) "Steer angle of the front wheels, positive to the left";
  input Units.Torque brake_torque_fl(start=0) "Brake torque, front left";
  input Units.Torque brake_torque_fr(start=0) "Brake torque, front right";
  input Units.Torque brake_torque_rl(start=0) "Brake torque, rear left";
  input Units.Torque brake_torque_rr(start=0) "Brake torque, rear right";
  input Units.Torque drive_torque_fl(start=0) "Drive torque, front left";
  input Units.Torque drive_torque_fr(start=0) "Drive torque, front right";
  input Units.Torque drive_torque_rl(start=0) "Drive torque, rear left";
  input Units.Torque drive_torque_rr(start=0) "Drive torque, rear right";
  input Units.Torque yaw_moment(start=0) "Direct yaw moment";
  input Units.Ratio mu_fl(start=1) "Friction coefficient of the road, front left";
  input Units.Ratio mu_fr(start=1) "Friction coefficient of the road, front right";
  input Units.Ratio mu_rl(start=1) "Friction coefficient of the road, rear left";
  input Units.Ratio mu_rr(start=1) "Friction coefficient of the road, rear right";
  input Units.Force wind_force(start=0) "Lateral wind force at the centre of gravity";
  input Units.Torque wind_moment(start=0) "Yaw moment of the wind";
  input Units.Force tow_force(start=0) "Forward force on the body that no tyre gives";
  input Units.Ratio stiffness_scale_front(start=1) "Factor on the front cornering stiffness";
  input Units.Ratio stiffness_scale_rear(start=1) "Factor on the rear cornering stiffness";
  input Units.Angle bank(start=0) "Bank angle of the road, positive with the right side down";
  input Units.Angle grade(start=0) "Grade of the road, positive uphill";

  output Units.Velocity vx(start=initial_speed) "Forward speed";
  output Units.Velocity vy(start=0, fixed=true) "Lateral speed";
  output Units.AngularVelocity yaw_rate(start=0, fixed=true) "Yaw rate";
  output Units.Angle sideslip "Sideslip angle at the centre of gravity";
  output Units.Acceleration ax "Forward acceleration of the centre of gravity";
  output Units.Acceleration ay "Lateral acceleration of the centre of gravity";
  output Units.Length x(start=0, fixed=true) "Position along the initial heading";
  output Units.Length y(start=0, fixed=true) "Position to the left of the initial heading";
  output Units.Angle yaw(start=0, fixed=true) "Heading";
  output Units.Angle slip_angle_fl "Slip angle, front left";
  output Units.Angle slip_angle_fr "Slip angle, front right";
  output Units.Angle slip_angle_rl "Slip angle, rear left";
  output Units.Angle slip_angle_rr "Slip angle, rear right";
  output Units.Force fy_fl "Tyre force across the wheel, front left";
  output Units.Force fy_fr "Tyre force across the wheel, front right";
  output Units.Force fy_rl "Tyre force across the wheel, rear left";
  output Units.Force fy_rr "Tyre force across the wheel, rear right";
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
  Units.Ratio up_y = sin(bank)*sqrt(1 - up_x^2) "Its lateral component";
equation
  der(x) = vx*cos(yaw) - vy*sin(yaw);
  der(y) = vx*sin(yaw) + vy*cos(yaw);
  der(yaw) = yaw_rate;

  annotation (Documentation(info="<html>
<p>Every input is a scalar with a neutral start value, so a master may leave any of them
unconnected. A positive slip angle gives a negative lateral force.</p>
<p>Bank and grade are measured along the vehicle's own axes, and all motion is relative to the
road's surface. <code>ax</code> and <code>ay</code> are kinematic: they do not include gravity.</p>
</html>"));
end PartialVehicle;
