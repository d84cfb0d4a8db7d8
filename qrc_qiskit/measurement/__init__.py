"""What is measured: settings out, estimates in."""
