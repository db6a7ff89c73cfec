within Sideslip.Plants;
model DoubleTrack "Rigid vehicle in the plane, on four spinning wheels"
  extends Interfaces.PartialFourWheelVehicle;
  parameter Units.Gradient roll_gradient = 0.008
    "Steady roll per lateral acceleration, for roll steer and roll camber"
    annotation (Dialog(tab="Suspension", group="Kinematics and compliance"));
protected
  Components.LoadTransfer transfer(
    weight=mass*gravity,
    axle_share=axle_share,
    wheelbase=wheelbase,
    track=track,
    axle_track=axle_track,
    cg_height=cg_height,
    link_height=cg_height,
    road_fx=pitching_fx,
    axle_fy=axle_share*road_fy,
    extra_load=axle_share*mass*(normal_gravity - gravity) + downforce,
    suspension_moment=zeros(2)) "Rigid load transfer";
equation
  load = transfer.load;
  body_roll = roll_gradient*sum(transfer.felt_fy)/mass;
  shift_x = zeros(4);
  shift_y = zeros(4);
  shift_vx = zeros(4);
  shift_vy = zeros(4);

  annotation (Documentation(info="<html>
<p>The planar model of Botes, Botha and Els, whose axles share the lateral load transfer as
they share the weight. Longitudinal motion, its load transfer and the wheels' spin are added,
which makes seven degrees of freedom.</p>
</html>"));
end DoubleTrack;
