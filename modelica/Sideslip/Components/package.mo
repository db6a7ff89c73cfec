within Sideslip;
package Components "Parts of a vehicle"
end Components;
