within Sideslip;
package Blocks "Signal blocks for a first closed loop"
end Blocks;
