"""Read a host's input law, polynomial families and samplers."""
