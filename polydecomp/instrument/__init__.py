"""What lies between a result and a microscope: calibration, order, waste and rounding."""
