"""Files in HDF5, which are read through h5py: netCDF-4, MATLAB 7.3 and openEMS's far fields."""
