"""Post-post-Newtonian light deflection for astropy coordinates."""
