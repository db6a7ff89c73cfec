within Sideslip.Interfaces;
partial model PartialRollingVehicle "A vehicle whose sprung mass rolls about its roll axis"
  extends VehicleParameters;
  parameter Units.Mass unsprung_mass(min=0) = 80 "Of all four corners together"
    annotation (Dialog(group="Mass and inertia"));
  parameter Units.Inertia roll_inertia(min=0) = 900 "Of the sprung mass about its own centre"
    annotation (Dialog(group="Mass and inertia"));
  parameter Units.Length roll_centre_height = 0.023
    "Height of the roll axis below the centre of gravity"
    annotation (Dialog(tab="Suspension", group="Kinematics and compliance"));
  parameter Units.Length roll_centre_height_difference = 0 "Front roll centre above the rear one"
    annotation (Dialog(tab="Suspension", group="Kinematics and compliance"));
  parameter Units.RotationalStiffness roll_stiffness_front(min=0) = 30000
    "Of the front springs, anti-roll bar and tyres together"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  parameter Units.RotationalStiffness roll_stiffness_rear(min=0) = 20000
    "Of the rear springs, anti-roll bar and tyres together"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  parameter Units.RotationalDamping roll_damping_front(min=0) = 1897 "Of the front dampers"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  parameter Units.RotationalDamping roll_damping_rear(min=0) = 1265 "Of the rear dampers"
    annotation (Dialog(tab="Suspension", group="Springs, dampers and stops"));
  final parameter Units.Mass sprung_mass = mass - unsprung_mass "Mass that the springs carry";
  final parameter Units.Length roll_arm =
    (mass*cg_height - unsprung_mass*wheel_radius)/sprung_mass - roll_centre_height
    "Height of the sprung mass's centre above the roll axis";

  RealOutput roll(unit="rad", displayUnit="deg", start=0, fixed=true)
    "Roll angle, positive with the right side down"
    annotation (Placement(transformation(extent={{200, -100}, {220, -80}})));
  RealOutput roll_rate(unit="rad/s", displayUnit="deg/s", start=0, fixed=true) "Roll rate"
    annotation (Placement(transformation(extent={{200, -130}, {220, -110}})));
protected
  parameter Units.RotationalStiffness roll_stiffness[2] =
    {roll_stiffness_front, roll_stiffness_rear} "Of each axle";
  parameter Units.RotationalDamping roll_damping[2] = {roll_damping_front, roll_damping_rear}
    "Of each axle";
  parameter Units.Length sway_arm = sprung_mass*roll_arm/mass
    "Sway of the whole vehicle's centre of gravity per unit of roll";
  parameter Units.Length link_height = cg_height - sway_arm
    "Arm of the lateral force's moment that passes the springs by";
  parameter Units.Ratio wheel_lean[2] = zeros(2) "Lean of each axle's wheels per unit of roll";
  parameter Units.Length link_offset[2] =
    sprung_mass/mass*roll_centre_height_difference/wheelbase*{cg_to_front, -cg_to_rear}
    - unsprung_mass/mass*wheel_radius*wheel_lean
    "What each axle's own roll centre and roll camber add to link_height";
  parameter Units.Inertia free_roll_inertia = roll_inertia + unsprung_mass*sway_arm*roll_arm
    "Roll inertia while the whole vehicle's centre of gravity holds its course";
equation
  der(roll) = roll_rate;

  annotation (
    Diagram(coordinateSystem(extent={{-200, -200}, {200, 200}})),
    Icon(coordinateSystem(extent={{-200, -200}, {200, 200}}), graphics={
      Text(extent={{115, -98}, {195, -82}}, textString="roll",
        horizontalAlignment=TextAlignment.Right),
      Text(extent={{115, -128}, {195, -112}}, textString="roll_rate",
        horizontalAlignment=TextAlignment.Right)}),
    Documentation(info="<html>
<p>The unsprung mass is at wheel-centre height and is shared between the axles like the
static load, so that both masses have their centres on one vertical line. The product of
inertia between roll and yaw is zero.</p>
<p>A wheel that leans with the body moves its own mass sideways. That share of its inertia
force therefore loads the springs, not the links.</p>
</html>"));
end PartialRollingVehicle;
