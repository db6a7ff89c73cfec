within Sideslip;
package Functions "Small functions that the models share"
end Functions;
