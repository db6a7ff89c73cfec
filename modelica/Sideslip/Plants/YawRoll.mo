within Sideslip.Plants;
model YawRoll "Linear bicycle model with body roll, at constant speed"
  extends Interfaces.PartialLinearVehicle;
  extends Interfaces.PartialRollingVehicle;
equation
  ay = der(vy) + vx*yaw_rate - sway_arm*der(roll_rate);
  free_roll_inertia*der(roll_rate) = sway_arm*(force_front + force_rear + mass*gravity*roll)
    - link_offset*{force_front, force_rear}
    - sum(roll_stiffness)*roll - sum(roll_damping)*roll_rate;

  annotation (Documentation(info="<html>
<p>Three degrees of freedom: lateral motion, yaw and roll, as Elmi, Ohadi and Samadi and as
Jeong and Kwon use them for design. As in those papers, <code>vy</code> and
<code>sideslip</code> are those of the roll axis below the centre of gravity.</p>
<p>Putting the lateral balance into the roll balance gives the usual form, without wind:
(Ix + ms h^2) der(p) - ms h (der(vy) + vx r) = (ms g h - K) roll - C p.</p>
</html>"));
end YawRoll;
