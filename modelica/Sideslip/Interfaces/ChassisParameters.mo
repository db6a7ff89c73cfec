within Sideslip.Interfaces;
partial model ChassisParameters "Alignment, compliance, tyres and driveline of a four-wheel plant"
  parameter Units.Angle toe_front = 0 "Toe-in of each wheel, front"
    annotation (Dialog(tab="Suspension", group="Alignment"));
  parameter Units.Angle toe_rear = 0 "Toe-in of each wheel, rear"
    annotation (Dialog(tab="Suspension", group="Alignment"));
  parameter Units.Angle camber_front = 0 "Camber, negative with the top inward, front"
    annotation (Dialog(tab="Suspension", group="Alignment"));
  parameter Units.Angle camber_rear = 0 "Camber, negative with the top inward, rear"
    annotation (Dialog(tab="Suspension", group="Alignment"));
  parameter Units.Ratio roll_steer_front = 0 "Steer angle per roll angle, front"
    annotation (Dialog(tab="Suspension", group="Kinematics and compliance"));
  parameter Units.Ratio roll_steer_rear = 0 "Steer angle per roll angle, rear"
    annotation (Dialog(tab="Suspension", group="Kinematics and compliance"));
  parameter Units.Ratio roll_camber_front = 0 "Wheel inclination per roll angle, front"
    annotation (Dialog(tab="Suspension", group="Kinematics and compliance"));
  parameter Units.Ratio roll_camber_rear = 0 "Wheel inclination per roll angle, rear"
    annotation (Dialog(tab="Suspension", group="Kinematics and compliance"));
  parameter Units.Compliance compliance_steer_front = 0 "Steer angle per lateral axle force, front"
    annotation (Dialog(tab="Suspension", group="Kinematics and compliance"));
  parameter Units.Compliance compliance_steer_rear = 0 "Steer angle per lateral axle force, rear"
    annotation (Dialog(tab="Suspension", group="Kinematics and compliance"));
  parameter Units.Ratio grip_front(min=0) = 1 "Factor on the road's friction, front"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Ratio grip_rear(min=0) = 1 "Factor on the road's friction, rear"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Area downforce_area_front = 0 "Downforce coefficient times area, front"
    annotation (Dialog(tab="Air and driveline", group="Aerodynamics"));
  parameter Units.Area downforce_area_rear = 0 "Downforce coefficient times area, rear"
    annotation (Dialog(tab="Air and driveline", group="Aerodynamics"));
  parameter Units.Ratio differential_lock_front(min=0, max=1) = 0 "Locking ratio, front"
    annotation (Dialog(tab="Air and driveline", group="Differentials"));
  parameter Units.Ratio differential_lock_rear(min=0, max=1) = 0 "Locking ratio, rear"
    annotation (Dialog(tab="Air and driveline", group="Differentials"));
  parameter Units.Torque differential_preload_front(min=0) = 0 "Breakaway torque, front"
    annotation (Dialog(tab="Air and driveline", group="Differentials"));
  parameter Units.Torque differential_preload_rear(min=0) = 0 "Breakaway torque, rear"
    annotation (Dialog(tab="Air and driveline", group="Differentials"));
  parameter Units.Ratio ackermann = 0 "0 for parallel steering, 1 for ideal Ackermann steering"
    annotation (Dialog(tab="Suspension", group="Alignment"));
  parameter Units.Length relaxation_length(min=0) = 0 "Of the lateral tyre force"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Length pneumatic_trail(min=0) = 0 "At small slip"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Ratio camber_stiffness_ratio(min=0) = 0.1 "Camber over cornering stiffness"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Ratio tyre_shape_difference = 0 "Pacejka's C, front less rear"
    annotation (Dialog(tab="Tyres"));
  parameter Units.Ratio tyre_curvature_difference = 0 "Pacejka's E, front less rear"
    annotation (Dialog(tab="Tyres"));
  parameter Boolean detailed = true
    "false leaves out relaxation, compliance steer, limited slip and bump stops, and runs faster"
    annotation (Evaluate=true, Dialog(tab="Advanced"));

  annotation (Documentation(info="<html>
<p>With the defaults, none of these effects is present. Signs follow ISO 8855, so a negative
roll steer or compliance steer at the front, and a positive one at the rear, add understeer.</p>
</html>"));
end ChassisParameters;
