"""The views around the plots, a folder for each."""
