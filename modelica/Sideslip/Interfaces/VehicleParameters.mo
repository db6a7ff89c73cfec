within Sideslip.Interfaces;
partial model VehicleParameters "The parameters that every plant has"
  parameter Units.Mass mass(min=0) = 1520 "Mass of the whole vehicle"
    annotation (Dialog(group="Mass and inertia"));
  parameter Units.Inertia yaw_inertia(min=0) = 2000 "Yaw inertia of the whole vehicle"
    annotation (Dialog(group="Mass and inertia"));
  parameter Units.Length cg_to_front(min=0) = 1.016 "From the centre of gravity to the front axle"
    annotation (Dialog(group="Geometry"));
  parameter Units.Length cg_to_rear(min=0) = 1.524 "From the centre of gravity to the rear axle"
    annotation (Dialog(group="Geometry"));
  parameter Units.Length track(min=0) = 1.5 "Mean of the front and the rear track"
    annotation (Dialog(group="Geometry"));
  parameter Units.Length track_difference = 0 "Front track less rear track"
    annotation (Dialog(group="Geometry"));
  parameter Units.Length cg_height(min=0) = 0.75 "Height of the centre of gravity"
    annotation (Dialog(group="Geometry"));
  parameter Units.Length wheel_radius(min=0) = 0.334 "Rolling radius of a wheel"
    annotation (Dialog(group="Geometry"));
  parameter Units.CorneringStiffness cornering_stiffness_front(min=0) = 57296
    "Of the front axle at static load" annotation (Dialog(tab="Tyres"));
  parameter Units.CorneringStiffness cornering_stiffness_rear(min=0) = 52712
    "Of the rear axle at static load" annotation (Dialog(tab="Tyres"));
  parameter Units.Velocity initial_speed = 20 "Forward speed at the start"
    annotation (Dialog(group="Initialisation"));
  final parameter Units.Length wheelbase = cg_to_front + cg_to_rear "Distance between the axles";
protected
  parameter Units.Length axle_track[2] = {track + track_difference/2, track - track_difference/2}
    "Track of each axle";

  annotation (Documentation(info="<html>
<p>The defaults are those of the SUV of Elmi, Ohadi and Samadi. This class has no equations, so
a plant may inherit it along two paths.</p>
</html>"));
end VehicleParameters;
