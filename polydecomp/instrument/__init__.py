"""What lies between a result and a microscope: calibration, wells, order and rounding."""
