within Sideslip.Components;
model LoadTransfer "Tyre loads of a vehicle that neither heaves nor pitches"
  parameter Units.Force weight(min=0) "Weight of the vehicle";
  parameter Units.Ratio axle_share[2] "Share of the weight on each axle at rest";
  parameter Units.Length wheelbase(min=0) "Distance between the axles";
  parameter Units.Length track(min=0) "Mean of the front and the rear track";
  parameter Units.Length axle_track[2] = {track, track} "Track of each axle";
  parameter Units.Length cg_height(min=0) "Arm of the forward force";
  parameter Units.Length link_height "Arm of the lateral force's moment that no spring carries";
  parameter Units.Length link_offset[2] = zeros(2) "What each axle adds to link_height";
  constant Units.Time lag = 0.02 "Time constant with which the loads follow the road's forces";

  input Units.Force road_fx "Forward force of the road on the vehicle";
  input Units.Force axle_fy[2] "Lateral force that passes through the links of each axle";
  input Units.Torque suspension_moment[2] "Roll moment that each suspension passes to its axle";
  input Units.Force extra_load[2] = zeros(2) "Load on each axle beyond its share of the weight";
  output Units.Force load[4] "Load on each tyre";
  output Units.Force felt_fy[2](each start=0, each fixed=true, each nominal=1e4)
    "axle_fy after the lag";
protected
  parameter Units.Ratio track_ratio = axle_track[2]/axle_track[1] "Rear track over front track";
  Units.Force felt_fx(start=0, fixed=true, nominal=1e4) "road_fx after the lag";
  Units.Force total = max(weight + sum(extra_load), 0) "Load on all tyres";
  Units.Force half_axle[2] "Mean load on the tyres of each axle";
  Units.Force demand[2] "Transfer to the right tyre that would balance each axle's moment";
  Units.Force excess[2] "Part of the demand that a lifted wheel cannot give";
  Units.Force transfer[2] "Transfer to the right tyre of each axle";
equation
  lag*der(felt_fx) + felt_fx = road_fx;
  lag*der(felt_fy) + felt_fy = axle_fy;

  2*half_axle[1] =
    min(max(weight*axle_share[1] + extra_load[1] - felt_fx*cg_height/wheelbase, 0), total);
  2*half_axle[2] = total - 2*half_axle[1];
  for j in 1:2 loop
    demand[j]*axle_track[j] = suspension_moment[j] + felt_fy[j]*(link_height + link_offset[j]);
    excess[j] = demand[j] - Functions.limit(demand[j], half_axle[j]);
  end for;
  transfer[1] = Functions.limit(demand[1] + excess[2]*track_ratio, half_axle[1]);
  transfer[2] = Functions.limit(demand[2] + excess[1]/track_ratio, half_axle[2]);
  load = {half_axle[1] - transfer[1], half_axle[1] + transfer[1],
    half_axle[2] - transfer[2], half_axle[2] + transfer[2]};

  annotation (Documentation(info="<html>
<p>The loads depend on the tyre forces, and those on the loads. A short lag, which stands for
the compliance of tyres and links, opens that loop.</p>
<p>The loads are never negative and add up to the weight and the extra load. When a wheel lifts, the
other axle takes the rest of the roll moment. Once both inner wheels carry nothing, a real vehicle
starts to tip; this one goes on with all its weight on the outer two.</p>
</html>"));
end LoadTransfer;
