"""The truth: population dynamics, reference points, simulated observations and fitting."""
