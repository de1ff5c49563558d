"""From a serial port to samples in mV."""
