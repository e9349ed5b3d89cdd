"""The parts that models are built from. Each can score a plan and write itself for a solver."""
