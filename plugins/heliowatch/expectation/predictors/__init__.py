"""One estimate of an inverter's production from each reference, and their combination."""
