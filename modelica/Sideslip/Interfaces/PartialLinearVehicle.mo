within Sideslip.Interfaces;
partial model PartialLinearVehicle "One linear tyre for each axle, at constant speed"
  extends PartialVehicle;
protected
  Units.Angle slip_front "Slip angle of the front axle";
  Units.Angle slip_rear "Slip angle of the rear axle";
  Units.Force force_front "Lateral force of the front axle";
  Units.Force force_rear "Lateral force of the rear axle";
  Units.Torque wheel_moment "Yaw moment of the drive and brake forces";
equation
  assert(initial_speed > 0, "A linear plant needs an initial_speed above zero.");
  vx = initial_speed;
  vx*sideslip = vy;
  ax = -yaw_rate*vy;

  slip_front = sideslip + cg_to_front*yaw_rate/vx - steer;
  slip_rear = sideslip - cg_to_rear*yaw_rate/vx;
  force_front = -stiffness_scale_front*cornering_stiffness_front*slip_front;
  force_rear = -stiffness_scale_rear*cornering_stiffness_rear*slip_rear;
  wheel_moment*wheel_radius = wheel_y*(brake_torque - drive_torque);

  mass*ay = force_front + force_rear + wind_force - mass*gravity*up_y;
  yaw_inertia*der(yaw_rate) =
    cg_to_front*force_front - cg_to_rear*force_rear + wheel_moment + yaw_moment + wind_moment;

  slip_angle_fl = slip_front;
  slip_angle_fr = slip_front;
  slip_angle_rl = slip_rear;
  slip_angle_rr = slip_rear;
  fy_fl = force_front/2;
  fy_fr = force_front/2;
  fy_rl = force_rear/2;
  fy_rr = force_rear/2;

  annotation (Documentation(info="<html>
<p>All angles but the heading are small. The tyres never saturate, so the road's friction has
no effect. Drive, brakes, grade and tow force do not change the speed. To include toe, roll
steer and compliance steer, give the axles their effective cornering stiffness.</p>
<p>A plant adds how <code>ay</code> relates to the lateral speed.</p>
</html>"));
end PartialLinearVehicle;
