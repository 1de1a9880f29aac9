"""Read a host's input law, families and samplers; check users' tables; run simulators."""
