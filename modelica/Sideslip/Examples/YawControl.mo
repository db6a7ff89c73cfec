within Sideslip.Examples;
model YawControl "A closed loop: direct yaw control in a sine with dwell on a wet road"
  extends Icons.Example;
  Blocks.SineWithDwell driver(amplitude=0.12) "The steering robot"
    annotation (Placement(transformation(extent={{-90, 26}, {-70, 46}})));
  Blocks.DirectYawControl controller(max_acceleration=5) "Set its gain to 0 for the open loop"
    annotation (Placement(transformation(extent={{-30, -20}, {-10, 0}})));
  Blocks.Vehicle vehicle(mu=0.6) "The SUV at 72 km/h"
    annotation (Placement(transformation(extent={{30, 20}, {50, 40}})));
equation
  connect(driver.steer, vehicle.steer)
    annotation (Line(points={{-69, 36}, {29, 36}}, color={0, 0, 127}));
  connect(driver.steer, controller.steer)
    annotation (Line(points={{-69, 36}, {-50, 36}, {-50, -4}, {-31, -4}}, color={0, 0, 127}));
  connect(controller.yaw_moment, vehicle.yaw_moment)
    annotation (Line(points={{-9, -10}, {10, -10}, {10, 24}, {29, 24}}, color={0, 0, 127}));
  connect(vehicle.yaw_rate, controller.yaw_rate)
    annotation (Line(points={{51, 24}, {60, 24}, {60, -36}, {-40, -36}, {-40, -16}, {-31, -16}},
      color={0, 0, 127}));
  connect(vehicle.vx, controller.vx)
    annotation (Line(points={{51, 30}, {70, 30}, {70, -46}, {-50, -46}, {-50, -10}, {-31, -10}},
      color={0, 0, 127}));

  annotation (experiment(StopTime=6, Interval=0.01, Tolerance=1e-8), Documentation(info="<html>
<p>Plot <code>vehicle.yaw_rate</code> against <code>controller.yaw_rate_ref</code>, and
<code>vehicle.sideslip</code>. Then set <code>controller.gain</code> to 0 and compare.</p>
</html>"));
end YawControl;
