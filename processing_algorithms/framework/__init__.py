"""What every algorithm shares: its base class, its parameters, and the bridge to the engine."""
