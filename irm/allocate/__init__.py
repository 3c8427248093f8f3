"""(5b) Charges: the standalone R2R premium, the Risk X-Ray, and allocated capital."""
