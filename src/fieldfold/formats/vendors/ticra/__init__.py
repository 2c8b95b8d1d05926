"""The files of GRASP and CHAMP: cuts, grids and spherical modes."""
