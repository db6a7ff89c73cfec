within Sideslip;
package Icons "Icons that several classes share"
end Icons;
