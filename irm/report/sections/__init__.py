"""The parts of the reports. Each function describes one section, or returns None."""
