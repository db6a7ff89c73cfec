within Sideslip.Plants;
model EightDof "Longitudinal, lateral, yaw and roll motion on four spinning wheels"
  extends Interfaces.PartialFourWheelVehicle;
  extends Interfaces.PartialRollingVehicle(wheel_lean={roll_camber_front, roll_camber_rear});
protected
  parameter Units.Length contact_sway[4] =
    fill(sway_arm, 4) - {link_offset[1], link_offset[1], link_offset[2], link_offset[2]}
    "Shift of each contact per unit of roll";
  Components.LoadTransfer transfer(
    weight=mass*gravity,
    axle_share=axle_share,
    wheelbase=wheelbase,
    track=track,
    axle_track=axle_track,
    cg_height=cg_height,
    link_height=link_height,
    link_offset=link_offset,
    road_fx=pitching_fx,
    axle_fy=axle_fy,
    extra_load=axle_share*mass*(normal_gravity - gravity) + downforce,
    suspension_moment=suspension_moment) "Load transfer through springs and links";
  Units.Torque suspension_moment[2] = roll_stiffness*roll + roll_damping*roll_rate
    "Roll moment that each suspension passes to its axle";
equation
  free_roll_inertia*der(roll_rate) = sway_arm*(road_fy + mass*normal_gravity*roll)
    - link_offset*(axle_fy + axle_share*mass*normal_gravity*roll) - sum(suspension_moment);

  load = transfer.load;
  body_roll = roll;
  shift_x = zeros(4);
  shift_y = contact_sway*roll;
  shift_vx = zeros(4);
  shift_vy = contact_sway*roll_rate;

  annotation (Documentation(info="<html>
<p>The simulation model of Elmi, Ohadi and Samadi, with load transfer and with the yaw moment
of the longitudinal forces. Roll angles are small.</p>
<p>The paper takes its speeds on the roll axis, where roll couples into the lateral balance.
Here they are taken at the centre of gravity, where it couples into the contacts' speeds
instead. The motion is the same; the paper's lateral speed is
<code>vy + sway_arm*roll_rate</code>.</p>
</html>"));
end EightDof;
