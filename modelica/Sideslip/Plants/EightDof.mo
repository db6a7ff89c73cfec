within Sideslip.Plants;
model EightDof "Longitudinal, lateral, yaw and roll motion on four spinning wheels"
  extends Interfaces.PartialFourWheelVehicle;
  extends Interfaces.PartialRollingVehicle;
protected
  Components.LoadTransfer transfer(
    weight=mass*gravity,
    axle_share=axle_share,
    wheelbase=wheelbase,
    track=track,
    cg_height=cg_height,
    link_height=link_height,
    road_fx=road_fx,
    axle_fy=axle_fy,
    suspension_moment=suspension_moment) "Load transfer through springs and links";
  Units.Torque suspension_moment[2] = roll_stiffness*roll + roll_damping*roll_rate
    "Roll moment that each suspension passes to its axle";
equation
  free_roll_inertia*der(roll_rate) =
    sway_arm*(road_fy + mass*gravity*roll) - sum(suspension_moment);

  load = transfer.load;
  shift_x = zeros(4);
  shift_y = fill(sway_arm*roll, 4);
  shift_vx = zeros(4);
  shift_vy = fill(sway_arm*roll_rate, 4);

  annotation (Documentation(info="<html>
<p>The simulation model of Elmi, Ohadi and Samadi, with load transfer and with the yaw moment
of the longitudinal forces. Roll angles are small.</p>
<p>The paper takes its speeds on the roll axis, where roll couples into the lateral balance.
Here they are taken at the centre of gravity, where it couples into the contacts' speeds
instead. The motion is the same; the paper's lateral speed is
<code>vy + sway_arm*roll_rate</code>.</p>
</html>"));
end EightDof;
