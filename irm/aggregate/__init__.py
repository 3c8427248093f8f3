"""(4) The engine that turns cells into outcomes, and the exact FFT that checks it."""
