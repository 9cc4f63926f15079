"""The default method: a regularised fit, a gated mixture and a calibration."""
