"""The files that fieldfold itself lays out, as .npz, netCDF or CSV."""
