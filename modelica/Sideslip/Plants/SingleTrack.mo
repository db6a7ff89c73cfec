within Sideslip.Plants;
model SingleTrack "Linear bicycle model at constant speed"
  extends Interfaces.PartialLinearVehicle;
equation
  ay = der(vy) + vx*yaw_rate;

  annotation (Documentation(info="<html>
<p>Two degrees of freedom: lateral motion and yaw.</p>
</html>"));
end SingleTrack;
