within Sideslip.Interfaces;
partial model MagicFormulaCoefficients "What the Magic Formula takes from a .tir file"
  parameter Units.Ratio TYRESIDE(min=-1, max=1) = 1 "1 for a left tyre, -1 for a right one"
    annotation (Dialog(group="Conditions and ranges"));
  parameter Units.Force FNOMIN(min=0) = 4000 "Nominal load"
    annotation (Dialog(group="Conditions and ranges"));
  parameter Units.Force FZMAX(min=0) = 12000 "Largest valid load"
    annotation (Dialog(group="Conditions and ranges"));
  parameter Units.Ratio KPUMIN(max=0) = -1.5 "Smallest valid longitudinal slip"
    annotation (Dialog(group="Conditions and ranges"));
  parameter Units.Ratio KPUMAX(min=0) = 1.5 "Largest valid longitudinal slip"
    annotation (Dialog(group="Conditions and ranges"));
  parameter Units.Angle ALPMIN(min=-1.57, max=0) = -1.57 "Smallest valid slip angle"
    annotation (Dialog(group="Conditions and ranges"));
  parameter Units.Angle ALPMAX(min=0, max=1.57) = 1.57 "Largest valid slip angle"
    annotation (Dialog(group="Conditions and ranges"));
  parameter Units.Ratio pressure_ratio(min=0) = 1 "INFLPRES over NOMPRES"
    annotation (Dialog(group="Conditions and ranges"));

  parameter Units.Ratio LFZO = 1 "Scales the nominal load"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LCX = 1 "Scales the shape of Fx"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LMUX = 1 "Scales the peak of Fx"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LEX = 1 "Scales the curvature of Fx"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LKX = 1 "Scales the slip stiffness"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LHX = 1 "Scales the horizontal shift of Fx"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LVX = 1 "Scales the vertical shift of Fx"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LCY = 1 "Scales the shape of Fy"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LMUY = 1 "Scales the peak of Fy"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LEY = 1 "Scales the curvature of Fy"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LKY = 1 "Scales the cornering stiffness"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LHY = 1 "Scales the horizontal shift of Fy"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LVY = 1 "Scales the vertical shift of Fy"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LXAL = 1 "Scales the effect of the slip angle on Fx"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LYKA = 1 "Scales the effect of longitudinal slip on Fy"
    annotation (Dialog(group="Scaling factors"));
  parameter Units.Ratio LVYKA = 1 "Scales the Fy that longitudinal slip induces"
    annotation (Dialog(group="Scaling factors"));

  parameter Units.Ratio PCX1 = 1.6 "Shape of Fx" annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PDX1 = 1 "Longitudinal friction at nominal load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PDX2 = 0 "Longitudinal friction: change with load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PEX1 = 0 "Curvature of Fx at nominal load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PEX2 = 0 "Curvature of Fx: change with load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PEX3 = 0 "Curvature of Fx: change with load squared"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PEX4 = 0 "Curvature of Fx: driving against braking"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PKX1 = 18 "Slip stiffness per load at nominal load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PKX2 = 0 "Slip stiffness: change with load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PKX3 = 0 "Slip stiffness: exponent of the load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PHX1 = 0 "Horizontal shift of Fx at nominal load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PHX2 = 0 "Horizontal shift of Fx: change with load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PVX1 = 0 "Vertical shift of Fx at nominal load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PVX2 = 0 "Vertical shift of Fx: change with load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PPX1 = 0 "Slip stiffness: change with pressure"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PPX2 = 0 "Slip stiffness: change with pressure squared"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PPX3 = 0 "Longitudinal friction: change with pressure"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio PPX4 = 0 "Longitudinal friction: change with pressure squared"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio RBX1 = 12 "Weight of Fx: slope" annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio RBX2 = 10 "Weight of Fx: change of slope with longitudinal slip"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio RCX1 = 1 "Weight of Fx: shape" annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio REX1 = 0 "Weight of Fx: curvature" annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio REX2 = 0 "Weight of Fx: change of curvature with load"
    annotation (Dialog(tab="Longitudinal"));
  parameter Units.Ratio RHX1 = 0 "Weight of Fx: shift" annotation (Dialog(tab="Longitudinal"));

  parameter Units.Ratio PCY1 = 1.3 "Shape of Fy" annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PDY1 = 1 "Lateral friction at nominal load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PDY2 = 0 "Lateral friction: change with load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PEY1 = 0 "Curvature of Fy at nominal load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PEY2 = 0 "Curvature of Fy: change with load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PEY3 = 0 "Curvature of Fy: left against right"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PKY1 = -15 "Largest cornering stiffness over nominal load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PKY2 = 2 "Load at that stiffness over nominal load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PKY4 = 2 "Shape of the cornering stiffness over load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PHY1 = 0 "Horizontal shift of Fy at nominal load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PHY2 = 0 "Horizontal shift of Fy: change with load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PVY1 = 0 "Vertical shift of Fy at nominal load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PVY2 = 0 "Vertical shift of Fy: change with load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PPY1 = 0 "Cornering stiffness: change with pressure"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PPY2 = 0 "Load at the largest stiffness: change with pressure"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PPY3 = 0 "Lateral friction: change with pressure"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio PPY4 = 0 "Lateral friction: change with pressure squared"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RBY1 = 10 "Weight of Fy: slope" annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RBY2 = 10 "Weight of Fy: change of slope with slip angle"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RBY3 = 0 "Weight of Fy: shift of that change"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RCY1 = 1 "Weight of Fy: shape" annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio REY1 = 0 "Weight of Fy: curvature" annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio REY2 = 0 "Weight of Fy: change of curvature with load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RHY1 = 0 "Weight of Fy: shift" annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RHY2 = 0 "Weight of Fy: change of shift with load"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RVY1 = 0 "Induced Fy at nominal load" annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RVY2 = 0 "Induced Fy: change with load" annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RVY4 = 0 "Induced Fy: change with slip angle"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RVY5 = 0 "Induced Fy: shape over longitudinal slip"
    annotation (Dialog(tab="Lateral"));
  parameter Units.Ratio RVY6 = 0 "Induced Fy: slope over longitudinal slip"
    annotation (Dialog(tab="Lateral"));

  annotation (Documentation(info="<html>
<p>The names are the file's. The defaults describe a plain, symmetric car tyre.</p>
</html>"));
end MagicFormulaCoefficients;
