within Sideslip.Functions;
function limit "Clip a value to a range that is symmetric about zero"
  input Real value "Value to clip";
  input Real bound(min=0) "Largest magnitude";
  output Real clipped "Value within -bound and bound";
algorithm
  clipped := if value > bound then bound elseif value < -bound then -bound else value;
end limit;
